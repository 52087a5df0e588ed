"""Seeded networks of any size. Bounds are drawn around a hidden circulation, so a solution exists."""

import math
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import Literal

from wbagent.errors import InputError, Option
from wbagent.model.limits import MAX_EDGES
from wbagent.model.network import Edge, Network

Shape = Literal["random", "ring", "grid", "star"]

MOST_NODES = MAX_EDGES // 4
"""Every shape can have this many."""

_Cycle = list[int]


def generate(
    shape: Shape,
    nodes: int,
    edges: int | None = None,
    seed: int = 0,
    infeasible: bool = False,
    upper_bounds: bool = True,
) -> Network:
    """A strongly connected network. `edges` is for the random shape, and defaults to four for each node."""
    if nodes < 2:
        raise InputError(Option("nodes"), f": a network needs at least 2, not {nodes}")
    if edges is not None and shape != "random":
        raise InputError(Option("edges"), f": the shape of a {shape} fixes its edges")
    if infeasible and not upper_bounds:
        raise InputError(
            Option("infeasible"), ": without upper bounds, these networks always have a solution"
        )
    most = nodes * (nodes - 1)
    edges = min(4 * nodes, most) if edges is None else edges
    if not nodes <= edges <= most:
        raise InputError(Option("edges"), f": {nodes} nodes can have between {nodes} and {most}, not {edges}")
    if edges > MAX_EDGES:
        cause = f": a network has at most {MAX_EDGES:,} edges"
        raise InputError(Option("nodes"), ", ", Option("edges"), cause)
    random = Random(seed)
    if shape == "random":
        flows = _random_circulation(nodes, edges, random)
    else:
        flows = {}
        for cycle in {"ring": _ring, "grid": _grid, "star": _star}[shape](nodes):
            _circulate(flows, cycle, random.randint(1, 9))
    bounds = {
        ends: (random.randint(max(1, flow - 9), flow), flow + random.randint(0, 9))
        for ends, flow in flows.items()
    }
    if infeasible:
        _overfill(bounds, set(random.sample(range(nodes), max(1, nodes // 5))), random)
    return Network(
        edges=tuple(
            Edge.model_validate(
                {"from": tail + 1, "to": head + 1, "lower": lower, "upper": upper if upper_bounds else None}
            )
            for (tail, head), (lower, upper) in sorted(bounds.items())
        )
    )


def _circulate(flows: dict[tuple[int, int], int], cycle: _Cycle, amount: int) -> None:
    for ends in pairwise([*cycle, cycle[0]]):
        flows[ends] = flows.get(ends, 0) + amount


def _random_circulation(nodes: int, edges: int, random: Random) -> dict[tuple[int, int], int]:
    """A cycle through every node, then short random cycles. Any edges left over close on the first cycle."""
    flows: dict[tuple[int, int], int] = {}
    tour = random.sample(range(nodes), nodes)
    _circulate(flows, tour, random.randint(1, 9))
    while (missing := edges - len(flows)) > 0:
        if missing > 1:
            cycle = random.sample(range(nodes), random.randint(2, min(nodes, missing, 5)))
        else:
            first = random.randrange(nodes)
            cycle = (tour[first:] + tour[:first])[: random.randint(2, nodes)]
        _circulate(flows, cycle, random.randint(1, 9))
    return flows


def _ring(nodes: int) -> Iterator[_Cycle]:
    yield list(range(nodes))
    yield from ([node, (node + 1) % nodes] for node in range(nodes))


def _grid(nodes: int) -> Iterator[_Cycle]:
    width = math.isqrt(nodes - 1) + 1
    for node in range(nodes):
        right, below = node + 1, node + width
        if right % width and right < nodes:
            yield [node, right]
        if below < nodes:
            yield [node, below]
        if right % width and below + 1 < nodes:
            yield [node, right, below + 1, below]


def _star(nodes: int) -> Iterator[_Cycle]:
    return ([0, leaf] for leaf in range(1, nodes))


def _overfill(bounds: dict[tuple[int, int], tuple[int, int]], inside: set[int], random: Random) -> None:
    """Forces more into a set of nodes than its edges can carry out."""
    into = [(tail, head) for tail, head in bounds if head in inside and tail not in inside]
    way_out = sum(
        upper for (tail, head), (_, upper) in bounds.items() if tail in inside and head not in inside
    )
    missing = way_out - sum(bounds[ends][0] for ends in into) + random.randint(1, 9)
    for place, ends in enumerate(into):
        lower, upper = bounds[ends]
        more = (missing + place) // len(into)
        bounds[ends] = (lower + more, upper + more)
