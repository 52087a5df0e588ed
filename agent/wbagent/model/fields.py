"""The kinds of value that network files and node files share, beyond those of `wbfields`."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from wbagent.errors import Message, Option
from wbagent.migrations.network_files import known_version
from wbagent.model.address import parse_address
from wbagent.model.cost_function import parse_amount, parse_sigma
from wbagent.model.resolution import (
    EXACT,
    FINEST,
    MOST_STEPS,
    Quantity,
    as_quantity,
    in_steps,
    parse_resolution,
    places,
)
from wbfields import FieldError, Milliseconds, Number, Whole, parse_number


def _share(gap: Decimal) -> Decimal:
    if not 0 <= gap <= 1:
        raise ValueError(f"a gap is a share between 0 and 1 (0.001 for 0.1%), not {gap}")
    return gap


def _long_enough(round_ms: float) -> float:
    if round_ms < 0.1:
        raise ValueError(f"a round lasts at least 0.1 ms, not {round_ms:g}")
    return round_ms


def require_multiple(amount: Quantity, resolution: Decimal, *path: str | int) -> None:
    """For a supply or an initial flow, which cannot be rounded. `path` leads to it in the file."""
    try:
        in_steps(amount, resolution)
    except ValueError:
        expected = "a whole number" if resolution == 1 else f"a multiple of the resolution, {resolution:f}"
        finer = min(Decimal(1).scaleb(-places(number)) for number in (amount, resolution))
        advice: list[str | Option] = (
            ["; for such amounts, set ", Option("resolution", finer)] if finer >= FINEST else []
        )
        raise FieldError(Message(f"expected {expected}, not {amount}", *advice), *path) from None
    require_few_steps(amount, resolution, *path)


def require_few_steps(amount: Quantity, resolution: Decimal, *path: str | int) -> None:
    if not -(most := EXACT.multiply(MOST_STEPS, resolution)) <= amount <= most:
        advice = "leave it blank for no limit, or set a coarser " if path[-1] == "upper" else "set a coarser "
        cause = f"{amount} is more than 10^15 times the resolution, {resolution:f}; {advice}"
        raise FieldError(Message(cause, Option("resolution")), *path)


FileVersion = Annotated[Whole, AfterValidator(known_version)]
Amount = Annotated[Decimal, BeforeValidator(parse_amount)]
Sigma = Annotated[Decimal, BeforeValidator(parse_sigma)]
Stated = Annotated[Quantity, BeforeValidator(lambda value: as_quantity(parse_number(value)))]
"""An amount of flow that must be a multiple of its file's resolution."""
Resolution = Annotated[Decimal, BeforeValidator(parse_resolution)]
Gap = Annotated[Number, AfterValidator(_share)]
RoundLength = Annotated[Milliseconds, AfterValidator(_long_enough)]
HostAndPort = Annotated[str, AfterValidator(lambda text: str(parse_address(text)))]
