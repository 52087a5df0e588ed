"""Settles the decimal mark of a table's columns, and writes their numbers with a point.

`1,234` and `1.234` each have two readings, a thousand times apart. They are read only when an option,
another number or the file's own commas settle which mark is the decimal one.
"""

from collections import defaultdict
from collections.abc import Iterable

from wbagent.errors import InputError, Option
from wbfields import shown
from wblaunch.formats.cells.grid import Faulty, Figure
from wblaunch.formats.cells.notation import DECIMAL_MARKS, is_ambiguous, is_number, standard
from wblaunch.formats.schema.attributes import Doubt
from wblaunch.formats.schema.units import PERCENT
from wblaunch.formats.values.column import Column

_DIGITS = str.maketrans("23456789", "1" * 8)


def put_decimal_points(columns: list[Column], decimal: str | None, delimiter: str, notes: list[str]) -> None:
    """A guess has no say in how the columns that are more certain are read."""
    alike = sorted(
        ((rows, column) for column in columns for rows in _alike(column)), key=lambda each: each[0][0]
    )
    cells = [(rows[0], column) for rows, column in alike]
    marks: dict[Doubt, str] = {}
    for doubt in sorted({column.doubt for _, column in cells}):
        try:
            witnesses = [(row, each) for row, each in cells if each.doubt <= doubt and row not in each.idle]
            marks[doubt], remarks = (decimal, []) if decimal else _inferred(witnesses, delimiter)
            notes += [remark for remark in remarks if remark not in notes]
        except InputError:
            if doubt < Doubt.COSMETIC:
                raise
    for rows, column in alike:
        if (mark := marks.get(column.doubt)) and _with_point(column, rows[0], mark) != column.cells[rows[0]]:
            for row in rows:
                column.cells[row] = _with_point(column, row, mark)


def _alike(column: Column) -> Iterable[list[int]]:
    """The rows that may have a mark, in lists that read alike since they differ only in their digits."""
    rows: defaultdict[tuple[str, str, bool], list[int]] = defaultdict(list)
    for row, (cell, unit) in enumerate(zip(column.cells, column.units, strict=True)):
        if cell and not cell.isdigit() and not isinstance(cell, (Figure, Faulty)):
            rows[cell.translate(_DIGITS), unit, row in column.idle].append(row)
    return rows.values()


def _inferred(cells: list[tuple[int, Column]], delimiter: str) -> tuple[str, list[str]]:
    try:
        return _mark_of(cells, delimiter)
    except InputError:
        # A program exports `0.5%` as the text that was typed, whichever mark it gives its numbers.
        if any(_is_share(each, row) and is_ambiguous(each.cells[row]) for row, each in cells):
            raise
        return _mark_of([(row, each) for row, each in cells if not _is_share(each, row)], delimiter)


def _mark_of(cells: list[tuple[int, Column]], delimiter: str) -> tuple[str, list[str]]:
    """The decimal mark of these cells, and a note if it decides how one of them reads."""
    proofs: dict[str, tuple[str, str]] = {}
    doubts: dict[str, tuple[str, str]] = {}
    for row, column in cells:
        cell = column.cells[row]
        point, comma = standard(cell, "point"), standard(cell, "comma")
        if point and comma and point != comma:
            doubts.setdefault("comma" if "," in cell else "point", (column.place(row), cell))
        elif point != comma and (mark := "point" if point else "comma") not in proofs:
            proofs[mark] = column.place(row), cell
    if len(proofs) > 1:
        (_, first), (place, second) = proofs.values()
        raise InputError(
            f"{place}: {shown(second)} and the earlier {shown(first)} use different decimal marks"
        )
    if proofs:
        [(decimal, (_, proof))] = proofs.items()
        return decimal, [
            f"read {shown(cell)} as {standard(cell, decimal)}, since {shown(proof)} shows a decimal {decimal}"
            for mark, (_, cell) in doubts.items()
            if mark != decimal
        ]
    if delimiter == ",":
        # Where commas part the cells, a point is a decimal point unless some number says otherwise.
        doubts.pop("point", None)
    if doubts:
        place, cell = next(iter(doubts.values()))
        raise InputError(
            f"{place}: {shown(cell)} is ambiguous: it is {standard(cell, 'point')} with ",
            Option("decimal", "point"),
            f", and {standard(cell, 'comma')} with ",
            Option("decimal", "comma"),
            "; give one of them",
        )
    return "point", []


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
