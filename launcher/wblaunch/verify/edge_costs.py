"""What a flow costs, worked out afresh from the cost, count and sigma that the user stated.

It follows docs/best-answer.md, and not the agents' `CostFunction`, so that it can check that too.
"""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from wbagent.model.edge import Edge
from wbagent.model.network import Network

_SHORT, _ROUNDED = Context(prec=15), Context(prec=7, rounding=ROUND_CEILING)
"""A weight that the first cannot hold is minimised as the second has it."""
_FREE = Fraction(0)


class Cost(NamedTuple):
    """Of a flow in steps: `linear` x flow, plus `weight` x the square or the size of (flow - `target`)."""

    linear: Fraction
    weight: Fraction = Fraction(0)
    target: Fraction = Fraction(0)
    squares: bool = False

    @property
    def last(self) -> Fraction:
        """Without squares, the cost of one more step on top of a huge flow."""
        return self.linear + self.weight

    def of(self, flow: int) -> Fraction:
        if not (weight := self.weight):
            return self.linear * flow
        (top, bottom), power = self.target.as_integer_ratio(), 1 + self.squares
        fit = Fraction(
            weight.numerator * abs(flow * bottom - top) ** power, weight.denominator * bottom**power
        )
        return fit + self.linear * flow if self.linear else fit


class Slopes(NamedTuple):
    """A cost as it is minimised, in whole numbers of 1 / grain. `pull` is 2 x weight x target."""

    linear: int
    weight: int
    pull: int
    squares: bool

    @property
    def last(self) -> int:
        return self.linear + self.weight

    def change(self, flow: int, step: int) -> int:
        """What so many more steps of flow add to the cost."""
        linear, weight, pull, squares = self
        if squares:
            return (linear + weight * (2 * flow + step) - pull) * step
        miss = 2 * weight * flow - pull
        return linear * step + (abs(miss + 2 * weight * step) - abs(miss)) // 2


def edge_cost(edge: Edge, network: Network) -> Cost:
    return _cost(edge.cost, edge.count, edge.sigma, network.fit == "squares", network.resolution)


def slopes_of(costs: Iterable[Cost]) -> tuple[list[Slopes], int]:
    """And the *grain*: one more step on any of these edges costs a whole number of 1 / grain."""
    terms = [(_minimised(cost), cost.squares) for cost in costs]
    grain = math.lcm(*{bottom for parts, _ in terms for _, bottom in parts})
    slopes = []
    for parts, squares in terms:
        linear, weight, pull = [grain // bottom * top for top, bottom in parts]
        slopes.append(Slopes(linear, weight, pull, squares))
    return slopes, grain


@lru_cache(maxsize=4096)
def _cost(
    cost: Decimal | None, count: Decimal | None, sigma: Decimal | None, squares: bool, resolution: Decimal
) -> Cost:
    linear = Fraction(cost) * Fraction(resolution) if cost else _FREE
    if count is None:
        return Cost(linear)
    if sigma is not None:
        weight = _quotient(resolution, sigma, 1 + squares)
    else:
        step = Fraction(resolution)
        weight = step**2 / max(abs(Fraction(count)), Fraction(1)) if squares else step
    return Cost(linear, weight, _quotient(count, resolution), squares)


def _quotient(one: Decimal, other: Decimal, power: int = 1) -> Fraction:
    """In one step, since each `Fraction` on the way would take as long."""
    (top, bottom), (other_top, other_bottom) = one.as_integer_ratio(), other.as_integer_ratio()
    return Fraction((top * other_bottom) ** power, (bottom * other_top) ** power)


def _minimised(cost: Cost) -> tuple[tuple[int, int], ...]:
    """The terms of its `Slopes`, as ratios in their lowest terms."""
    weight, (top, bottom) = cost.weight.as_integer_ratio(), cost.target.as_integer_ratio()
    if _SHORT.divide(*weight).as_integer_ratio() != weight:
        weight = _ROUNDED.divide(*weight).as_integer_ratio()
    common = math.gcd(top := 2 * weight[0] * top, bottom := weight[1] * bottom)
    return cost.linear.as_integer_ratio(), weight, (top // common, bottom // common)
