"""The findings, totals and flows as a workbook, in which text stays text."""

import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain, count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

from wbagent.store import disk
from wblaunch.report.style import MAKER
from wblaunch.runs.series import FINDINGS_HEADER, TOTALS_HEADER, Series, stored_flows

MOST_ROWS = 2**20 - 1
"""What a sheet holds under its header."""


def make_workbook(series: Series, folder: Path) -> bytes:
    content = io.BytesIO()
    with TemporaryDirectory() as scratch, disk.naming(scratch):
        book = Workbook(content, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        book.set_properties({"author": MAKER, "created": datetime(2000, 1, 1)})  # for the same bytes
        _add_table(book, "findings", FINDINGS_HEADER, (row.values() for row in series.findings))
        _add_table(book, "totals", TOTALS_HEADER, (row.values() for row in series.totals))
        _add_table(book, "flows", *stored_flows(folder))
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
    return content.getvalue()


def _add_table(book: Workbook, name: str, header: Sequence[str], table: Iterable[Iterable[Any]]) -> None:
    """On as many sheets as it needs. Its first rows set the widths of the columns."""
    bold, rows = book.add_format({"bold": True, "bottom": 1}), iter(table)
    for number in count(1):
        first = list(map(tuple, islice(rows, min(100, MOST_ROWS))))
        if number > 1 and not first:
            return
        sheet, line = book.add_worksheet(name if number == 1 else f"{name} {number}"), 0
        for column, cells in enumerate(zip(header, *first, strict=True)):
            sheet.set_column(column, column, min(40, 4 + max(len(str(cell)) for cell in cells)))
            sheet.write_string(0, column, cells[0], bold)
        for line, row in enumerate(islice(chain(first, rows), MOST_ROWS), 1):
            for column, cell in enumerate(row):
                if cell is not None:
                    (sheet.write_string if isinstance(cell, str) else sheet.write_number)(line, column, cell)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, line, len(header) - 1)
