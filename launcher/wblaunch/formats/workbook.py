"""Reads a table from a sheet of an Excel or OpenDocument workbook."""

import datetime
import io
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wbagent.errors import InputError, Message, Option
from wbagent.model.limits import counted
from wbagent.model.text import read_unpacked
from wblaunch.formats.cells import Formatted
from wblaunch.formats.codepage import table_text
from wblaunch.formats.columns import called, not_among, quoted
from wblaunch.formats.numerals import Figure, is_number
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.sheet import Block, SheetDetails
from wblaunch.formats.table import EDGES, NoHeaderError, Row, Subject, Table, split_table, table_of, trimmed
from wblaunch.formats.units import PERCENT
from wbnetem.fields import shown

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_ZIP, _OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_IN_ZIP = (b"xl/workbook.", b"application/vnd.oasis.opendocument.spreadsheet")
_IN_OFFICE = tuple(name.encode("utf-16-le") for name in ("Workbook", "Book\0", "EncryptedPackage"))


def is_workbook(data: bytes) -> bool:
    """Both kinds of container hold the names of their parts unpacked."""
    parts = _IN_ZIP if data.startswith(_ZIP) else _IN_OFFICE if data.startswith(_OFFICE) else ()
    return any(part in data for part in parts)


def read_table(path: Path, options: ReadOptions, subject: Subject) -> Table:
    """A table that goes with a network, from a workbook or from text."""
    data = read_unpacked(path)
    if is_workbook(data):
        return workbook_table(data, path, options, subject)
    text, notes = table_text(data, path, options.encoding)
    return split_table(text, path, options, subject)._replace(notes=notes)


def workbook_table(data: bytes, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    """The table on the sheet that the options name, or else on the first visible sheet that has one."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from wblaunch.formats import ods, xls, xlsx

    with _damage_named(path):
        known: dict[str, SheetDetails] = {}
        if is_zip := data.startswith(_ZIP):
            xlsx.check_size(data, path)
            known = ods.sheet_details(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    sheets = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if options.sheet is not None and not (sheets := [names[at] for at in called(names, options.sheet)]):
        raise not_among(names, Option("sheet"), options.sheet, str(path))
    faults = []
    for sheet in sheets or names:
        source = f"{path}, sheet {shown(sheet)}"
        with _damage_named(path):
            details = known.get(sheet) or (
                xlsx.sheet_details(data, sheet, source) if is_zip else xls.sheet_details(data, sheet)
            )
            rows = _rows(book, sheet, details)
        try:
            table = table_of(rows, source, options, subject)._replace(sheet=details)
        except NoHeaderError as fault:
            faults.append(fault)
            continue
        if options.sheet is not None or not (others := [name for name in names if name != sheet]):
            return table
        note = f"read the {subject.things} on sheet {shown(sheet)}, not {quoted(others)}"
        hint = Message("; ", Option("sheet"), " names another") if subject is EDGES else ""
        return table._replace(notes=[Message(note, hint)])
    if not faults:
        raise InputError(f"{path}: the workbook has no sheets")
    if len(faults) == 1:
        raise faults[0]
    raise InputError(faults[0].message, f". Nor has any other of the sheets {quoted(sheets)} such a header")


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        locked = "password" in str(error).lower()
        cause = "it has a password; save a copy without" if locked else f"it may be damaged ({error})"
        raise InputError(f"{path}: cannot read the workbook: {cause}") from None


def _rows(book: "CalamineWorkbook", name: str, details: SheetDetails) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    values = counted(sheet.to_python(skip_empty_area=False), "rows read")
    grid = {line: cells for line, row in enumerate(values, 1) if any(cells := [*map(_text, row)])}
    for (line, at), (unit, scale) in details.formats.items():
        cell = cells[at] if at < len(cells := grid.get(line, [])) else ""
        if isinstance(cell, Figure):
            cells[at] = Formatted(cell, _text(float(cell) * scale), unit)
        elif unit == PERCENT and is_number(cell):
            details.faults[line, at] = "it is text in a cell that is formatted as a percentage; type it again"
    for (line, at), text in details.texts.items():
        _put(grid.setdefault(line, []), at, text)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        details.merged.append(Block(range(top + 1, bottom + 2), range(left, right + 1)))
    lines = sorted(grid)
    for block in details.merged:
        spanned = lines[bisect_left(lines, block.rows.start) : bisect_left(lines, block.rows.stop)]
        _unmerge(grid, block, spanned, details)
    return [Row(line, grid[line], grid[line][0].startswith("# ")) for line in lines if any(grid[line])]


def _unmerge(grid: dict[int, list[str]], block: Block, lines: list[int], details: SheetDetails) -> None:
    """A merged cell holds for each of its rows. Across columns, text is a heading, and a number unclear."""
    first = top, left = block.rows.start, block.columns.start
    if left >= len(cells := grid.get(top, [])) or not (value := cells[left]):
        return
    for line in lines:
        if line != top:
            _put(grid[line], left, value)
            details.copies.add((line, left))
        if first in details.faults:
            details.faults[line, left] = details.faults[first]
        for at in range(left + 1, min(block.columns.stop, len(grid[line]))):
            grid[line][at] = ""
            if is_number(value):
                details.faults[line, at] = (
                    f"it is merged with the {value} on its left; give each its own cell"
                )


def _put(cells: list[str], at: int, text: str) -> None:
    cells += [""] * (at + 1 - len(cells))
    cells[at] = text


def _text(value: object) -> str:
    """A cell as Excel would show it with no format: to 15 digits, and node 7 not as 7.0."""
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return Figure(int(value) if value % 1 == 0 and abs(value) < 1e16 else f"{value:.15g}")
        case datetime.datetime() | datetime.time() if not value.second:
            return value.isoformat(timespec="minutes")
        case _:
            return trimmed(str(value))
