"""Reads a table from a sheet of an Excel or OpenDocument workbook."""

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wbagent.errors import InputError, Message, Option
from wbagent.model.limits import counted
from wblaunch.formats.columns import called, not_among, quoted
from wblaunch.formats.numerals import Figure
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import EDGES, NoHeaderError, Row, Subject, Table, table_of, trimmed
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


def workbook_table(data: bytes, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    """The table on the sheet that the options name, or else on the first visible sheet that has one."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from wblaunch.formats import ods, xlsx

    with _damage_named(path):
        if data.startswith(_ZIP):
            xlsx.check_size(data, path)
            ods.check_extent(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    sheets = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if options.sheet is not None and not (sheets := [names[at] for at in called(names, options.sheet)]):
        raise not_among(names, Option("sheet"), options.sheet, str(path))
    faults = []
    for sheet in sheets or names:
        source = f"{path}, sheet {shown(sheet)}"
        with _damage_named(path):
            unread = xlsx.unread_cells(data, sheet, source) if data.startswith(_ZIP) else {}
            rows = _rows(book, sheet, unread)
        try:
            table = table_of(rows, source, options, subject)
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


def _rows(book: "CalamineWorkbook", sheet: str, unread: dict[int, dict[int, str]]) -> list[Row]:
    grid = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    rows = []
    for number, values in enumerate(counted(grid, "rows read"), 1):
        cells = [_text(value) for value in values]
        for at, text in unread.get(number, {}).items():
            cells += [""] * (at + 1 - len(cells))
            cells[at] = text
        if any(cells):
            rows.append(Row(number, cells, cells[0].startswith("# ")))
    return rows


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
