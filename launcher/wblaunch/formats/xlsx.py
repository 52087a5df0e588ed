"""Looks inside an .xlsx file for what python-calamine does not tell.

It gives a blank for `#N/A` and for a formula that was never worked out, and a blank bound means no limit.
It also makes room for every cell up to the last one used, and ends the process if there is not that much.
"""

import io
import re
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from wbagent.errors import InputError
from wbagent.model import limits

MAX_CELLS = 50_000_000

# No part of these looks past the next tag or cell, or unclosed ones would take quadratic time.
_CELL = re.compile(
    rb'<(?:\w+:)?c (?>([^<>]*?)\br="([A-Z]{1,9})(\d+)")([^<>]*+)(?<!/)>'
    rb"((?:[^<]++|<(?!/?(?:\w+:)?c[ >]))*+)</(?:\w+:)?c>"
)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b[^<>]*+>([^<]*)")


def check_size(data: bytes, path: Path) -> None:
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_FILE_BYTES:
            raise InputError(f"{path}: {limits.too_large('unpacked, the workbook')}")


def unread_cells(data: bytes, sheet: str, source: str) -> dict[int, dict[int, str]]:
    """The text of each error and bare formula, by its row from 1 and its column from 0."""
    unread: dict[int, dict[int, str]] = {}
    last_row, last_column = 0, b"A"
    for cell in limits.counted(_CELL.finditer(_sheet_xml(data, sheet)), "cells read"):
        before, column, row, after, content = cell.groups()
        if not content:
            continue
        last_row = max(last_row, int(row))
        if (len(column), column) > (len(last_column), last_column):
            last_column = column
        value, kind = _VALUE.search(content), before + after
        if value and b't="e"' in kind:
            text = value[1]
        elif not value and b't="str"' not in kind and (formula := _FORMULA.search(content)):
            text = b"=" + formula[1]
        else:
            continue
        unread.setdefault(int(row), {})[_column_number(column)] = text.decode(errors="replace")
    if last_row * (_column_number(last_column) + 1) > MAX_CELLS:
        reach = f"row {last_row:,} and column {last_column.decode()}"
        raise InputError(f"{source}: the cells in use reach {reach}; delete those far from the table")
    return unread


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    with ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return b""
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = next(each for each in sheets if each.get("name") == sheet)
        wanted = next(value for key, value in entry.items() if key.endswith("}id"))
        parts = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(part.attrib["Target"] for part in parts if part.get("Id") == wanted)
        return archive.read("xl/" + target.removeprefix("/").removeprefix("xl/"))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
