"""What a command found: the contents of `result.json`, and of stdout with `--json`."""

import json
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from wbagent.model.network import Network
from wbagent.store.result import Flow, Outcome, Price, Record

RESULT_VERSION = 2
"""The newest. See `result_version`."""

Limit = Literal["timeout", "max-rounds"]
Mode = Literal["run", "simulate", "collect", "check"]


class Cut(Record):
    """Nodes that must take in `shortfall` more than they can send out, or in a deficit cut the reverse.

    It proves that no solution exists.
    """

    nodes: list[str]
    shortfall: int


class Trouble(Record):
    """A connected set that gets too much or too little, and is as small as it can be."""

    kind: Literal["surplus", "deficit"]
    nodes: list[str]
    shortfall: int
    raise_upper: list[int]
    """The edges, by number, whose upper bounds hold it there."""
    reduce_lower: list[int]
    """Those whose lower bounds do."""


class Result(Record):
    version: Literal[1, 2] = 1
    outcome: Outcome
    flows: list[Flow]
    cut: Cut | None = None
    decided_by: Literal["agents", "check"]
    rounds: int | None = None
    verdict_rounds: int | None = None
    packets: int = 0
    seconds: float = 0.0
    reason: str | None = None
    """Why the outcome is undecided, or which edges have no integer in their bounds."""
    limit: Limit | None = None
    """The limit that left it undecided, or short of the optimum, if one did."""
    unbalanced: dict[str, int] = Field(default_factory=dict)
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

    def to_json(self) -> str:
        return json.dumps(self.model_dump())


def result_version(network: Network) -> Literal[1, 2]:
    """2 where a reader of version 1 would misjudge the result."""
    return 2 if network.is_staged or network.is_priced else 1


def as_flows(network: Network, values: Sequence[int]) -> list[Flow]:
    pairs = enumerate(zip(network.edges, values, strict=True))
    return [Flow(tail=edge.tail, head=edge.head, flow=flow, edge=number) for number, (edge, flow) in pairs]
