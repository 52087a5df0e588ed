"""Between the user's units and steps of the resolution, for the checks.

The agents convert with `wbagent.model.resolution`, in ratios of integers. This does the same job again on
purpose, by decimal division, so that a fault in either shows as a verdict that does not survive checking.
"""

from decimal import Decimal

from wbagent.model.resolution import EXACT, Quantity, plain


def floor_steps(amount: Decimal, resolution: Decimal) -> int:
    whole, rest = EXACT.divmod(amount, resolution)  # towards 0
    return int(whole) - (rest < 0)


def ceiling_steps(amount: Decimal, resolution: Decimal) -> int:
    whole, rest = EXACT.divmod(amount, resolution)
    return int(whole) + (rest > 0)


def in_steps(amount: Quantity, resolution: Decimal) -> int:
    """Raises `ValueError` unless the amount is a whole number of steps."""
    if type(amount) is int and resolution == 1:
        return amount
    whole, rest = EXACT.divmod(amount, resolution)
    if rest:
        raise ValueError(f"{amount} is not a multiple of the resolution, {resolution:f}")
    return int(whole)


def in_units(steps: int, resolution: Decimal) -> Quantity:
    if resolution == 1:
        return steps
    if EXACT.remainder(resolution, 1):
        return plain(EXACT.multiply(resolution, steps))
    return int(resolution) * steps
