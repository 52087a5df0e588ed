"""What a flow costs on one edge, as the problem states it, in exact fractions."""

import math
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from wbfields import parse_number

Fit = Literal["squares", "absolute"]

MOST_PLACES = 30
LEAST_SIGMA = Decimal("1e-9")
"""With `MOST_PLACES`, it bounds the range of weights, and so the size of a price in a datagram."""

_SHORT = Context(prec=15)
_ROUNDED = Context(prec=7, rounding=ROUND_CEILING)
"""Seven digits err by less than one part in a million. Rounding up cannot make a cycle pay that did not."""


class CostFunction(NamedTuple):
    """`cost` x flow, plus `weight` x the square or the size of (flow - `target`). No count has no weight."""

    cost: Fraction = Fraction(0)
    target: Fraction = Fraction(0)
    weight: Fraction = Fraction(0)
    squares: bool = False

    def of(self, flow: int | Fraction) -> Fraction:
        miss = flow - self.target
        return self.cost * flow + self.weight * (miss * miss if self.squares else abs(miss))

    def per_step(self, resolution: Decimal) -> "CostFunction":
        """The same costs, for flows that are counted in steps of this size."""
        if resolution == 1:
            return self
        step = Fraction(resolution)
        weight = self.weight * (step * step if self.squares else step)
        return CostFunction(self.cost * step, self.target / step, weight, self.squares)

    def rounded(self) -> "CostFunction":
        """The cost function that is minimised: the same, unless its weight is no short decimal."""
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


def build_cost_function(
    cost: Decimal | None, count: Decimal | None, sigma: Decimal | None, fit: Fit
) -> CostFunction:
    """With no sigma, `squares` takes the count for its own variance, and `absolute` weighs all alike."""
    if count is None:
        return CostFunction(Fraction(cost or 0))
    target, squares = Fraction(count), fit == "squares"
    if sigma is not None:
        spread = Fraction(sigma) ** (2 if squares else 1)
    else:
        spread = max(abs(target), Fraction(1)) if squares else Fraction(1)
    return CostFunction(Fraction(cost or 0), target, 1 / spread, squares)


def parse_amount(value: object) -> Decimal:
    """A cost or a count, from a file or from a neighbour. Raises `ValueError`."""
    number = parse_number(value)
    if 10**MOST_PLACES % number.as_integer_ratio()[1]:
        raise ValueError(f"a cost or a count has at most {MOST_PLACES} decimal places; round {number}")
    return number


def parse_sigma(value: object) -> Decimal:
    sigma = parse_amount(value)
    if sigma < LEAST_SIGMA:
        bar = "positive" if sigma <= 0 else "at least 10^-9"
        raise ValueError(f"sigma must be {bar}, not {sigma}; to fix a flow, give it equal bounds")
    return sigma
