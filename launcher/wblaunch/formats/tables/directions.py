"""Columns that say which way a row's edge runs, or that it runs both ways."""

from collections import Counter
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from wbagent.errors import InputError, listed
from wbfields import shown
from wblaunch.formats.cells.notation import is_missing
from wblaunch.formats.schema.attributes import NO, YES
from wblaunch.formats.schema.headers import plain, quoted
from wblaunch.formats.tables.table import Row, Table


class Way(Enum):
    FORWARD = 1
    BACKWARD = -1
    BOTH = 0


Words = dict[str, Way]

_KINDS = {"directed": Way.FORWARD, "undirected": Way.BOTH}
_ONE_WAY = dict.fromkeys(YES, Way.FORWARD) | dict.fromkeys(NO, Way.BOTH)
_TWO_WAY = dict.fromkeys(YES, Way.BOTH) | dict.fromkeys(NO, Way.FORWARD)
_BACKWARD = dict.fromkeys(("-1", "-1.0", "\u22121", "reverse", "backward", "tf"), Way.BACKWARD)
_SIGNED = (
    dict.fromkeys(("1", "1.0", "+1", "forward", "ft", "oneway", "one-way", "one way"), Way.FORWARD)
    | dict.fromkeys(("0", "0.0", "both", "twoway", "two-way", "two way"), Way.BOTH)
    | _BACKWARD
    | _KINDS
)
_CERTAIN = {
    "directed": _ONE_WAY | _KINDS,
    "isdirected": _ONE_WAY,
    "undirected": _TWO_WAY,
    "bidirectional": _TWO_WAY,
    "twoway": _TWO_WAY,
}
"""For each name of a column that can mean nothing else, what its words mean."""
_POSSIBLE = {
    "direction": _SIGNED,
    "dir": _SIGNED,
    "oneway": _SIGNED | _ONE_WAY,
    "isoneway": _SIGNED | _ONE_WAY,
}
"""These may hold other things, such as NB and SB. They count only if all their words are known."""


class Directions(NamedTuple):
    columns: list[int]
    ways: list[Way]
    notes: list[str]


def read_directions(
    table: Table, rows: list[Row], names: Sequence[str], ends: Sequence[tuple[str, str, str]], ignore: bool
) -> Directions:
    """Each row's way. `names` is blank where a column is in use, and `ends` has (interval, tail, head)."""
    certain = _certain(rows, names)
    forward = [Way.FORWARD] * len(rows)
    if ignore:
        return Directions(list(certain), forward, [])
    if len(certain) > 1:
        rivals = " and ".join(shown(names[at]) for at in certain)
        raise InputError(f"{table.place(table.header)}: {rivals} each give directions; keep one")
    columns = certain or _possible(rows, names)
    readings = [[_way(table, row, at, words) for row in rows] for at, words in columns.items()]
    if not readings:
        return Directions([], forward, [])
    titles = quoted(names[at] for at in columns)
    if any(reading != readings[0] for reading in readings):
        return Directions([], forward, [f"{titles} give different directions, so none was used; keep one"])
    ways, notes = readings[0], []
    if not certain:
        notes.append(f"read {titles} as the way that each edge runs")
    if blanks := sum(is_missing(row.cell(min(columns))) for row in rows):
        notes.append(f"rows with a blank {titles} count as directed ({blanks:,})")
    if turned := ways.count(Way.BACKWARD):
        notes.append(f"turned round the edges that run from 'to' to 'from' ({turned:,})")
    if any(plain(names[at]).endswith("oneway") for at in columns) and (paired := _pair_up(ways, ends)):
        notes.append(f"two-way rows that have a row for the way back are one edge each ({paired:,})")
    return Directions(list(columns), ways, notes)


def _certain(rows: list[Row], names: Sequence[str]) -> dict[int, Words]:
    columns = {}
    for at, name in enumerate(map(plain, names)):
        if name in _CERTAIN:
            columns[at] = _CERTAIN[name]
        elif name == "type" and any(row.cell(at).lower() in _KINDS for row in rows):  # As Gephi has it.
            columns[at] = _KINDS
    return columns


def _possible(rows: list[Row], names: Sequence[str]) -> dict[int, Words]:
    columns = {}
    for at, name in enumerate(map(plain, names)):
        if name in _POSSIBLE:
            words = {word for word in {row.cell(at).lower() for row in rows} if not is_missing(word)}
            if words and words <= _POSSIBLE[name].keys():
                columns[at] = _POSSIBLE[name]
    return columns


def _way(table: Table, row: Row, at: int, words: Words) -> Way:
    cell = table.text(row, at)
    if (way := words.get(cell.lower())) is None and not is_missing(cell):
        raise InputError(f"{table.place(row, at)}: expected {listed(list(words), 20)}, not {shown(cell)}")
    return way or Way.FORWARD


def _pair_up(ways: list[Way], ends: Sequence[tuple[str, str, str]]) -> int:
    """Exports of OpenStreetMap list a two-way street once for each way. Makes such rows one-way."""
    listings = Counter(key for key, way in zip(ends, ways, strict=True) if way is Way.BOTH)
    partners = {key: listings[key[0], key[2], key[1]] for key in listings}
    paired = 0
    for number, key in enumerate(ends):
        if ways[number] is Way.BOTH and partners[key]:
            partners[key] -= 1
            ways[number] = Way.FORWARD
            paired += 1
    return paired
