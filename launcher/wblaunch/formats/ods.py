"""Measures an .ods file before python-calamine opens it.

A row or a cell may say that it stands for a million. The library makes room for them all, in every sheet,
and ends the process if there is not that much.
"""

import io
import re
from pathlib import Path
from zipfile import ZipFile

from wbagent.errors import InputError
from wbagent.model.limits import counted
from wblaunch.formats.xlsx import MAX_CELLS

_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*+)")
_REPEATS = re.compile(rb"""table:number-(?:rows|columns)-repeated\s*=\s*["']\+?0*([0-9]{1,20})""")
_FILLED = re.compile(rb"office:[a-z-]{0,8}value|table:formula")


def check_extent(data: bytes, path: Path) -> None:
    with ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    earlier = row = column = last_row = last_column = 0
    for tag in counted(_TAG.finditer(content), "cells read"):
        repeats = int(found[1]) if (found := _REPEATS.search(tag[2])) else 1
        if tag[1] == b"table":
            earlier += last_row * last_column
            row = last_row = last_column = 0
        elif tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if _FILLED.search(tag[2]):
                last_row, last_column = row, max(last_column, column)
                if earlier + last_row * last_column > MAX_CELLS:
                    reach = f"row {last_row:,} and column {last_column:,}"
                    raise InputError(
                        f"{path}: the cells in use reach {reach}; delete those far from the table"
                    )
