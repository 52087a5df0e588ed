"""Reads the columns of a table that hold numbers."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from wbagent.errors import InputError, Option
from wbagent.model.limits import counted
from wblaunch.formats.draft import Draft
from wblaunch.formats.numerals import Figure, infer_decimal, is_missing, is_number, standard
from wblaunch.formats.table import Row, Table
from wbnetem.fields import shown

Column = list[str | None]


def read_figures(
    table: Table, rows: list[Row], positions: Mapping[str, int], draft: Draft, decimal: str | None
) -> dict[str, Column]:
    """Each role's cells, with a decimal point and no separators. A guess has no say in how the rest read."""

    def mark(roles: Iterable[str]) -> tuple[str, list[str]]:
        ats = [positions[role] for role in roles]
        cells = (
            (table.place(row, at), cell)
            for row in rows
            for at in ats
            if (cell := row.cell(at)) and not cell.isdigit() and not isinstance(cell, Figure)
        )
        return (decimal, []) if decimal else infer_decimal(cells, table.delimiter)

    firm = [role for role in positions if role not in draft.guesses]
    marks = dict.fromkeys(firm, mark(firm))
    if len(firm) < len(positions):
        with suppress(InputError):  # Then each guess is tried alone, to find the one at fault.
            marks = dict.fromkeys(positions, mark(positions)) | marks
    columns = {}
    for role, at in positions.items():
        try:
            found, notes = marks.get(role) or mark([*firm, role])
            blanks: dict[str, None] = {}
            columns[role] = [_figure(table, row, at, found, blanks) for row in counted(rows, "numbers read")]
        except InputError as error:
            draft.give_up(role, error)
            continue
        notes = [*notes, *(f"{shown(cell)} counts as a blank" for cell in blanks if cell)]
        draft.notes += [note for note in notes if note not in draft.notes]
    if "count" in positions and "count" not in columns and "sigma" in draft.guesses:
        columns.pop("sigma", None)
    return columns


def _figure(table: Table, row: Row, at: int, decimal: str, blanks: dict[str, None]) -> str | None:
    cell = row.cell(at)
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
