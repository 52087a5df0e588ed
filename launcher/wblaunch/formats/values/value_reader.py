"""The one way from a cell to a value, whatever the format.

A cell is parted from its plus-or-minus and its unit, given a decimal point, and judged by its attribute.
One bad cell never costs its column: `Doubt` says what does.
"""

from collections.abc import Collection, Mapping, Sequence

from wbagent.errors import InputError, Message, Option, listed
from wbagent.files.text import require_decoded
from wbagent.model.limits import counted
from wbfields import shown
from wblaunch.formats.cells.grid import Faulty, Grid
from wblaunch.formats.cells.notation import is_mark, is_meant_as_number, is_missing, split_plus_minus
from wblaunch.formats.schema.attributes import ATTRIBUTES, Attribute, Doubt, Holds
from wblaunch.formats.schema.headers import column_option
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.schema.units import UnitCheck
from wblaunch.formats.values.column import Column
from wblaunch.formats.values.column_units import check_units, fill_units
from wblaunch.formats.values.decimal_marks import put_decimal_points
from wblaunch.formats.values.sigmas import mark_shares, refuse_unread_errors

NO_READING = "n/a"
"""The count of an edge whose meter gave none. Unlike a blank, it shows that there are meters."""

Values = list[str | None]
"""A column's values as a network file would write them, but that a sigma may be 0, `inf` or a percentage."""

_PLUS_MINUS = "±"
"""The key of the errors that are written after the counts."""


class ValueReader:
    """Reads the grids of one network, whose units must agree, and gathers the notes."""

    def __init__(self, options: ReadOptions, units: UnitCheck | None = None) -> None:
        self.options = options
        self.units = units or UnitCheck()
        self.notes: list[str] = []

    def read(self, grid: Grid, intervals: Sequence[str] = (), has_counts: bool = False) -> dict[str, Values]:
        """Each attribute that can be used. `intervals` has each row's, and `has_counts` is of other grids."""
        columns = self._columns(grid, grid.positions, has_counts)
        if (has_counts or "count" in columns) and not columns.keys() & {"sigma", _PLUS_MINUS}:
            refuse_unread_errors(grid, self.options)
        return self._values(grid, [columns], intervals, has_counts)[0]

    def read_meters(
        self, grid: Grid, meters: Collection[int], levels: Collection[int]
    ) -> list[dict[str, Values]]:
        """Columns of counts, each with the sigmas that are written after them, and then columns of levels."""
        groups = [self._columns(grid, {"count": at}) for at in meters]
        groups += [
            {"count": Column(grid, at, ATTRIBUTES["count"], grid.cells(at), is_level=True)} for at in levels
        ]
        return self._values(grid, groups)

    def _columns(
        self, grid: Grid, positions: Mapping[str, int], has_counts: bool = False
    ) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for key, at in positions.items():
            column = Column(grid, at, ATTRIBUTES[key], grid.cells(at))
            column.doubt = column.attribute.doubt if key in grid.guesses else Doubt.NONE
            if key == "sigma" and not has_counts:
                if "count" not in columns:
                    if "count" not in positions or key not in grid.guesses:
                        self._leave_out(column, _needs_counts(column))
                    continue
                column.idle = {row for row, cell in enumerate(columns["count"].cells) if is_mark(cell)}
            if key in grid.guesses and (fault := _mostly_text(column)):
                self._leave_out(column, fault)
                continue
            columns[key] = column
            if column.attribute.holds is Holds.READING and (errors := _split_errors(column)):
                columns[_PLUS_MINUS] = errors
        return columns

    def _values(
        self,
        grid: Grid,
        groups: list[dict[str, Column]],
        intervals: Sequence[str] = (),
        has_counts: bool = False,
    ) -> list[dict[str, Values]]:
        numbers = [
            each for group in groups for each in group.values() if each.attribute.holds is not Holds.TEXT
        ]
        for column in numbers:
            column.split_units()
        units = fill_units(grid, numbers, has_counts, self.notes)
        check_units(self.units, numbers + units, intervals)
        if grid.delimiter is not None:
            put_decimal_points(numbers, self.options.decimal, grid.delimiter, self.notes)
        for group in groups:
            for key in group.keys() & {"sigma", _PLUS_MINUS}:
                mark_shares(group[key], group.get("count"))
        self.notes += _blank_notes(grid, numbers)
        found = [{key: self._judged(column) for key, column in group.items()} for group in groups]
        if any(_PLUS_MINUS in group for group in groups):
            self.notes.append("took each plus-or-minus for one standard deviation")
        for group, values in zip(groups, found, strict=True):
            if _PLUS_MINUS in group:
                values["sigma"] = _merged(group, values.pop(_PLUS_MINUS), values.get("sigma"))
        return found

    def _judged(self, column: Column) -> Values:
        attribute, values, faults = column.attribute, Values(), list[str]()
        known: dict[str, str | None] = {"": None}
        is_unique = attribute.is_unique and "owner" not in column.grid.positions  # an owner's nodes share one
        for row, text in enumerate(counted(column.cells, "values read")):
            try:
                if isinstance(text, Faulty) or text not in known:
                    known[text] = _value(column, text)
                elif text and is_unique:
                    raise ValueError(f"{shown(text)} is repeated")
                values.append(known[text])
            except ValueError as error:
                values.append((text or None) if row in column.idle else None)
                if column.doubt is Doubt.COSMETIC:
                    faults.append(f"{column.place(row)}: {error}")
                elif row not in column.idle:
                    raise _refusal(column, row, str(error)) from None
        if faults:
            self.notes.append(f"took for a blank what cannot be used: {listed(faults, 1, '; ')}")
        return values

    def _leave_out(self, column: Column, fault: str | None) -> None:
        if fault and column.doubt is Doubt.NONE:
            raise InputError(fault)
        if fault:
            self.notes.append(Message(f"went on without {column.label}, which cannot be used: ", fault))


