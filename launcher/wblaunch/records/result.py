"""What a command found: the contents of `result.json`, and of stdout with `--json`."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from wbagent.migrations.run_files import Version
from wbagent.model.network import Network
from wbagent.store.exact_json import as_json
from wbagent.store.result import Amount, Flow, Outcome, Price, Record, Step, heading, parse_quantity
from wblaunch.records.statistics import Statistics
from wblaunch.records.steps import in_steps, in_units

MOST_STORED_STEPS = 10**31
"""Beyond any real flow. A stored number that is larger is damage."""

Limit = Literal["timeout", "max-rounds"]
Mode = Literal["run", "simulate", "collect", "check"]


class Stop(NamedTuple):
    """Why a run was ended before every agent had finished."""

    reason: str
    limit: Limit | None = None

    @classmethod
    def timeout(cls, timeout_s: float) -> Self:
        return cls(f"timed out after {timeout_s:g} s", "timeout")


class Cut(Record):
    """Nodes that must take in `shortfall` more than they can send out, or in a deficit cut the reverse.

    It proves that no solution exists.
    """

    nodes: list[str]
    shortfall: Amount


class Trouble(Record):
    """A connected set that gets too much or too little, and is as small as it can be."""

    kind: Literal["surplus", "deficit"]
    nodes: list[str]
    shortfall: Amount
    raise_upper: list[int]
    """The edges, by number, whose upper bounds hold it there."""
    reduce_lower: list[int]
    """Those whose lower bounds do."""


class Result(Record):
    version: Version = 1
    outcome: Outcome
    flows: list[Flow]
    cut: Cut | None = None
    decided_by: Literal["agents", "check"]
    rounds: int | None = None
    verdict_rounds: int | None = None
    packets: int = 0
    seconds: float = 0.0
    reason: str | None = None
    """Why the outcome is undecided, or which edges have no flow within their bounds."""
    limit: Limit | None = None
    """The limit that left it undecided, or short of the optimum, if one did."""
    unbalanced: dict[str, Amount] = Field(default_factory=dict)
    """Each closed node whose balance under `flows` is not zero."""
    warnings: list[str] = Field(default_factory=list)
    mode: Mode
    algorithm: str | None = None
    processes: int | None = None
    dropped: int = 0
    """Packets that the fault model dropped."""
    buffer_drops: int | None = None
    """Packets lost in full socket buffers, where the OS tells."""
    deficit_cut: Cut | None = None
    """Nodes that must send more than they can get. Only a component with an open node has any."""
    trouble: list[Trouble] = Field(default_factory=list)
    """Where to mend an infeasible network. In each component, the kind with fewer nodes comes first."""
    cost: float | None = None
    """Of balanced flows. Like all that follows, it is None if no edge has a cost or a count."""
    optimal: bool | None = None
    gap: float | None = None
    """The cost is proved to be at most this share of max(abs(cost), 1) above the least."""
    bound: float | None = None
    """No flows cost less. Like `gap`, it is None while no finite bound is known."""
    prices: dict[str, Price] | None = None
    """Each node's, which prove the bound. Flow runs from high prices to low."""
    statistics: Statistics | None = None
    """None without counts, with costs, if every count is 0, or if a warning says why."""
    undetermined: list[int] | None = None
    """The unmeasured edges on which other flows would fit the counts just as well. None without counts."""

    resolution: Step = 1
    """Every flow is a multiple of it: an `int` if it is whole, and else a `Decimal`."""
    release: str | None = None
    """That which made this result, such as 0.4.0. None only in a stored one that does not say."""
    owners: int | None = None
    """How many agents the network has, if it has owners. `packets` then counts the datagrams between them."""
    round_ms: float | None = None
    """The length of a simulation's round, in virtual time."""

    @model_validator(mode="after")
    def _flows_are_alike(self) -> Self:
        """JSON does not tell a whole decimal from an integer."""
        if isinstance(self.resolution, Decimal):
            vars(self)["flows"] = [
                each.model_copy(update={"flow": Decimal(each.flow)}) if isinstance(each.flow, int) else each
                for each in self.flows
            ]
        return self

    def to_json(self) -> str:
        return as_json(self.model_dump())


def heading_for(network: Network) -> dict[str, Any]:
    keys = heading(network.is_staged or network.is_priced, network.resolution, network.has_owners)
    return keys | {"owners": len(network.agents) if network.has_owners else None}


def as_flows(network: Network, values: Sequence[int]) -> list[Flow]:
    """From steps."""
    amounts = map(in_units, values, repeat(network.resolution))
    pairs = enumerate(zip(network.edges, amounts, strict=True))
    return [Flow(tail=edge.tail, head=edge.head, flow=flow, edge=number) for number, (edge, flow) in pairs]


def as_steps(network: Network, flows: Iterable[Flow]) -> list[int]:
    return [in_steps(flow.flow, network.resolution) for flow in flows]


def stored_steps(amount: object, network: Network) -> int:
    """An amount of flow as JSON gave it, in steps. Raises `ValueError` if no run could have stored it."""
    steps = in_steps(amount if type(amount) is int else parse_quantity(amount), network.resolution)
    if abs(steps) >= MOST_STORED_STEPS:
        raise ValueError(f"{amount} is out of the range of flows")
    return steps
