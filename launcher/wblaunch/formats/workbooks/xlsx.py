"""Looks inside an .xlsx file for what python-calamine does not tell."""

import io
import re
from collections.abc import Iterator
from html import unescape
from xml.etree import ElementTree
from zipfile import ZipFile

from wbagent.errors import InputError
from wbagent.model import limits
from wblaunch.formats.tables.table import Cell
from wblaunch.formats.workbooks.details import MAX_CELLS, NumberFormat, SheetDetails, number_format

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
        formats, xml = _number_formats(archive), _sheet_xml(archive, book, sheet)
    calculation = next((each.attrib for each in book.iterfind("{*}calcPr")), {})
    must_recalculate = calculation.get("fullCalcOnLoad", "").encode() in _TRUE
    details, last_row, last_column = SheetDetails(), 0, 0
    for cell, attributes, content in _filled_cells(xml, details):
        last_row, last_column = max(last_row, cell[0]), max(last_column, cell[1])
        if shown_as := formats.get(attributes.get(b"s", b"0")):
            details.formats[cell] = shown_as
        kind = attributes.get(b"t")
        if kind == b"e" and (error := _VALUE.search(content)):
            details.add_error(cell, error[1].decode(errors="replace"))
        elif formula := _FORMULA.search(content):
            text, value = "=" + unescape(formula[1].decode(errors="replace")), _VALUE.search(content)
            if not value and kind != b"str":
                details.add_uncomputed(cell, text)
            elif value and value[1] == b"0" and must_recalculate:
                # Libraries that write formulas cannot work them out, and save a 0.
                details.add_uncomputed(cell, text, "the file asks to be recalculated")
            elif must_recalculate or calculation.get("calcMode") == "manual":
                details.stale.add(cell)
    details.area = last_row * (last_column + 1)
    if details.area > MAX_CELLS:
        reach = f"row {last_row:,} and column {_column_letters(last_column)}"
        raise InputError(f"{source}: the cells in use reach {reach}; delete those far from the table")
    return details


def _filled_cells(xml: bytes, details: SheetDetails) -> Iterator[tuple[Cell, dict[bytes, bytes], bytes]]:
    """Each with its attributes and its content. The hidden rows and columns go into `details` on the way."""
    row, column = 0, -1
    for tag in limits.counted(_TAG.finditer(xml), "cells read"):
        attributes = dict(_ATTRIBUTE.findall(tag[2]))
        if tag[1] == b"c":
            # A row or a cell that does not say where it is follows the one before.
            place = _PLACE.fullmatch(attributes.get(b"r", b""))
            row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
            if tag[3]:
                yield (row, column), attributes, tag[3]
        elif tag[1] == b"row":
            row, column = int(attributes.get(b"r", row + 1)), -1
            if attributes.get(b"hidden") in _TRUE:
                details.hidden_rows.append(range(row, row + 1))
        elif attributes.get(b"hidden") in _TRUE:
            details.hidden_columns.append(range(int(attributes[b"min"]) - 1, int(attributes[b"max"])))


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
