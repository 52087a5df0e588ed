"""Reads a table from a sheet of an Excel or OpenDocument workbook."""

import datetime
import io
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wbagent.errors import InputError, Message, Option
from wbagent.model import limits
from wbfields import shown
from wblaunch.formats.cells.grid import Faulty, Figure, Formatted
from wblaunch.formats.cells.notation import is_number
from wblaunch.formats.schema.headers import called, not_among, quoted
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.schema.units import PERCENT
from wblaunch.formats.tables.subjects import EDGES, NoHeaderError, Subject, table_of
from wblaunch.formats.tables.table import Row, Table, trimmed
from wblaunch.formats.workbooks.details import Block, SheetDetails

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_CELL_BYTES = 150
"""What python-calamine takes for a cell, beyond its text."""
_ZIP, _OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_IN_ZIP = (b"xl/workbook.", b"application/vnd.oasis.opendocument.spreadsheet")
_IN_OFFICE = tuple(name.encode("utf-16-le") for name in ("Workbook", "Book\0", "EncryptedPackage"))


def is_workbook(data: bytes) -> bool:
    """Both kinds of container hold the names of their parts unpacked."""
    parts = _IN_ZIP if data.startswith(_ZIP) else _IN_OFFICE if data.startswith(_OFFICE) else ()
    return any(part in data for part in parts)


def workbook_table(data: bytes, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    """The table on the sheet that the options name, or else on the first visible sheet that has one."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from wblaunch.formats.workbooks import archive, ods, xls, xlsx

    with _damage_named(path):
        known: dict[str, SheetDetails] = {}
        size = len(data)
        if is_zip := data.startswith(_ZIP):
            size = archive.checked_size(data, path)
            known = ods.sheet_details(data, path)
        limits.require_memory(size + _CELL_BYTES * sum(each.area for each in known.values()))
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
            limits.require_memory(size + _CELL_BYTES * details.area)
            rows = _rows(book, sheet, details, is_ods=sheet in known)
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
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        locked = "password" in str(error).lower()
        cause = "it has a password; save a copy without" if locked else f"it may be damaged ({error})"
        raise InputError(f"{path}: cannot read the workbook: {cause}") from None


def _rows(book: "CalamineWorkbook", name: str, details: SheetDetails, *, is_ods: bool) -> list[Row]:
    sheet = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
    values = limits.counted(sheet.to_python(skip_empty_area=False), "rows read")
    grid = {line: cells for line, row in enumerate(values, 1) if any(cells := [*map(_text, row)])}
    for (line, at), (unit, scale) in details.formats.items():
        cell = cells[at] if at < len(cells := grid.get(line, [])) else ""
        if isinstance(cell, Figure):
            cells[at] = Formatted(cell, _text(float(cell) * scale), unit)
        elif unit.startswith(PERCENT) and is_number(cell):
            cells[at] = Faulty(cell, "it is text in a cell that is formatted as a percentage; type it again")
    for (line, at), text in details.texts.items():
        _put(grid.setdefault(line, []), at, text)
    for (top, left), (bottom, right) in [] if is_ods else sheet.merged_cell_ranges:
        details.merged.append(Block(range(top + 1, bottom + 2), range(left, right + 1)))
    lines = sorted(grid)
    for block in details.merged:
        spanned = lines[bisect_left(lines, block.rows.start) : bisect_left(lines, block.rows.stop)]
        _unmerge(grid, block, spanned, details)
    return [Row(line, grid[line], grid[line][0].startswith("# ")) for line in lines if any(grid[line])]


def _unmerge(grid: dict[int, list[str]], block: Block, lines: list[int], details: SheetDetails) -> None:
    """A merged cell holds for each of its rows. Across columns, text is a heading, and a number unclear."""
    top, left = block.rows.start, block.columns.start
    if left >= len(cells := grid.get(top, [])) or not (value := cells[left]):
        return
    beside = Faulty("", f"it is merged with the {value} on its left; give each its own cell")
    for line in lines:
        if line != top:
            _put(grid[line], left, value)
            details.copies.add((line, left))
        for at in range(left + 1, min(block.columns.stop, len(grid[line]))):
            grid[line][at] = beside if is_number(value) else ""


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
