"""Tables of readings, which have a column for each meter and a row for each interval."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from wbagent.errors import InputError, Option, listed
from wbagent.files.text import require_decoded
from wbfields import shown
from wblaunch.formats.cells.grid import Readings
from wblaunch.formats.cells.notation import is_number
from wblaunch.formats.cells.times import REPEATED, Timeline
from wblaunch.formats.schema.attributes import ENDS
from wblaunch.formats.schema.headers import candidates, is_total, may_be_interval, quoted
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.schema.units import split_header
from wblaunch.formats.tables.subjects import NoHeaderError, Subject
from wblaunch.formats.tables.table import Row, Table


class Meters(Subject):
    """A table whose header names edges."""

    things = "readings"

    def __init__(self, names: Sequence[str], stocks: Sequence[str], source: str) -> None:
        """`names` has one for each edge of `source`, and `stocks` one for each node. Any may be blank."""
        self._source, self._first_level = source, len(names)
        self._exact: defaultdict[str, list[int]] = defaultdict(list)
        self._folded: defaultdict[str, list[int]] = defaultdict(list)
        of_edges = {name.strip().casefold() for name in names} - {""}
        for number, name in enumerate(map(str.strip, [*names, *stocks])):
            if name and (number < len(names) or name.casefold() not in of_edges):
                self._exact[name].append(number)
                self._folded[name.casefold()].append(number)
        if not of_edges:
            cause = f" finds edges by their names, and {source} has none; "
            raise InputError(Option("counts"), cause, "add a column 'name', or give ", Option("name_column"))

    def readings(self, table: Table) -> Readings:
        meters = self._meters(table)
        first = _label_column(table, meters)
        table = table.with_second_header([first])
        names, notes = table.header.cells, list(table.notes)
        rows = _reading_rows(table, first, meters, notes)
        ats = _label_columns(table, rows, first, meters)
        notes += table.unseen_notes(rows, used := {*meters, *ats})
        if unused := [name for at, name in enumerate(names) if name and at not in used]:
            notes.append(f"these columns of {table.source} name no edge, and were not used: {quoted(unused)}")
        column = " ".join(names[at] for at in ats).strip() or "interval"
        labels, beyond = _labels(table, rows, ats, notes), self._first_level
        levels = {at: number - beyond for at, number in meters.items() if number >= beyond}
        meters = {at: number for at, number in meters.items() if number < beyond}
        return Readings(table.grid(rows, {}), meters, levels, column, labels, notes)

    def is_header(self, row: Row, options: ReadOptions) -> bool:
        # In a table with a row for each meter, a row names an edge too, but beside a number.
        are_names = all(self._edges(cell) or not is_number(cell) for cell in row.cells)
        return are_names and len(row.cells) > 1 and any(map(self._edges, row.cells))

    def needs_index(self, header: Row, options: ReadOptions) -> bool:
        return bool(self._edges(header.cell(0))) and not any(map(may_be_interval, header.cells))

    def check_titles(self, table: Table, options: ReadOptions) -> None:
        if any(all(candidates(row.cells, end, options) for end in ENDS) for row in table.titles):
            raise NoHeaderError(f"{table.source}: this lists edges, and not readings")

    def no_header(self, row: Row, place: str, unit: str, options: ReadOptions) -> NoHeaderError:
        return NoHeaderError(
            f"{place}: no header names an edge of {self._source}, such as {shown(next(iter(self._exact)))}; "
            f"found {quoted(row.cells)}: a table of readings has a first column that labels the intervals, "
            "and then a column for each meter; ",
            Option("name_column"),
            " says which column of an edge list has those names",
        )

    def _meters(self, table: Table) -> dict[int, int]:
        """The number of the edge that each column counts. Nodes are numbered after the edges."""
        names, columns = table.header.cells, dict[int, int]()
        for at, name in enumerate(names):
            if not (numbers := self._edges(name)):
                continue
            place = table.place(table.header, at)
            if len(numbers) > 1 and numbers[0] >= self._first_level:
                raise InputError(
                    f"{place}: {len(numbers):,} nodes have this as their stock; give each its own"
                )
            if len(numbers) > 1:
                cause = f"{len(numbers):,} edges of {self._source} have this name"
                raise InputError(f"{place}: {cause}; give it only to the one that the meter is on")
            if (first := columns.setdefault(numbers[0], at)) != at:
                raise InputError(f"{place}: column {shown(names[first])} counts the same edge; keep one")
        return {at: number for number, at in columns.items()}

    def _edges(self, header: str) -> list[int]:
        spellings = (header, split_header(header)[0].strip())
        found = (self._exact.get(name) or self._folded.get(name.casefold()) for name in spellings)
        return next(filter(None, found), [])


def _label_column(table: Table, meters: Collection[int]) -> int:
    """The first column. If that is a meter's, then one that is named for a time."""
    names = table.header.cells
    ats = (at for at, name in enumerate(names) if at not in meters and (at == 0 or may_be_interval(name)))
    if (at := next(ats, None)) is None:
        cause = "the first column labels the intervals; put one before this meter"
        raise InputError(f"{table.place(table.header, 0)}: {cause}")
    return at


def _reading_rows(table: Table, label: int, meters: Collection[int], notes: list[str]) -> list[Row]:
    """The rows that are left without comments, repeated headers, and totals and remarks at the end."""

    def is_footer(row: Row) -> bool:
        is_remark = len(row.cells) == 1 or not any(map(str.isdigit, row.cell(label)))
        return is_total(row.cell(label)) or (is_remark and not any(map(row.cell, meters)))

    rows = [
        row for row in table.rows if row.cells != table.header.cells and not row.cells[0].startswith("# ")
    ]
    while len(rows) > 1 and is_footer(rows[-1]):
        rows.pop()
    if not rows:
        raise InputError(f"{table.source}: there are no readings under the header")
    kept = {row.line for row in rows}
    titles = [row for row in table.titles if not row.hashed]
    notes += table.skipped_notes(titles + [row for row in table.rows if row.line not in kept])
    table.check_widths(rows, notes)
    return rows


def _label_columns(table: Table, rows: list[Row], first: int, meters: Collection[int]) -> list[int]:
    """With the next column too, where the two hold a date and a time."""
    repeats = len({row.cell(first) for row in rows}) < len(rows)
    is_time = may_be_interval(table.header.cell(first + 1)) or re.match(
        r"\d\d?:\d\d", rows[0].cell(first + 1)
    )
    return [first, first + 1] if repeats and is_time and first + 1 not in meters else [first]


def _labels(table: Table, rows: list[Row], ats: list[int], notes: list[str]) -> list[str]:
    labels = [" ".join([table.text(row, at) for at in ats]).strip() for row in rows]
    if len(set(labels)) < len(labels) and (again := sorted(Timeline.of(labels).repeated_hours())):
        for at in again:
            labels[at] += REPEATED
        second = listed([shown(labels[at]) for at in again], 2)
        notes.append(f"took an hour that comes twice for the night when the clocks go back: {second}")
    lines: dict[str, int] = {}
    for row, label in zip(rows, labels, strict=True):
        if not row.cell(ats[0]):
            raise InputError(f"{table.place(row, ats[0])}: the cell is blank, so the row is in no interval")
        if not label.isascii():
            require_decoded(label, table.place(row, ats[0]))
        if (line := lines.setdefault(label, row.line)) != row.line:
            cause = f"{shown(label)} also labels {table.spot(line)}"
            raise InputError(f"{table.place(row, ats[0])}: {cause}; give each interval its own label")
    return labels
