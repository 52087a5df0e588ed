"""Tanks: a node's change of level, from one reading to the next, is a counted edge out of the network."""

from collections.abc import Mapping
from decimal import Context, Decimal
from typing import NamedTuple

from wbagent.errors import InputError, listed
from wbagent.files.netfile import build
from wbagent.model.node import STOCK, Node
from wbagent.model.resolution import EXACT, plain
from wbfields import is_blank, shown
from wblaunch.formats.cells.grid import Readings
from wblaunch.formats.cells.times import Timeline
from wblaunch.formats.schema.attributes import OF_TANKS
from wblaunch.formats.schema.hints import UnusedStock
from wblaunch.formats.schema.units import are_same, split_header
from wblaunch.formats.values.stated import Item, Part, Stated
from wblaunch.formats.values.value_reader import NO_READING, Values

SIGMA_DIGITS = Context(prec=12)
"""For a sigma that is worked out, and not stated."""
_TWO_READINGS = Decimal(2).sqrt()


class Tanks(NamedTuple):
    part: Part
    """With an edge for each tank after the others, and with no node that has a stock."""
    changes: dict[int, Values]
    """By the number of such an edge, its count in each interval."""
    notes: list[str]


def stock_names(part: Part) -> list[str]:
    return ["" if is_blank("stock", name := node.get("stock")) else str(name) for node in part.items("nodes")]


def with_tanks(stated: Stated, readings: Readings, levels: Mapping[int, Values]) -> Tanks:
    """`levels` are by the position of their column."""
    part = stated.parts[""]
    assert isinstance(part.data, dict)
    nodes, edges, changes = part.items("nodes"), part.items("edges"), dict[int, Values]()
    previous, tanks = Timeline.of(readings.labels).previous() if levels else {}, list[Item]()
    for at, number in sorted(readings.levels.items(), key=lambda each: each[1]):
        tank = _checked(part, number)
        _require_one_unit(stated.headers.get("stock_sigma", ""), readings, at)
        factor = tank.stock_factor or Decimal(1)
        sigma = SIGMA_DIGITS.multiply(_TWO_READINGS, abs(factor) * (tank.stock_sigma or 0))
        changes[len(edges)] = _changes(levels[at], previous, factor)
        edges.append({"from": tank.id, "to": STOCK, "name": tank.stock, "sigma": str(plain(sigma))})
        tanks.append(nodes[number])
    notes = _notes(part, readings, previous)
    if not any(node.keys() & OF_TANKS for node in nodes) or nodes != part.data["nodes"]:
        return Tanks(part, {}, notes)
    nodes = [{key: value for key, value in node.items() if key not in OF_TANKS} for node in nodes]
    if tanks:
        nodes.append(
            {"id": STOCK, "open": True} | {key: tanks[0][key] for key in tanks[0].keys() & {"owner", "value"}}
        )
    rows = [*part.rows, *(-number for number in changes)] if part.rows else ()
    return Tanks(Part(part.data | {"nodes": nodes, "edges": edges}, part.locate, rows), changes, notes)


def _checked(part: Part, number: int) -> Node:
    stated = {key: value for key, value in part.items("nodes")[number].items() if key in ("id", *OF_TANKS)}
    return build(Node, stated, lambda field: part.locate(("nodes", number, *field)))


def _require_one_unit(sigma_header: str, readings: Readings, at: int) -> None:
    of_level, of_sigma = split_header(readings.grid.names[at])[1], split_header(sigma_header)[1]
    if of_sigma and (of_sigma == "%" if not of_level else not are_same(of_level, of_sigma)):
        cause = f"{shown(sigma_header)} must be in the unit of this level, and nothing is converted"
        raise InputError(f"{readings.grid.cell_place(None, at)}: {cause}")


def _changes(levels: Values, previous: Mapping[int, int], factor: Decimal) -> Values:
    known = {row: Decimal(level) for row, level in enumerate(levels) if level and level != NO_READING}
    changes: Values = [None] * len(levels)
    for row, before in previous.items():
        if row in known and before in known:
            changes[row] = f"{EXACT.multiply(EXACT.subtract(known[row], known[before]), factor):zf}"
    return changes


def _notes(part: Part, readings: Readings, previous: Mapping[int, int]) -> list[str]:
    nodes, names, used = part.items("nodes"), stock_names(part), set(readings.levels.values())
    tanks = [f"{nodes[number].get('id')} ({names[number]})" for number in sorted(used)]
    unused = [
        f"{node.get('id')} ({shown(name) if name else 'blank'})"
        for number, (node, name) in enumerate(zip(nodes, names, strict=True))
        if number not in used and not all(is_blank(key, node.get(key)) for key in OF_TANKS)
    ]
    firsts = [label for row, label in enumerate(readings.labels) if row not in previous]
    texts = {
        f"each change of level is a flow to {STOCK}; intervals are solved one by one, "
        "though neighbours share the error of a level": tanks,
        "no change of level is known in the first interval, or after a gap": firsts
        if tanks and firsts[1:]
        else [],
    }
    notes = [f"{text}: {listed(which, 5)}" for text, which in texts.items() if which]
    text = (
        f"a stock that names no column of levels in {readings.grid.source} was not used: {listed(unused, 5)}"
    )
    return notes + [UnusedStock(text)] * bool(unused)
