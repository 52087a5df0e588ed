"""What a flow costs on one edge, as the problem states it, in exact fractions."""

import math
from collections import deque
from collections.abc import Hashable, Sequence
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Literal, NamedTuple

Fit = Literal["squares", "absolute"]

_SHORT = Context(prec=15)
_ROUNDED = Context(prec=7, rounding=ROUND_CEILING)
"""Seven digits err by less than one part in a million. Rounding up cannot make a cycle pay that did not."""


class Tariff(NamedTuple):
    """`cost` x flow, plus `weight` x the square or the size of (flow - `target`). No count has no weight."""

    cost: Fraction = Fraction(0)
    target: Fraction = Fraction(0)
    weight: Fraction = Fraction(0)
    squares: bool = False

    def of(self, flow: int) -> Fraction:
        miss = flow - self.target
        return self.cost * flow + self.weight * (miss * miss if self.squares else abs(miss))

    def rounded(self) -> "Tariff":
        """The tariff that is minimised: the same, unless its weight is no short decimal."""
        top, bottom = self.weight.as_integer_ratio()
        if Fraction(_SHORT.divide(top, bottom)) == self.weight:
            return self
        return self._replace(weight=Fraction(_ROUNDED.divide(top, bottom)))

    @property
    def grain(self) -> int:
        """The cost of any one more unit is a whole number of 1 / `grain`."""
        parts = (self.cost, self.weight, 2 * self.weight * self.target)
        return math.lcm(*(part.denominator for part in parts))

    @property
    def last_slope(self) -> Fraction | None:
        """The cost of one more unit on top of a huge flow. None if that grows without end."""
        return None if self.squares else self.cost + self.weight


def paying_cycle(arcs: Sequence[tuple[Hashable, Hashable, Fraction]]) -> list[int]:
    """The places of arcs that form a cycle of negative cost, in order, or none. After Bellman-Ford."""
    grain = math.lcm(*(cost.denominator for _, _, cost in arcs))
    leaving: dict[Hashable, list[tuple[int, Hashable, int]]] = {}
    for place, (tail, head, cost) in enumerate(arcs):
        leaving.setdefault(tail, []).append((place, head, int(cost * grain)))
    distance: dict[Hashable, int] = {}
    reached_by: dict[Hashable, int] = {}
    queue = deque(dict.fromkeys(tail for tail, _, cost in arcs if cost < 0))
    queued, gains = set(queue), 0
    while queue:
        queued.remove(tail := queue.popleft())
        for place, head, length in leaving.get(tail, ()):
            if (nearer := distance.get(tail, 0) + length) < distance.get(head, 0):
                distance[head], reached_by[head] = nearer, place
                gains += 1
                if head not in queued:
                    queued.add(head)
                    queue.append(head)
        if gains >= len(leaving):  # looking this seldom adds only a constant to each gain
            gains = 0
            if cycle := _cycle_among(reached_by, arcs):
                return cycle
    return []


def _cycle_among(
    reached_by: dict[Hashable, int], arcs: Sequence[tuple[Hashable, Hashable, Fraction]]
) -> list[int]:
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
