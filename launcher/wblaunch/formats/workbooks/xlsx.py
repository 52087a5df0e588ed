"""Looks inside an .xlsx file for what python-calamine does not tell."""

import io
import re
from html import unescape
from xml.etree import ElementTree
from zipfile import ZipFile

from wbagent.errors import InputError
from wbagent.model import limits
from wblaunch.formats.tables.table import Cell
from wblaunch.formats.workbooks.sheet import MAX_CELLS, NumberFormat, SheetDetails, number_format

# No part of these looks past the next tag or cell, or unclosed ones would take quadratic time.
_TAG = re.compile(
    rb"<(?:\w+:)?(row|col|c)(?=[\s/>])([^<>]*+)>"
    rb"(?:(?<!/>)((?:[^<]++|<(?!/?(?:\w+:)?(?:row|col|c)[\s/>]))*+)</(?:\w+:)?c>)?"
)
_ATTRIBUTE = re.compile(rb"""\s(\w++)\s*=\s*["']([^"']*+)""")
_PLACE = re.compile(rb"([A-Z]{1,9})(\d+)")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b[^<>]*+>([^<]*)")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_TRUE = (b"1", b"true")


def sheet_details(data: bytes, sheet: str, source: str) -> SheetDetails:
    with ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return SheetDetails(is_opaque=True)
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        calculation = next((each.attrib for each in book.iterfind("{*}calcPr")), {})
        scan = _Scan(_number_formats(archive), calculation)
        scan.read(_sheet_xml(archive, book, sheet))
    scan.details.area = scan.last_row * (scan.last_column + 1)
    if scan.details.area > MAX_CELLS:
        reach = f"row {scan.last_row:,} and column {_column_letters(scan.last_column)}"
        raise InputError(f"{source}: the cells in use reach {reach}; delete those far from the table")
    return scan.details


class _Scan:
    """One pass over the XML of a sheet."""

    def __init__(self, formats: dict[bytes, NumberFormat], calculation: dict[str, str]) -> None:
        self.details = SheetDetails()
        self.last_row = self.last_column = 0
        self._formats = formats
        self._must_recalculate = calculation.get("fullCalcOnLoad", "").encode() in _TRUE
        self._is_manual = calculation.get("calcMode") == "manual"

    def read(self, xml: bytes) -> None:
        row, column = 0, -1
        for tag in limits.counted(_TAG.finditer(xml), "cells read"):
            attributes = dict(_ATTRIBUTE.findall(tag[2]))
            if tag[1] == b"c":
                # A row or a cell that does not say where it is follows the one before.
                place = _PLACE.fullmatch(attributes.get(b"r", b""))
                row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
                if tag[3]:
                    self._cell((row, column), attributes, tag[3])
            elif tag[1] == b"row":
                row, column = int(attributes.get(b"r", row + 1)), -1
                if attributes.get(b"hidden") in _TRUE:
                    self.details.hidden_rows.append(range(row, row + 1))
            elif attributes.get(b"hidden") in _TRUE:
                self.details.hidden_columns.append(
                    range(int(attributes[b"min"]) - 1, int(attributes[b"max"]))
                )

    def _cell(self, cell: Cell, attributes: dict[bytes, bytes], content: bytes) -> None:
        details, kind = self.details, attributes.get(b"t")
        self.last_row, self.last_column = max(self.last_row, cell[0]), max(self.last_column, cell[1])
        if shown_as := self._formats.get(attributes.get(b"s", b"0")):
            details.formats[cell] = shown_as
        if kind == b"e" and (error := _VALUE.search(content)):
            details.add_error(cell, error[1].decode(errors="replace"))
        elif formula := _FORMULA.search(content):
            text, value = "=" + unescape(formula[1].decode(errors="replace")), _VALUE.search(content)
            if not value and kind != b"str":
                details.add_uncomputed(cell, text)
            elif value and value[1] == b"0" and self._must_recalculate:
                # Libraries that write formulas cannot work them out, and save a 0.
                details.add_uncomputed(cell, text, "the file asks to be recalculated")
            elif self._must_recalculate or self._is_manual:
                details.stale.add(cell)


def _number_formats(archive: ZipFile) -> dict[bytes, NumberFormat]:
    """The styles that show a percent sign or a unit, by their number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    codes = {**_BUILT_IN_FORMATS, **own}
    formats = (
        number_format(codes.get(each.get("numFmtId", ""), "")) for each in styles.iterfind("{*}cellXfs/*")
    )
    return {b"%d" % number: found for number, found in enumerate(formats) if found}


def _sheet_xml(archive: ZipFile, book: ElementTree.Element, sheet: str) -> bytes:
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    wanted = next(value for key, value in entry.items() if key.endswith("}id"))
    parts = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(part.attrib["Target"] for part in parts if part.get("Id") == wanted)
    return archive.read("xl/" + target.removeprefix("/").removeprefix("xl/"))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _column_letters(number: int) -> str:
    return "" if number < 0 else _column_letters(number // 26 - 1) + chr(ord("A") + number % 26)
