"""Gives a network the counts of a table of readings, once for each of its rows."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from wbagent.errors import InputError, listed
from wbagent.model import limits
from wbfields import is_blank
from wblaunch.formats.cells.grid import Readings
from wblaunch.formats.values.stated import Item, Part, Stated, edge_label
from wblaunch.formats.values.value_reader import ValueReader


def with_readings(stated: Stated, readings: Readings) -> Stated:
    part, grid, reader = stated.parts[""], readings.grid, ValueReader(stated.options, stated.units)
    edges = part.items("edges")
    assert isinstance(part.data, dict)
    if len(readings.labels) * len(edges) > limits.MAX_EDGES:
        raise InputError(f"{grid.source}: over all intervals, {limits.too_many_edges()}")
    meters = dict(zip(readings.meters.values(), reader.read_meters(grid, readings.meters), strict=True))
    parts: dict[str, Part] = {}
    for row, label in enumerate(readings.labels):
        counted = list(edges)
        for number, columns in meters.items():
            read = {key: values[row] for key, values in columns.items() if values[row] or key == "count"}
            counted[number] = edges[number] | read
        parts[label] = part._replace(data=part.data | {"edges": counted})
    notes = stated.notes + readings.notes + _coverage_notes(grid.source, edges, meters) + reader.notes
    return replace(stated, parts=parts, notes=notes, column=readings.column, is_table=True, is_verbatim=False)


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
