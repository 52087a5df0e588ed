"""Finds a cycle of negative cost, by Bellman-Ford with a queue, in exact numbers."""

import math
from collections import deque
from collections.abc import Hashable, Sequence
from fractions import Fraction

_Arcs = Sequence[tuple[Hashable, Hashable, Fraction]]


def negative_cycle(costs: _Arcs) -> list[int]:
    """The places of arcs that form one, in order, or none."""
    grain = math.lcm(*(cost.denominator for _, _, cost in costs))
    arcs = [(tail, head, int(cost * grain)) for tail, head, cost in costs]
    distances = {end: 0 for tail, head, _ in arcs for end in (tail, head)}
    leaving: dict[Hashable, list[tuple[int, Hashable, int]]] = {}
    for place, (tail, head, length) in enumerate(arcs):
        leaving.setdefault(tail, []).append((place, head, length))
    reached_by: dict[Hashable, int] = {}
    too_short = (tail for tail, _, length in arcs if length < 0)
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
            if cycle := _cycle_among(reached_by, costs):
                return cycle
    return []


def _cycle_among(reached_by: dict[Hashable, int], arcs: _Arcs) -> list[int]:
    walk_of: dict[Hashable, int] = {}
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
