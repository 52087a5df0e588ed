"""Reads the columns of a table that hold numbers."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple, Self

from wbagent.errors import InputError, Option
from wbagent.model.limits import counted
from wblaunch.formats.cells import split_unit
from wblaunch.formats.numerals import (
    DECIMAL_MARKS,
    Figure,
    infer_decimal,
    is_ambiguous,
    is_missing,
    is_number,
    standard,
)
from wblaunch.formats.table import Row, Table
from wblaunch.formats.units import PERCENT
from wbnetem.fields import shown

Figures = list[str | None]
"""Numbers with a decimal point and no separators. A cell that is no number stays as it is."""


class Column(NamedTuple):
    """The cells of one column, each parted from its unit."""

    at: int
    cells: list[str]
    units: list[str]

    @classmethod
    def of(cls, at: int, cells: Iterable[str], role: str) -> Self:
        column = cls(at, [], [])
        for cell in cells:
            number, unit = split_unit(cell, role)
            column.cells.append(number)
            column.units.append(unit)
        return column

    def percentages(self) -> Iterator[str]:
        return (cell for cell, unit in zip(self.cells, self.units, strict=True) if unit == PERCENT)


def read_figures(
    table: Table,
    rows: list[Row],
    columns: Mapping[str, Column],
    decimal: str | None,
    notes: list[str],
    guesses: Collection[str] = (),
) -> dict[str, Figures]:
    """Each column's numbers. The columns among `guesses` have no say in how the rest are read."""

    def cells_of(keys: Iterable[str], but: str | None) -> Iterator[tuple[str, str]]:
        chosen = [columns[key] for key in keys]
        for number, row in enumerate(rows):
            for at, cells, units in chosen:
                cell = cells[number]
                if cell and not cell.isdigit() and not isinstance(cell, Figure) and units[number] != but:
                    yield table.place(row, at), cell

    def mark(keys: Collection[str]) -> tuple[str, list[str]]:
        if decimal:
            return decimal, []
        try:
            return infer_decimal(cells_of(keys, None), table.delimiter)
        except InputError:
            # A program exports `0.5%` as the text that was typed, whichever mark it gives its numbers.
            if any(is_ambiguous(cell) for key in keys for cell in columns[key].percentages()):
                raise
            return infer_decimal(cells_of(keys, PERCENT), table.delimiter)

    firm = [key for key in columns if key not in guesses]
    marks = dict.fromkeys(firm, mark(firm))
    if len(firm) < len(columns):
        marks = dict.fromkeys(columns, mark(columns)) | marks
    figures = {}
    for key, column in columns.items():
        found, remarks = marks[key]
        blanks: dict[str, None] = {}
        cells = zip(counted(rows, "numbers read"), column.cells, column.units, strict=True)
        figures[key] = [
            _figure(table, row, column.at, cell, _own_mark(cell, found) if unit == PERCENT else found, blanks)
            for row, cell, unit in cells
        ]
        remarks = [*remarks, *(f"{shown(cell)} counts as a blank" for cell in blanks if cell)]
        notes += [remark for remark in remarks if remark not in notes]
    return figures


def _own_mark(cell: str, usual: str) -> str:
    return next((mark for mark in (usual, *DECIMAL_MARKS) if standard(cell, mark)), usual)


def _figure(table: Table, row: Row, at: int, cell: str, decimal: str, blanks: dict[str, None]) -> str | None:
    if cell.isdigit() or isinstance(cell, Figure):
        return cell
    if is_missing(cell):
        blanks[cell] = None
        return None
    number = standard(cell, decimal)
    if number is None and is_number(cell):
        cause = f"{shown(cell)} is no number with "
        raise InputError(f"{table.place(row, at)}: {cause}", Option("decimal", decimal))
    return number or cell
