"""Reads a table of readings, which has a column for each meter and a row for each interval."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from wbagent.errors import InputError, Option, listed
from wbagent.model import limits
from wbagent.model.text import require_decoded
from wblaunch.formats.columns import ENDS, candidates, is_total, quoted
from wblaunch.formats.counts import (
    PLUS_MINUS_NOTE,
    as_sigmas,
    check_amounts,
    check_units,
    mark_notes,
    split_counts,
)
from wblaunch.formats.figures import Column, Figures, read_figures
from wblaunch.formats.found import Found, Item, Part, edge_label
from wblaunch.formats.intervals import may_be_interval
from wblaunch.formats.numerals import is_number
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import NoHeaderError, Row, Subject, Table
from wblaunch.formats.units import split_header
from wblaunch.formats.workbook import read_table
from wbnetem.fields import is_blank, shown


def with_readings(found: Found, path: Path, options: ReadOptions) -> Found:
    """The network once for each row of readings, with that row's counts."""
    part = found.parts[""]
    edges = part.items("edges")
    if not isinstance(part.data, dict) or edges != part.data.get("edges"):
        return found  # The network model says what is wrong with it.
    subject = _Readings(edges, found.source)
    table = read_table(path, ReadOptions(encoding=options.encoding), subject)
    meters = subject.meters(table)
    first = _label_column(table, meters)
    table = table.with_second_header([first])
    notes = [*found.notes, *table.notes]
    rows = _reading_rows(table, first, meters, notes)
    if len(rows) * len(edges) > limits.MAX_EDGES:
        raise InputError(f"{path}: over all intervals, {limits.too_many_edges()}")
    ats = _label_columns(table, rows, first, meters)
    labels = _labels(table, rows, ats)
    notes += table.check_cells(rows, numbers=meters, texts=ats)
    notes += _coverage_notes(table, edges, meters, ats)
    columns = _read_counts(table, rows, list(meters), found, options, notes)
    parts = {}
    for number, label in enumerate(labels):
        read = {meters[at]: (counts[number], sigmas[number]) for at, (counts, sigmas) in columns.items()}
        counted = [_counted(edge, read.get(index)) for index, edge in enumerate(edges)]
        parts[label] = Part(part.data | {"edges": counted}, part.locate)
    column = " ".join(table.header.cells[at] for at in ats).strip() or "interval"
    guesses = {key: label for key, label in found.guesses.items() if key not in ("count", "sigma")}
    return replace(
        found, parts=parts, notes=notes, guesses=guesses, column=column, is_table=True, is_measured=True
    )


class _Readings(Subject):
    """A table whose header names edges."""

    things = "readings"

    def __init__(self, edges: list[Item], source: str) -> None:
        self._source = source
        self._exact: defaultdict[str, list[int]] = defaultdict(list)
        self._folded: defaultdict[str, list[int]] = defaultdict(list)
        for number, edge in enumerate(edges):
            if name := str(edge.get("name") or "").strip():
                self._exact[name].append(number)
                self._folded[name.casefold()].append(number)
        if not self._exact:
            cause = f" finds edges by their names, and {source} has none; "
            raise InputError(Option("counts"), cause, "add a column 'name', or give ", Option("name_column"))

    def is_header(self, row: Row, options: ReadOptions) -> bool:
        # In a table with a row for each meter, a row names an edge too, but beside a number.
        are_names = all(self._edges(cell) or not is_number(cell) for cell in row.cells)
        return are_names and len(row.cells) > 1 and any(map(self._edges, row.cells))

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

    def meters(self, table: Table) -> dict[int, int]:
        """The number of the edge that each column counts."""
        names, columns = table.header.cells, dict[int, int]()
        for at, name in enumerate(names):
            if not (numbers := self._edges(name)):
                continue
            place = table.place(table.header, at)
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
    is_time = first + 1 not in meters and may_be_interval(table.header.cell(first + 1))
    return [first, first + 1] if repeats and is_time else [first]


def _labels(table: Table, rows: list[Row], ats: list[int]) -> list[str]:
    lines: dict[str, int] = {}
    for row in rows:
        place, label = table.place(row, ats[0]), " ".join(map(row.cell, ats)).strip()
        if not row.cell(ats[0]):
            raise InputError(f"{place}: the cell is blank, so the row is in no interval")
        require_decoded(label, place)
        if (line := lines.setdefault(label, row.line)) != row.line:
            cause = f"{shown(label)} also labels {table.unit} {line}"
            raise InputError(f"{place}: {cause}; give each interval its own label")
    return list(lines)


def _coverage_notes(table: Table, edges: list[Item], meters: Mapping[int, int], ats: list[int]) -> list[str]:
    notes, read = [], set(meters.values())
    names = enumerate(table.header.cells)
    if unused := [name for at, name in names if name and at not in meters and at not in ats]:
        notes.append(f"these columns of {table.source} name no edge, and were not used: {quoted(unused)}")
    kinds: defaultdict[str, list[str]] = defaultdict(list)
    for number, edge in enumerate(edges):
        label = edge_label(edge)
        has_count = not is_blank("count", edge.get("count"))
        if number not in read:
            fate = "keep their own count" if has_count else "are not measured"
            kinds[f"edges with no column in {table.source} {fate}"].append(label)
        elif has_count:
            kinds["the readings replace the network's own counts"].append(label)
    return notes + [f"{text}: {listed(labels, 5)}" for text, labels in kinds.items()]


def _read_counts(
    table: Table, rows: list[Row], ats: list[int], found: Found, options: ReadOptions, notes: list[str]
) -> dict[int, tuple[Figures, Figures]]:
    """Each column's counts, and the sigmas that are written after them."""
    columns: dict[str, Column] = {}
    for at in ats:
        found.units.add(split_header(table.header.cells[at])[1], table.place(table.header, at))
        columns[f"count {at}"], columns[f"sigma {at}"] = split_counts(rows, at)
    check_units(found.units, table, rows, columns.values(), [""] * len(rows))
    notes += mark_notes(table, rows, ats)
    figures = read_figures(table, rows, columns, options.decimal, notes)
    for key, column in columns.items():
        check_amounts(table, rows, column.at, figures[key], key.split()[0])
    if any(any(figures[f"sigma {at}"]) for at in ats):
        notes.append(PLUS_MINUS_NOTE)
    return {
        at: (figures[f"count {at}"], as_sigmas(figures[f"sigma {at}"], columns[f"sigma {at}"])) for at in ats
    }


def _counted(edge: Item, reading: tuple[str | None, str | None] | None) -> Item:
    count, sigma = reading or (edge.get("count"), None)
    counted = {key: value for key, value in edge.items() if key not in ("count", "sigma")}
    if is_blank("count", count):
        return counted
    return counted | {"count": count, "sigma": sigma or edge.get("sigma")}
