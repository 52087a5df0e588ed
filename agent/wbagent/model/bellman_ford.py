"""Shortest distances where arcs may have negative lengths: Bellman-Ford with a queue, in exact numbers."""

import math
from collections import deque
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)
_Length = TypeVar("_Length", int, Fraction)


def relax(distances: dict[_Node, _Length], arcs: Sequence[tuple[_Node, _Node, _Length]]) -> list[int]:
    """Lowers distances by the least that leaves no head further than its tail plus the arc's length.

    A cycle of negative length makes that impossible. The places of its arcs are then returned, in order.
    """
    leaving: dict[_Node, list[tuple[int, _Node, _Length]]] = {}
    for place, (tail, head, length) in enumerate(arcs):
        leaving.setdefault(tail, []).append((place, head, length))
    reached_by: dict[_Node, int] = {}
    too_short = (tail for tail, head, length in arcs if distances[tail] + length < distances[head])
    queue = deque(dict.fromkeys(too_short))
    queued, gains = set(queue), 0
    while queue:
        queued.remove(tail := queue.popleft())
        for place, head, length in leaving.get(tail, ()):
            if (nearer := distances[tail] + length) < distances[head]:
                distances[head], reached_by[head] = nearer, place
                gains += 1
                if head not in queued:
                    queued.add(head)
                    queue.append(head)
        if gains >= len(leaving):  # looking this seldom adds only a constant to each gain
            gains = 0
            if cycle := _cycle_among(reached_by, arcs):
                return cycle
    return []


def negative_cycle(arcs: Sequence[tuple[Hashable, Hashable, Fraction]]) -> list[int]:
    """The places of arcs that form a cycle of negative cost, in order, or none."""
    grain = math.lcm(*(cost.denominator for _, _, cost in arcs))
    distances = {end: 0 for tail, head, _ in arcs for end in (tail, head)}
    return relax(distances, [(tail, head, int(cost * grain)) for tail, head, cost in arcs])


def _cycle_among(reached_by: dict[_Node, int], arcs: Sequence[tuple[_Node, _Node, object]]) -> list[int]:
    walk_of: dict[_Node, int] = {}
    for walk, node in enumerate(reached_by):
        while node in reached_by and node not in walk_of:
            walk_of[node] = walk
            node = arcs[reached_by[node]][0]
        if walk_of.get(node) == walk:
            cycle = [reached_by[node]]
            while (tail := arcs[cycle[-1]][0]) != node:
                cycle.append(reached_by[tail])
            first = cycle.index(min(cycle))
            return cycle[first::-1] + cycle[:first:-1]
    return []
