"""What many intervals came to: the contents of `intervals.json`."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from wbagent.store.result import Outcome, Record

_Finite = Annotated[float, Field(gt=-1e100, lt=1e100)]


class EdgeKey(NamedTuple):
    """Tells an edge from the others, in whichever interval it is."""

    tail: str
    head: str
    name: str | None
    twin: int
    """How many edges before it in its interval have the same ends and name."""


def edge_keys(edges: Iterable[tuple[str, str, str | None]]) -> list[EdgeKey]:
    """For the tail, head and name of each edge of one interval."""
    seen: Counter[tuple[str, str, str | None]] = Counter()
    keys = []
    for edge in edges:
        keys.append(EdgeKey(*edge, seen[edge]))
        seen[edge] += 1
    return keys


class Interval(Record):
    """One interval's outcome, and its global test if it had one."""

    label: str
    outcome: Outcome
    chi_square: _Finite | None = None
    degrees_of_freedom: Annotated[int, Field(ge=0)] | None = None
    p_value: Annotated[float, Field(ge=0, le=1)] | None = None


class Finding(Record):
    """A meter that drifted or a node that leaked, over a stretch of intervals."""

    finding: int
    """Its number, from 1. Explanations that the readings cannot tell apart share one."""
    kind: Literal["meter", "leak"]
    name: str
    since: str
    until: str | None
    """The last interval that it touched. None while it lasts."""
    size: _Finite
    """The share by which a meter reads high, or the flow that leaks. A negative leak is an inflow."""
    z: _Finite
    edge: EdgeKey | None = None
    """A meter's. Like the next, it is no column of `findings.csv`."""
    stuck_at: _Finite | None = None
    """The reading that a meter repeated."""


class Index(Record):
    version: Literal[1] = 1
    column: str
    folders: dict[str, Annotated[str, Field(pattern=r"^[a-z0-9-]+$")]]
    """By label, for each interval that was run and has one."""
    intervals: list[Interval] = Field(default_factory=list)
    """Those that were run, the earliest first."""
    not_begun: Annotated[int, Field(ge=0)] = 0
    findings: list[Finding] | None = None
    """None if none were looked for. A note then says why, unless there are no counts or only one interval."""
    notes: list[str] = Field(default_factory=list)
    """Whole sentences on the findings, and on what was left out of them."""
