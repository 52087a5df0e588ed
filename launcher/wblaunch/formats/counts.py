"""Reads columns of counts: those of an edge list, and those of a table of readings."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from wbagent.errors import InputError, listed
from wbagent.model.cost_function import parse_amount
from wblaunch.formats.cells import is_mark, split_plus_minus
from wblaunch.formats.figures import Column, Figures
from wblaunch.formats.table import Row, Table
from wblaunch.formats.units import PERCENT, UnitCheck
from wbnetem.fields import parse_number, shown

PLUS_MINUS_NOTE = "took each plus-or-minus for one standard deviation"


def split_counts(rows: list[Row], at: int) -> tuple[Column, Column]:
    """The counts, in which a mark for a missing reading is a blank, and the errors written after them."""
    counts, errors = [], []
    for row in rows:
        cell = row.cell(at)
        count, error = ("", "") if is_mark(cell) else split_plus_minus(cell)
        counts.append(count or (cell if error else ""))
        errors.append(error)
    return Column.of(at, counts, "count"), Column.of(at, errors, "sigma")


def mark_notes(table: Table, rows: list[Row], ats: Sequence[int]) -> list[str]:
    """Names the cells that say that there is no reading."""
    marks = [
        f"{table.unit} {row.line} ({shown(cell)}{f' for {table.header.cells[at]}' if ats[1:] else ''})"
        for row in rows
        for at in ats
        if (cell := row.cell(at)) and is_mark(cell)
    ]
    return [f"not measured: {table.source}, {listed(marks, 5)}"] if marks else []


def check_units(
    check: UnitCheck, table: Table, rows: list[Row], columns: Iterable[Column], intervals: Sequence[str]
) -> None:
    for column in columns:
        if any(column.units):
            for row, unit, interval in zip(rows, column.units, intervals, strict=True):
                if check.is_new(unit, interval):
                    check.add(unit, table.place(row, column.at), interval)


def check_amounts(table: Table, rows: list[Row], at: int, figures: Figures, role: str) -> None:
    """Raises for the first that is no cost, count or sigma."""
    parse: Callable[[str], Decimal] = _parse_error if role == "sigma" else parse_amount
    for row, figure in zip(rows, figures, strict=True):
        if figure is not None and not (figure.isascii() and figure.isdigit() and len(figure) < 15):
            try:
                parse(figure)
            except ValueError as error:
                blank = "; leave it blank if there is no reading" if role == "count" else ""
                raise InputError(f"{table.place(row, at)}: {error}{blank}") from None


def as_sigmas(figures: Figures, column: Column, is_percent: bool = False) -> Figures:
    """A share of the count keeps its percent sign, until `measurements` works it out."""
    return [
        f"{figure}{PERCENT}" if figure and (unit == PERCENT or (is_percent and not unit)) else figure
        for figure, unit in zip(figures, column.units, strict=True)
    ]


def _parse_error(figure: str) -> Decimal:
    if (sigma := parse_number(figure)) < 0:
        raise ValueError(f"sigma must be positive, or 0 for an exact count, not {sigma}")
    return sigma
