"""Which resolution a network's own figures call for, where whole flows would lose what they say."""

from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from wbagent.errors import Message, Option
from wbagent.model.network import Network
from wbagent.model.resolution import EXACT, FINEST, MOST_STEPS, WHOLE, places

if TYPE_CHECKING:
    from wbagent.model.nodefile import NodeFile

_STEPS_PER_FIGURE = 100
"""In the smallest sigma or count. Rounding then adds next to nothing to a flow's error."""
_WIDE_SIGMA = 10
"""A count whose error is at least this loses nothing of note by being rounded to a whole number."""
_MOST_DIGITS = 12
"""Of the largest amount, that a flow is given."""
_DUST_DIGITS = 2
"""Further than this beyond them lies only the dust of floating point, such as 1e-17."""


class Figures(NamedTuple):
    """What an edge states. A supply is like the `exact` flow of an edge."""

    lower: Decimal | None = None
    upper: Decimal | None = None
    count: Decimal | None = None  # type: ignore[assignment]
    sigma: Decimal | None = None
    exact: Decimal | None = None
    """An initial flow or a supply. Like a flow between equal bounds, it cannot be rounded."""


class Precision(NamedTuple):
    """The resolution for some figures, and the finer one that they would have if their range allowed it."""

    resolution: Decimal
    wanted: Decimal


def precision_of(given: Iterable[Figures], even_if_whole: bool = False) -> Precision:
    """The largest power of ten, up to 1, that writes exact amounts and a hundredth of measured ones.

    Whole figures get 1, whatever their sigmas, unless `even_if_whole`.
    """
    figures = list(given)
    exact = [each.exact for each in figures if each.exact]
    exact += [each.lower for each in figures if each.lower and each.lower == each.upper]
    counts = [(each.count, _sigma(each.count, each.sigma)) for each in figures if each.count is not None]
    finest = finest_digit([*exact, *(count for count, _ in counts)])
    dust = finest.scaleb(-_DUST_DIGITS)
    exact = [EXACT.quantize(amount, dust) for amount in exact]
    counts = [(EXACT.quantize(count, dust), sigma) for count, sigma in counts]
    has_decimals = any(map(places, exact)) or any(places(c) and sigma < _WIDE_SIGMA for c, sigma in counts)
    if not (has_decimals or even_if_whole):
        return Precision(WHOLE, WHOLE)
    measured = (abs(figure) / _STEPS_PER_FIGURE for pair in counts for figure in pair if figure)
    wanted = _power(min(0, *(each.adjusted() for each in measured), *(-places(each) for each in exact)))
    widest = max((abs(bound) for each in figures for bound in each[:2] if bound), default=0)
    resolution = max(wanted, finest)
    while widest > resolution * MOST_STEPS:
        resolution = _power(resolution.adjusted() + 1)
    return Precision(resolution, wanted)


def finest_digit(amounts: Iterable[Decimal]) -> Decimal:
    """The place of the last digit that flows of such sizes are given, or 1 if that is coarser."""
    largest = max((amount.adjusted() for amount in amounts if amount), default=0)
    return max(FINEST, _power(min(0, largest + 1 - _MOST_DIGITS)))


def whole_flow_warnings(file: "Network | NodeFile") -> list[str]:
    """If it states no resolution, and a table of the same figures would get one.

    Its supplies are whole, or it would have been refused. A split file was warned of when it was made.
    """
    if "resolution" in file.model_fields_set or (isinstance(file, Network) and file.part):
        return []
    if (resolution := needed_resolution(file)) == 1:
        return []
    text = "flows are whole numbers, which cannot follow the decimals of its counts or fixed flows; use "
    return [Message(text, Option("resolution", resolution), ", or a resolution of 1 to keep them whole")]


def needed_resolution(file: "Network | NodeFile") -> Decimal:
    """The one that a table of its edges would be given."""
    distinct = {(edge.lower, edge.upper, edge.count, edge.sigma) for edge in file.edges}
    return precision_of(Figures(*each) for each in distinct).resolution


def _sigma(count: Decimal, sigma: Decimal | None) -> Decimal:
    """As given, or else the default of `squares`."""
    return sigma or max(abs(count), WHOLE).sqrt()


def _power(exponent: int) -> Decimal:
    return WHOLE.scaleb(exponent)
