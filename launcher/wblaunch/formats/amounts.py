"""Reads the bounds, costs, counts and sigmas of an edge list.

One bad cell never costs its column: it is refused by row. A column that was picked up by its name alone is
left out only if it is mostly text, since it then means something else.
"""

import re
from collections.abc import Mapping, Sequence

from wbagent.errors import InputError, Option
from wblaunch.formats.cells import holds_number, is_error, is_mark
from wblaunch.formats.columns import AMOUNTS, MEASURES, quoted, unit_columns
from wblaunch.formats.counts import (
    PLUS_MINUS_NOTE,
    as_sigmas,
    check_amounts,
    check_units,
    mark_notes,
    split_counts,
)
from wblaunch.formats.draft import Draft
from wblaunch.formats.figures import Column, Figures, read_figures
from wblaunch.formats.numerals import is_missing
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import Row, Table
from wblaunch.formats.units import PERCENT, UnitCheck, is_unit, split_header
from wbnetem.fields import shown

_ERRORS = "errors"
"""The key of what follows a plus-or-minus in the column of counts."""
_RELATIVE = re.compile(r"(?<![a-z])(rel|relative|fraction|fractional|rsd|cv)(?![a-z])", re.IGNORECASE)
_NOT_ONE_SIGMA = re.compile(
    r"\d\s*%|(?<![a-z])(k\s*=\s*[2-9]|[2-9]\s*(\u03c3|sigma|sd)|ci|span|range|fs|full.scale)(?![a-z])",
    re.IGNORECASE,
)


def read_amounts(
    table: Table,
    rows: list[Row],
    positions: Mapping[str, int],
    intervals: Sequence[str],
    draft: Draft,
    options: ReadOptions,
) -> dict[str, Figures]:
    """The numbers of each role that can be used. `intervals` has each row's."""
    return _Amounts(table, rows, intervals, draft, options).read(positions)


