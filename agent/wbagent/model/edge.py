"""An edge as a file states it, and in steps of that file's resolution."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Annotated, Self

from msgspec import Struct
from pydantic import BeforeValidator, FailFast, Field, model_validator

from wbagent.model import limits
from wbagent.model.cost_function import CostFunction, Fit, build_cost_function
from wbagent.model.fields import Amount, Sigma, Stated, require_few_steps, require_multiple
from wbagent.model.resolution import (
    WHOLE,
    Quantity,
    in_steps,
    in_units,
    step_name,
    steps_above,
    steps_below,
    steps_nearest,
)
from wbfields import FieldError, Name, Number, RangeError, Section, is_blank, parse_name, parse_number

_DEFAULT_LOWER, _DEFAULT_LOWER_IF_COUNTED = Decimal(1), Decimal(0)


def is_infinite(value: object) -> bool:
    return str(value).strip().lower().removeprefix("+") in ("inf", ".inf", "infinity", "∞")


def parse_upper_bound(value: object) -> Decimal | None:
    try:
        return None if value is None else parse_number(value)
    except ValueError as error:
        if is_infinite(value):
            return None
        if isinstance(error, RangeError) and not str(value).strip().startswith("-"):
            raise ValueError(f"{error}; for no limit, write inf or leave it blank") from None
        raise


UpperBound = Annotated[Decimal | None, BeforeValidator(parse_upper_bound)]


def _edge_name(value: object) -> str | None:
    return None if isinstance(value, str) and not value.strip() else parse_name(value, "name")


def _zero_floor_if_counted(edges: Sequence[object]) -> Sequence[object]:
    """Spells out the default lower bound of 0, for edges as a file has them or as Python builds them."""

    def lacks(edge: object, key: str) -> bool:
        return is_blank(key, edge.get(key) if isinstance(edge, dict) else getattr(edge, key, None))

    def floored(edge: object) -> object:
        if isinstance(edge, Edge):
            return edge.model_copy(update={"lower": Decimal(0)})
        return edge | {"lower": 0} if isinstance(edge, dict) else edge

    if all(lacks(edge, "count") for edge in edges):
        return edges
    return tuple(floored(edge) if lacks(edge, "lower") else edge for edge in edges)


def _edges_to_check(edges: object) -> object:
    if isinstance(edges, Iterator):
        edges = tuple(edges)
    if not isinstance(edges, list | tuple):
        return edges
    if len(edges) > limits.MAX_EDGES:
        raise ValueError(limits.too_many_edges())
    return limits.counted(_zero_floor_if_counted(edges), "edges checked")


class Edge(Section):
    """A directed edge, in the user's units.

    `lower` and `upper` are as written. `low` and `high` are the multiples of its network's resolution that
    they allow, which are integers for an edge that is in no network.
    """

    tail: Name = Field(validation_alias="from", serialization_alias="from")
    head: Name = Field(validation_alias="to", serialization_alias="to")
    lower: Number | None = None
    upper: UpperBound = None
    initial: Stated | None = None
    cost: Amount | None = None
    count: Amount | None = None
    sigma: Sigma | None = None
    name: Annotated[str | None, BeforeValidator(_edge_name)] = None

    @property
    def resolution(self) -> Decimal:
        return WHOLE

    @property
    def lower_or_default(self) -> Decimal:
        if self.lower is None:
            return _DEFAULT_LOWER if self.count is None else _DEFAULT_LOWER_IF_COUNTED
        return self.lower

    @property
    def low(self) -> Quantity:
        resolution = self.resolution
        return in_units(steps_above(self.lower_or_default, resolution), resolution)

    @property
    def high(self) -> Quantity | None:
        resolution = self.resolution
        return None if self.upper is None else in_units(steps_below(self.upper, resolution), resolution)

    @property
    def start(self) -> Quantity:
        """The flow before any agent has acted."""
        return in_units(self.in_steps().start, self.resolution)

    @property
    def is_priced(self) -> bool:
        return bool(self.cost) or self.count is not None

    @property
    def interval(self) -> str:
        return f"[{self.lower_or_default}, {'no limit' if self.upper is None else self.upper}]"

    @property
    def emptiness(self) -> str | None:
        """What to say of an edge that no flow fits, after naming it."""
        if self.upper is None or self.low <= self.upper:
            return None
        return f"has no {step_name(self.resolution)} in {self.interval}"

    def allows(self, flow: Quantity) -> bool:
        return self.low <= flow and (self.upper is None or flow <= self.upper)

    def nearest(self, flow: Quantity) -> Quantity:
        """The flow, moved into the bounds."""
        return max(self.low, flow if self.high is None else min(flow, self.high))

    def cost_function(self, fit: Fit) -> CostFunction:
        return build_cost_function(self.cost, self.count, self.sigma, fit)

    def in_steps(self) -> "StepEdge":
        resolution = self.resolution
        low = start = steps_above(self.lower_or_default, resolution)
        high = None if self.upper is None else steps_below(self.upper, resolution)
        if self.initial is not None:
            start = in_steps(self.initial, resolution)
        elif self.count is not None:
            start = steps_nearest(self.count, resolution)
            start = max(low, start if high is None else min(start, high))
        return StepEdge(self.tail, self.head, low, high, start, self)

    def with_resolution(self, resolution: Decimal) -> "Edge":
        """The same edge, as a network of that resolution holds it."""
        if resolution == self.resolution:
            return self
        if resolution == 1:
            return Edge.model_construct(self.model_fields_set.copy(), **vars(self))
        edge = object.__new__(_SteppedEdge)  # as unpickling does, in a third of the time of `model_construct`
        state = {"__dict__": dict(vars(self)), "__pydantic_private__": {"_resolution": resolution}}
        edge.__setstate__(state | {"__pydantic_fields_set__": self.model_fields_set.copy()})
        return edge

    def spelt_out(self) -> "Edge":
        """With its lower bound stated, since the default depends on the rest of its file."""
        return self.model_copy(update={"lower": self.lower_or_default}) if self.lower is None else self

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.sigma is not None and self.count is None:
            raise FieldError("sigma is the error of a count, and this edge has no count", "sigma")
        if (flow := self.initial) is not None and (
            flow < self.lower_or_default or (self.upper is not None and flow > self.upper)
        ):
            raise FieldError(f"the initial flow {flow} is outside {self.interval}", "initial")
        return self


class _SteppedEdge(Edge):
    """An edge whose resolution is not 1. A private attribute on `Edge` itself would slow every read."""

    _resolution: Decimal = WHOLE

    @property
    def resolution(self) -> Decimal:
        return self.__pydantic_private__["_resolution"]  # type: ignore[index, no-any-return]


class StepEdge(Struct, frozen=True):
    """An edge whose flows are counted in steps of its resolution, as the protocol and the checks have it."""

    tail: str
    head: str
    low: int
    high: int | None
    start: int
    stated: Edge

    def allows(self, flow: int) -> bool:
        return self.low <= flow and (self.high is None or flow <= self.high)

    def nearest(self, flow: int) -> int:
        """The flow, moved into the bounds."""
        return max(self.low, flow if self.high is None else min(flow, self.high))

    def cost_function(self, fit: Fit) -> CostFunction:
        return self.stated.cost_function(fit).per_step(self.stated.resolution)


def resolved(edges: Sequence[Edge], resolution: Decimal) -> tuple[Edge, ...]:
    """A file's edges at its resolution. Raises `FieldError` for one that does not suit it."""
    is_fine = resolution < 1  # or else no number that a file can hold has too many steps
    for place, edge in enumerate(edges):
        if edge.initial is not None:
            require_multiple(edge.initial, resolution, "edges", place, "initial")
        for key in ("lower", "upper", "count") if is_fine else ():
            require_few_steps(getattr(edge, key) or 0, resolution, "edges", place, key)
    return tuple(edge.with_resolution(resolution) for edge in edges)


Edges = Annotated[tuple[Edge, ...], FailFast(), BeforeValidator(_edges_to_check)]