def _needs_counts(sigmas: Column) -> str | None:
    if (row := next((row for row, cell in sigmas.filled() if not is_mark(cell)), None)) is None:
        return None
    cause = f"{sigmas.place(row)}: sigma is the error of a count, and this edge has no count; "
    return Message(
        cause, column_option("count"), " names the counts, and ", Option("counts"), " a table of them"
    )


def _value(column: Column, text: str) -> str | None:
    """Raises `ValueError` for a bad cell."""
    attribute = column.attribute
    if isinstance(text, Faulty):
        raise ValueError(text.complaint("a value" if attribute.holds is Holds.TEXT else "a finite number"))
    if attribute.holds is Holds.READING and is_mark(text):
        return NO_READING
    try:
        return attribute.parse(text)
    except ValueError as error:
        if is_missing(text):
            return None
        # A dash for a bound could mean 0, or no bound.
        raise ValueError(f"{error}{'; leave it blank if there is none' * is_mark(text)}") from None


def _refusal(column: Column, row: int, cause: str) -> InputError:
    if isinstance(cell := column.cells[row], Faulty) and cell.place:
        return InputError(f"{cell.place}: {cell.cause}")
    require_decoded(cell, column.place(row))
    option = column_option(column.attribute.key, "''")
    has_way_out = column.doubt > Doubt.NONE and hasattr(ReadOptions, option.name) and not column.is_plus_minus
    way_out = Message(". With ", option, " the column is not used") if has_way_out else ""
    return InputError(f"{column.place(row)}: {cause}", way_out)


def _mostly_text(column: Column) -> str | None:
    """What is wrong with the first bad cell, if the column means something else. Marks count as blanks."""
    cells, attribute = column.cells, column.attribute
    faults = {row: fault for row, cell in enumerate(cells) if cell and (fault := _as_text(attribute, cell))}
    good = sum(map(bool, cells)) - len(faults)
    needed = [row for row in faults if row not in column.idle and not is_missing(cells[row])]
    texts = [row for row in needed if not is_mark(cells[row])]
    if not good and attribute.holds is not Holds.READING:
        texts = texts or needed
    return f"{column.place(texts[0])}: {faults[texts[0]]}" if len(texts) > good else None


def _as_text(attribute: Attribute, cell: str) -> str | None:
    """What is wrong with a cell that was not even meant for this attribute."""
    if attribute.holds is not Holds.TEXT:
        is_meant = is_meant_as_number(cell, attribute.holds)
        return None if is_meant else f"expected a finite number, not {shown(cell)}"
    try:
        attribute.parse(cell)
    except ValueError as error:
        return str(error)
    return None


def _split_errors(counts: Column) -> Column | None:
    """Takes each plus-or-minus out of the counts."""
    if not any(split_plus_minus(cell)[1] for _, cell in counts.worded()):
        return None
    pairs = [split_plus_minus(cell) for cell in counts.cells]
    counts.cells = [count for count, _ in pairs]
    errors = [error for _, error in pairs]
    return Column(counts.grid, counts.at, ATTRIBUTES["sigma"], errors, counts.doubt, is_plus_minus=True)


def _merged(columns: Mapping[str, Column], errors: Values, sigmas: Values | None) -> Values:
    if sigmas is None:
        return errors
    for row, (error, sigma) in enumerate(zip(errors, sigmas, strict=True)):
        if error and sigma and error != sigma:
            cause = f"this gives the error as {error}, but {columns['sigma'].label} as {sigma}"
            raise InputError(f"{columns['count'].place(row)}: {cause}; keep one")
    return [error or sigma for error, sigma in zip(errors, sigmas, strict=True)]


def _blank_notes(grid: Grid, columns: list[Column]) -> list[str]:
    """NaN is often what a failed calculation leaves, and a blank bound is no bound."""
    meters = [column for column in columns if column.attribute.holds is Holds.READING]
    marks = sorted((row, each.at, cell) for each in meters for row, cell in each.worded() if is_mark(cell))
    places = [
        f"{grid.place(row).removeprefix(grid.source).lstrip(', ')} "
        f"({shown(cell)}{f' for {grid.names[at]}' if meters[1:] else ''})"
        for row, at, cell in marks
    ]
    notes = [f"not measured: {grid.source}, {listed(places, 5)}"] if marks else []
    for column in (each for each in columns if each not in meters):
        if blanks := [row for row, cell in column.worded() if is_missing(cell) and row not in column.idle]:
            where = listed([column.place(row) for row in blanks], 1)
            notes.append(f"{shown(column.cells[blanks[0]])} counts as a blank: {where}")
    return notes