class _Amounts:
    """The columns of numbers in one edge list."""

    def __init__(
        self, table: Table, rows: list[Row], intervals: Sequence[str], draft: Draft, options: ReadOptions
    ) -> None:
        self._table, self._rows, self._intervals = table, rows, intervals
        self._draft, self._options = draft, options

    def read(self, positions: Mapping[str, int]) -> dict[str, Figures]:
        table, rows, draft = self._table, self._rows, self._draft
        columns = self._columns(positions)
        self._check_units(columns)
        guesses = draft.guesses | ({_ERRORS} if "count" in draft.guesses else set())
        figures = read_figures(table, rows, columns, self._options.decimal, draft.notes, guesses)
        for key in [key for key in columns if key in (*MEASURES, _ERRORS)]:
            self._check(key, columns[key].at, figures[key])
        if "sigma" in columns:
            is_percent = self._is_percent(columns["sigma"], columns.get("count"))
            figures["sigma"] = as_sigmas(figures["sigma"], columns["sigma"], is_percent)
        if _ERRORS in columns:
            errors = as_sigmas(figures.pop(_ERRORS), columns[_ERRORS])
            figures["sigma"] = self._merged(errors, figures.get("sigma"), columns[_ERRORS].at)
            draft.notes.append(PLUS_MINUS_NOTE)
        # Costs may yet turn out to have no minimum, which is the fault of no cell.
        draft.guesses -= {"count", "sigma"}
        return figures

    def _columns(self, positions: Mapping[str, int]) -> dict[str, Column]:
        rows, columns = self._rows, dict[str, Column]()
        for role, at in positions.items():
            cells = [row.cell(at) for row in rows]
            if role == "sigma" and self._options.counts is None:
                if "count" not in columns:
                    self._give_up_sigmas(at, cells, is_explained="count" in positions)
                    continue
                counts = columns["count"].cells
                cells = [cell if count else "" for cell, count in zip(cells, counts, strict=True)]
            if role in self._draft.guesses and self._give_up_text(role, at, cells):
                continue
            if role in AMOUNTS:
                self._refuse_marks(at, cells)
            if role == "count":
                columns[role], errors = split_counts(rows, at)
                columns |= {_ERRORS: errors} if any(errors.cells) else {}
                self._draft.notes += mark_notes(self._table, rows, [at])
            else:
                columns[role] = Column.of(at, cells, role)
        return columns

    def _give_up_text(self, role: str, at: int, cells: list[str]) -> bool:
        """Leaves out a column that is mostly text. Marks for missing readings count as blanks."""
        filled = [(row, cell) for row, cell in zip(self._rows, cells, strict=True) if not is_mark(cell)]
        if not filled and role != "count":
            filled = [
                (row, cell) for row, cell in zip(self._rows, cells, strict=True) if not is_missing(cell)
            ]
        texts = [(row, cell) for row, cell in filled if not holds_number(cell, role) and not is_error(cell)]
        if is_text := 2 * len(texts) > len(filled):
            row, cell = texts[0]
            cause = f"expected a finite number, not {shown(cell)}"
            self._draft.give_up(role, InputError(f"{self._table.place(row, at)}: {cause}"))
        return is_text

    def _refuse_marks(self, at: int, cells: list[str]) -> None:
        """A dash for a bound could mean 0, or no bound."""
        for row, cell in zip(self._rows, cells, strict=True):
            if cell and is_mark(cell) and not is_missing(cell):
                cause = f"expected a finite number, not {shown(cell)}; leave it blank if there is none"
                raise InputError(f"{self._table.place(row, at)}: {cause}")

    def _give_up_sigmas(self, at: int, cells: list[str], is_explained: bool) -> None:
        row = next((row for row, cell in zip(self._rows, cells, strict=True) if not is_mark(cell)), None)
        if row and not (is_explained and "sigma" in self._draft.guesses):
            cause = (
                f"{self._table.place(row, at)}: sigma is the error of a count, and this edge has no count; "
            )
            fix = Option("count_column"), " names the counts, and ", Option("counts"), " a table of them"
            self._draft.give_up("sigma", InputError(cause, *fix))

    def _check(self, key: str, at: int, figures: Figures) -> None:
        try:
            check_amounts(self._table, self._rows, at, figures, "sigma" if key == _ERRORS else key)
        except InputError as error:
            if key not in self._draft.guesses:
                raise
            way_out = Option(f"{key}_column", "''")
            raise InputError(error.message, ". With ", way_out, " the column is not used") from None

    def _check_units(self, columns: Mapping[str, Column]) -> None:
        table, rows, check = self._table, self._rows, self._draft.units
        names = table.header.cells
        for at in [columns[role].at for role in ("count", "sigma") if role in columns]:
            check.add(split_header(names[at])[1], table.place(table.header, at))
        flows = [column for key, column in columns.items() if key != "cost"]
        for at, role in unit_columns(names).items():
            if role == "sigma" and role in columns:
                stated = zip(rows, columns[role].cells, columns[role].units, strict=True)
                columns[role].units[:] = [unit or (cell and _unit(row, at)) for row, cell, unit in stated]
            elif role == "count":
                flows += self._unit_column(at, flows)
        check_units(check, table, rows, flows, self._intervals)
        if "cost" in columns:
            check_units(UnitCheck(), table, rows, [columns["cost"]], self._intervals)

    def _unit_column(self, at: int, flows: list[Column]) -> list[Column]:
        """In a plant, `unit` may also be the part of the plant that a stream is in."""
        has_readings = self._options.counts is not None
        units = [
            _unit(row, at) if has_readings or any(column.cells[number] for column in flows) else ""
            for number, row in enumerate(self._rows)
        ]
        words = dict.fromkeys(filter(None, units))
        if any(map(is_unit, words)):
            return [Column(at, units, units)]
        if len(words) > 1:
            name = shown(self._table.header.cells[at])
            self._draft.notes.append(f"{name} holds {quoted(words)}; if those are units, none was converted")
        return []

    def _is_percent(self, sigmas: Column, counts: Column | None) -> bool:
        """Whether the header makes percentages of bare sigmas. Raises if it makes something else of them."""
        table = self._table
        name, place = table.header.cells[sigmas.at], table.place(table.header, sigmas.at)
        is_percent = split_header(name)[1] == PERCENT
        are_bare = any(cell and not unit for cell, unit in zip(sigmas.cells, sigmas.units, strict=True))
        if _NOT_ONE_SIGMA.search(name):
            cause = "sigma is one standard deviation, in the count's unit or in % of the count"
            raise InputError(f"{place}: {cause}; work that out, and call the column 'sigma' or 'sigma (%)'")
        if are_bare and not is_percent and _RELATIVE.search(name):
            raise InputError(f"{place}: 0.5 could be 0.5% or 50% here; write the cells or the header with %")
        if are_bare and is_percent and counts and split_header(table.header.cells[counts.at])[1] == PERCENT:
            cause = "the counts are in % too, so these could be points or shares of them"
            raise InputError(f"{place}: {cause}; take the % out of this header for points, or else of theirs")
        return is_percent

    def _merged(self, errors: Figures, sigmas: Figures | None, at: int) -> Figures:
        if sigmas is None:
            return errors
        for row, error, sigma in zip(self._rows, errors, sigmas, strict=True):
            if error and sigma and error != sigma:
                cause = f"this gives the error as {error}, but {self._draft.labels['sigma']} as {sigma}"
                raise InputError(f"{self._table.place(row, at)}: {cause}; keep one")
        return [error or sigma for error, sigma in zip(errors, sigmas, strict=True)]


def _unit(row: Row, at: int) -> str:
    cell = row.cell(at)
    return "" if is_mark(cell) else cell
