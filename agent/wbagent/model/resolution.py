"""Flows are whole multiples of a *resolution*. One such multiple is a *step*.

Files, results and messages are in the user's units. The protocol and the checks count steps, in integers, so
every proof holds at any resolution. This module converts between the two, and never rounds in silence.
"""

import math
from collections.abc import Iterable
from decimal import Context, Decimal, localcontext

from wbfields import MAX_NUMBER, parse_number

Quantity = int | Decimal
"""An amount of flow in the user's units: an `int` if the resolution is whole, and else a `Decimal`."""

WHOLE = Decimal(1)
"""The default resolution."""
MOST_DIGITS = 15
FINEST = Decimal(f"1e-{MOST_DIGITS}")
MOST_STEPS = MAX_NUMBER
"""In any bound, supply or count. The sizes of packets are worked out for it."""

EXACT = Context(prec=200)
"""For sums and products of quantities. The default of 28 digits could round them."""


def parse_resolution(value: object) -> Decimal:
    """Equal resolutions come out spelt alike, so they also hash alike. Raises `ValueError`."""
    number = plain(parse_number(value))
    if number <= 0:
        raise ValueError(f"a resolution is a positive number, such as 0.001, not {number}")
    top, bottom = number.as_integer_ratio()
    if 10**MOST_DIGITS % bottom or top > MAX_NUMBER:
        raise ValueError(f"a resolution has at most {MOST_DIGITS} digits and decimal places; round {number}")
    return number


def plain(number: Decimal) -> Decimal:
    """The same number with no trailing zeros after the point, and no exponent if it is whole."""
    return Decimal(int(number)) if number == number.to_integral_value() else number.normalize(EXACT)


def as_quantity(number: Decimal) -> Quantity:
    """For a number that stands alone, with no resolution to say which type it has."""
    return int(number) if number == number.to_integral_value() else number.normalize(EXACT)


def places(amount: Quantity) -> int:
    """How many decimal places it takes to write it."""
    return -int(plain(Decimal(amount)).as_tuple().exponent)


def total(amounts: Iterable[Quantity]) -> Quantity:
    """Their exact sum, with no trailing zeros."""
    with localcontext(EXACT):
        found = sum(amounts)
    return plain(found) if isinstance(found, Decimal) else found


def size(amount: Quantity) -> Quantity:
    """As `abs`, which would round a long decimal."""
    return amount.copy_abs() if isinstance(amount, Decimal) else abs(amount)


def in_units(steps: int, resolution: Decimal) -> Quantity:
    if resolution == 1:
        return steps
    amount = EXACT.multiply(steps, resolution)
    return int(amount) if resolution == resolution.to_integral_value() else plain(amount)


def in_steps(amount: Quantity, resolution: Decimal) -> int:
    """Raises `ValueError` unless the amount is a whole number of steps."""
    if type(amount) is int and resolution == 1:
        return amount
    top, bottom = _ratio(amount, resolution)
    if top % bottom:
        raise ValueError(f"{amount} is not a multiple of the resolution, {resolution:f}")
    return top // bottom


def steps_below(amount: Quantity, resolution: Decimal) -> int:
    if resolution == 1:
        return math.floor(amount)
    top, bottom = _ratio(amount, resolution)
    return top // bottom


def steps_above(amount: Quantity, resolution: Decimal) -> int:
    if resolution == 1:
        return math.ceil(amount)
    top, bottom = _ratio(amount, resolution)
    return -(-top // bottom)


def steps_nearest(amount: Decimal, resolution: Decimal) -> int:
    """Of two that are as near, the even one."""
    return round(amount if resolution == 1 else EXACT.divide(amount, resolution))


def step_name(resolution: Decimal) -> str:
    """What a flow must be, in a message."""
    return "integer" if resolution == 1 else f"multiple of {resolution:f}"


def _ratio(amount: Quantity, resolution: Decimal) -> tuple[int, int]:
    (top, bottom), (step_top, step_bottom) = amount.as_integer_ratio(), resolution.as_integer_ratio()
    return top * step_bottom, bottom * step_top
