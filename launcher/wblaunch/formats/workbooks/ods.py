"""Looks inside an .ods file for what python-calamine does not tell.

A row or a cell may say that it stands for a million, and the library makes room for them all, in every sheet.
So this comes before the library opens the file.
"""

import io
import re
from html import unescape
from itertools import product
from pathlib import Path
from zipfile import ZipFile

from wbagent.errors import InputError
from wbagent.model.limits import counted
from wblaunch.formats.cells.notation import is_error
from wblaunch.formats.schema.units import PERCENT
from wblaunch.formats.workbooks.details import MAX_CELLS, Block, SheetDetails, shown_with

_TAG = re.compile(
    rb"<table:(table|table-row|table-column|(?:covered-)?table-cell)(?=[\s/>])([^<>]*+)"
    rb"(?:(?<!/)>((?:[^<]++|<(?!/?table:))*+))?"
)
_PARAGRAPH = re.compile(rb"<text:p\b.*", re.DOTALL)
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?")
_ATTRIBUTE = re.compile(rb"""\s([\w:-]++)\s*=\s*(?:"([^"]*+)"|'([^']*+)')""")
_REPEATS = re.compile(rb"""table:number-(?:rows|columns)-repeated\s*=\s*["']\+?0*([0-9]{1,20})""")
_FILLED = re.compile(rb"office:[a-z-]{0,8}value|table:formula|calcext:value-type")
_HIDDEN = re.compile(rb"""table:visibility\s*=\s*["'](?:collapse|filter)""")


def sheet_details(data: bytes, path: Path) -> dict[str, SheetDetails]:
    """By the sheet's name. There are none if this is another kind of workbook."""
    with ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    sheets: dict[str, SheetDetails] = {}
    details, rows = SheetDetails(), range(1, 1)
    earlier = column = last_column = 0
    for tag in counted(_TAG.finditer(content), "cells read"):
        repeats = int(found[1]) if (found := _REPEATS.search(tag[2])) else 1
        if tag[1] == b"table":
            earlier += details.area
            rows, column, last_column = range(1, 1), 0, 0
            details = sheets[_attributes(tag[2]).get("table:name", "")] = SheetDetails()
            continue
        if tag[1] == b"table-row":
            rows, column = range(rows.stop, rows.stop + repeats), 0
            details.hidden_rows += [rows] if _HIDDEN.search(tag[2]) else []
            continue
        columns = range(column, column := column + repeats)
        if tag[1] == b"table-column":
            details.hidden_columns += [columns] if _HIDDEN.search(tag[2]) else []
        elif _FILLED.search(tag[2]):
            last_row, last_column = rows.stop - 1, max(last_column, column)
            details.area = last_row * last_column
            if earlier + details.area > MAX_CELLS:
                reach = f"row {last_row:,} and column {last_column:,}"
                raise InputError(f"{path}: the cells in use reach {reach}; delete those far from the table")
            _add_cells(details, Block(rows, columns), _attributes(tag[2]), _shown(tag[3] or b""))
    return sheets


def _add_cells(details: SheetDetails, block: Block, attributes: dict[str, str], text: str) -> None:
    height, width = (int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
    kind, formula = attributes.get("office:value-type"), attributes.get("table:formula")
    has_failed = attributes.get("calcext:value-type") == "error" or (formula and is_error(text))
    # The text that a cell shows has its format worked out, from whichever style that comes.
    words = _NUMBER.sub(" ", text, count=1) if kind in ("float", "currency", "percentage") else ""
    shown_as = shown_with(words.replace(PERCENT, "", 1), True) if kind == "percentage" else shown_with(words)
    if height * width == 1 and not (shown_as or formula or has_failed):
        return
    for row, column in product(*block):
        if height * width > 1:
            details.merged.append(Block(range(row, row + height), range(column, column + width)))
        if has_failed:
            details.add_error((row, column), text)
        elif formula and not kind and not text:
            details.add_uncomputed((row, column), formula.removeprefix("of:"))
        elif shown_as:
            details.formats[row, column] = shown_as


def _shown(content: bytes) -> str:
    """A cell's text, without the comment that may come before it."""
    if not (paragraphs := _PARAGRAPH.search(content.rpartition(b"</office:annotation>")[2])):
        return ""
    return _text(re.sub(rb"<[^<>]*+>", b"", paragraphs[0].replace(b"<text:s/>", b" "))).strip()


def _attributes(tag: bytes) -> dict[str, str]:
    return {name.decode(): _text(double or single) for name, double, single in _ATTRIBUTE.findall(tag)}


def _text(xml: bytes) -> str:
    return unescape(xml.decode(errors="replace"))
