"""Settles the decimal mark of a table's columns, and writes their numbers with a point."""

from collections.abc import Iterable, Sequence
from operator import itemgetter

from wbagent.errors import InputError, Option
from wbfields import shown
from wblaunch.formats.cells.grid import Faulty, Figure, Grid
from wblaunch.formats.cells.numerals import DECIMAL_MARKS, infer_decimal, is_ambiguous, is_number, standard
from wblaunch.formats.schema.attributes import Doubt
from wblaunch.formats.schema.units import PERCENT
from wblaunch.formats.values.column import Column


def put_decimal_points(columns: Sequence[Column], decimal: str | None, notes: list[str]) -> None:
    """A guess has no say in how the columns that are more certain are read."""
    cells = [
        (row, column)
        for column in columns
        for row, cell in column.worded()
        if not isinstance(cell, Figure | Faulty)
    ]
    cells.sort(key=itemgetter(0))
    marks: dict[Doubt, str] = {}
    for doubt in sorted({column.doubt for _, column in cells}):
        try:
            witnesses = [(row, each) for row, each in cells if each.doubt <= doubt and row not in each.idle]
            marks[doubt], remarks = (decimal, []) if decimal else _inferred(witnesses, columns[0].grid)
            notes += [remark for remark in remarks if remark not in notes]
        except InputError:
            if doubt < Doubt.COSMETIC:
                raise
    for row, column in cells:
        if column.doubt in marks:
            column.cells[row] = _with_point(column, row, marks[column.doubt])


def _inferred(cells: list[tuple[int, Column]], grid: Grid) -> tuple[str, list[str]]:
    def among(chosen: Iterable[tuple[int, Column]]) -> tuple[str, list[str]]:
        return infer_decimal(
            ((each.place(row), each.cells[row]) for row, each in chosen), grid.delimiter or ""
        )

    try:
        return among(cells)
    except InputError:
        # A program exports `0.5%` as the text that was typed, whichever mark it gives its numbers.
        if any(_is_share(each, row) and is_ambiguous(each.cells[row]) for row, each in cells):
            raise
        return among((row, each) for row, each in cells if not _is_share(each, row))


def _with_point(column: Column, row: int, mark: str) -> str:
    """A cell that is no number stays as it is."""
    cell = column.cells[row]
    marks = (mark, *DECIMAL_MARKS) if _is_share(column, row) or row in column.idle else (mark,)
    if number := next(filter(None, (standard(cell, each) for each in marks)), None):
        return number
    if is_number(cell) and column.doubt < Doubt.COSMETIC:
        raise InputError(f"{column.place(row)}: {shown(cell)} is no number with ", Option("decimal", mark))
    return cell


def _is_share(column: Column, row: int) -> bool:
    return column.units[row].startswith(PERCENT)
