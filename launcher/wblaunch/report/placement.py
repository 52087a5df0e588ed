"""Where each node is drawn: at its `x` and `y` if it has them, and otherwise by `stress_layout`.

An open node such as `outside` may touch half the network, and as one point it would pull the drawing into a
knot. So one that has no place of its own, and several neighbours, is drawn beside each of them.
"""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from statistics import median

from wbagent.model.network import Network
from wblaunch.report.stress_layout import place_nodes

Marker = tuple[str, str | None]
"""A node, and the neighbour that it is drawn beside if it is drawn more than once."""

_BESIDE = 0.45
"""In typical edges."""


@dataclass(frozen=True)
class Placement:
    places: dict[Marker, complex]
    """An edge is about 1 long."""
    ends: list[tuple[Marker, Marker]]
    """Of each edge."""
    mapped: int
    """How many nodes are at their own `x` and `y`."""


def place_markers(network: Network, aspect: float) -> Placement:
    neighbours: dict[str, dict[str, None]] = {name: {} for name in network.by_id}
    for edge in network.edges:
        neighbours[edge.tail][edge.head] = neighbours[edge.head][edge.tail] = None
    given = _given(network)
    repeated = {
        name
        for name in network.open_nodes - given.keys()
        if len(neighbours[name]) > 2 and network.open_nodes.isdisjoint(neighbours[name])
    }
    near = {
        name: [n for n in neighbours[name] if n not in repeated]
        for name in neighbours
        if name not in repeated
    }
    places = _around(given, near) if given else {}
    if rest := {name: near[name] for name in near if name not in places}:
        places |= _beneath(places, place_nodes(rest, aspect))
    markers: dict[Marker, complex] = {(name, None): places[name] for name in near}
    for name, others in near.items():
        taken = [places[other] for other in others]
        for hub in filter(repeated.__contains__, neighbours[name]):
            markers[hub, name] = _in_the_clear(places[name], taken)
            taken.append(markers[hub, name])

    def marker(name: str, other: str) -> Marker:
        return name, other if name in repeated else None

    ends = [(marker(edge.tail, edge.head), marker(edge.head, edge.tail)) for edge in network.edges]
    return Placement(markers, ends, len(given))


def _given(network: Network) -> dict[str, complex]:
    """Nothing unless two places differ: some tools write 0, 0 for every node."""
    given = {n.id: complex(n.x, n.y) for n in network.nodes if n.x is not None and n.y is not None}
    if len(set(given.values())) < 2:
        return {}
    first = next(iter(given.values()))
    spans = [abs(given[e.tail] - given[e.head]) for e in network.edges if e.tail in given and e.head in given]
    unit = median(list(filter(None, spans)) or [max(abs(at - first) for at in given.values()) / 2])
    return {name: (at - first) / unit for name, at in given.items()}


def _around(given: dict[str, complex], near: dict[str, list[str]]) -> dict[str, complex]:
    """Adds each node that edges lead to: amid its neighbours that have a place, or beside the only one."""
    places, queue = dict(given), deque(given)
    while queue:
        for name in near[anchor := queue.popleft()]:
            if name not in places:
                known = [places[other] for other in near[name] if other in places]
                if len(known) > 1:
                    places[name] = _in_the_clear(sum(known) / len(known), known, _BESIDE / 2)
                else:
                    places[name] = _in_the_clear(
                        places[anchor], [places[n] for n in near[anchor] if n in places]
                    )
                queue.append(name)
    return places


def _beneath(above: dict[str, complex], below: dict[str, complex]) -> dict[str, complex]:
    if not above:
        return below
    foot = complex(min(at.real for at in above.values()), min(at.imag for at in above.values()))
    head = complex(min(at.real for at in below.values()), max(at.imag for at in below.values()))
    return {name: at - head + foot - 1j for name, at in below.items()}


def _in_the_clear(centre: complex, others: list[complex], distance: float = _BESIDE) -> complex:
    """A point near the centre, in the middle of the widest angle that has none of the others."""
    angles = sorted(cmath.phase(other - centre) for other in others if other != centre) or [0.0]
    start, end = max(zip(angles, [*angles[1:], angles[0] + math.tau], strict=True), key=lambda a: a[1] - a[0])
    return centre + cmath.rect(distance, (start + end) / 2)
