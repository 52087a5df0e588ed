"""A node's limit on the edges that enter it from one neighbour, which gives a head a say in their bounds."""

from decimal import Decimal
from typing import NamedTuple

from pydantic import Field

from wbagent.model.edge import UpperBound
from wbagent.model.fields import require_few_steps
from wbagent.model.resolution import in_units, step_name, steps_above, steps_below
from wbfields import MAX_NUMBER, FieldError, Name, Number, Section


class Limit(NamedTuple):
    """In steps. None leaves that bound to the tail."""

    low: int | None = None
    high: int | None = None

    @property
    def is_sound(self) -> bool:
        """Whether a file could have held it."""
        bounds = [each for each in self if each is not None]
        return bounds == sorted(bounds) and all(abs(each) <= MAX_NUMBER for each in bounds)

    def nearest(self, flow: int) -> int:
        """The flow, moved into the limit."""
        flow = flow if self.high is None else min(flow, self.high)
        return flow if self.low is None else max(flow, self.low)

    def interval(self, resolution: Decimal) -> str:
        low, high = ("no limit" if each is None else in_units(each, resolution) for each in self)
        return f"[{low}, {high}]"


NO_LIMIT = Limit()


class Incoming(Section):
    """One entry of a node file's `incoming`, in the user's units."""

    tail: Name = Field(validation_alias="from", serialization_alias="from")
    lower: Number | None = None
    upper: UpperBound = None

    def in_steps(self, resolution: Decimal) -> Limit:
        return Limit(
            None if self.lower is None else steps_above(self.lower, resolution),
            None if self.upper is None else steps_below(self.upper, resolution),
        )

    def require_usable(self, resolution: Decimal, *path: str | int) -> None:
        """Raises `FieldError` if it limits nothing, or allows nothing."""
        require_few_steps(self.lower or 0, resolution, *path, "lower")
        require_few_steps(self.upper or 0, resolution, *path, "upper")
        low, high = limit = self.in_steps(resolution)
        if limit == NO_LIMIT:
            raise FieldError(f"this limit on edges from {self.tail} has neither lower nor upper", *path)
        if low is not None and high is not None and low > high:
            raise FieldError(f"there is no {step_name(resolution)} in [{self.lower}, {self.upper}]", *path)
