"""Gives a network the counts of a table of readings, once for each of its rows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from wbagent.errors import InputError, listed
from wbagent.model import limits
from wbagent.model.cost_function import LEAST_SIGMA
from wbfields import is_blank
from wblaunch.formats.cells.grid import Readings
from wblaunch.formats.values.stated import Item, Metered, Stated, edge_label
from wblaunch.formats.values.tanks import with_tanks
from wblaunch.formats.values.value_reader import NO_READING, ValueReader, Values

_MANY_RISES = 20


def with_readings(stated: Stated, readings: Readings) -> Stated:
    """Its parts are those of a sample of the rows. `metered` has all the rows."""
    grid, reader, own = (
        readings.grid,
        ValueReader(stated.options, stated.units),
        stated.parts[""].items("edges"),
    )
    if len(readings.labels) * (len(own) + len(readings.levels)) > limits.MAX_EDGES:
        raise InputError(f"{grid.source}: over all intervals, {limits.too_many_edges()}")
    read = reader.read_meters(grid, readings.meters, readings.levels)
    meters = dict(zip(readings.meters.values(), read, strict=False))
    levels = {at: values["count"] for at, values in zip(readings.levels, read[len(meters) :], strict=True)}
    part, changes, of_tanks = with_tanks(stated, readings, levels)
    notes = [*readings.notes, *_coverage_notes(grid.source, own, meters), *reader.notes, *of_tanks]
    notes += _register_notes(own, meters)
    columns = meters | {number: {"count": values} for number, values in changes.items()}
    metered = Metered({label: row for row, label in enumerate(readings.labels)}, part.items("edges"), columns)
    labels = [readings.labels[row] for row in _sample(columns.values(), len(readings.labels))]
    return replace(
        stated,
        parts={label: metered.put_in(part, label) for label in labels},
        notes=stated.notes + notes,
        column=readings.column,
        is_table=True,
        is_verbatim=False,
        metered=metered,
    )


def _sample(meters: Collection[dict[str, Values]], size: int) -> list[int]:
    """The rows that settle how all are read, and show any fault: the first, the empty and the extreme."""
    if any("sigma" in columns for columns in meters):  # any row may then have the finest error
        return list(range(size))
    rows, empty = {0}, set(range(size))
    for columns in meters:
        texts = {row: text for row, text in enumerate(columns["count"]) if text and text != NO_READING}
        rows.update(_extremes(texts))
        empty = {row for row in empty if row not in texts}
    return sorted(rows | empty)


def _extremes(texts: dict[int, str]) -> Iterator[int]:
    """The rows of the lowest, the highest and the longest count, and of the smallest of each kind."""
    if not texts:
        return
    counts = dict(zip(texts, map(float, texts.values()), strict=True))
    yield min(counts, key=counts.__getitem__)
    yield max(counts, key=counts.__getitem__)
    yield max(texts, key=lambda row: len(texts[row].partition(".")[2]))
    sizes, dust = dict(zip(counts, map(abs, counts.values()), strict=True)), float(LEAST_SIGMA)
    rising = sorted(sizes, key=sizes.__getitem__)
    yield rising[0]
    yield next((row for row in rising if sizes[row] > dust), 0)
    yield next((row for row in rising if sizes[row] > dust and not sizes[row].is_integer()), 0)


def _register_notes(edges: list[Item], meters: Mapping[int, Mapping[str, Values]]) -> list[str]:
    """A register shows all that has passed since it was installed."""

    def only_rises(counts: Values) -> bool:
        def steps() -> Iterator[float]:
            known = (float(count) for count in counts if count and count != NO_READING)
            return (later - earlier for earlier, later in pairwise(known))

        return (
            any(all(way * step >= 0 for step in steps()) for way in (1, -1))
            and sum(map(bool, steps())) >= _MANY_RISES
        )

    rising = [edge_label(edges[number]) for number, columns in meters.items() if only_rises(columns["count"])]
    text = "these readings move only one way, as running totals do; if so, give their differences instead"
    return [f"{text}: {listed(rising, 5)}"] if rising else []


def _coverage_notes(source: str, edges: list[Item], read: Collection[int]) -> list[str]:
    kinds: defaultdict[str, list[str]] = defaultdict(list)
    for number, edge in enumerate(edges):
        has_count = not is_blank("count", edge.get("count"))
        if number not in read:
            fate = "keep their own count" if has_count else "are not measured"
            kinds[f"edges with no column in {source} {fate}"].append(edge_label(edge))
        elif has_count:
            kinds["the readings replace the network's own counts"].append(edge_label(edge))
    return [f"{text}: {listed(labels, 5)}" for text, labels in kinds.items()]
