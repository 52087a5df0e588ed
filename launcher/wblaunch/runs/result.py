"""What a command found: the contents of `result.json`, and of stdout with `--json`."""

import json
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from wbagent.model.network import Network
from wbagent.store.result import Flow, Outcome, Record

RESULT_VERSION = 1

Limit = Literal["timeout", "max-rounds"]
Mode = Literal["run", "simulate", "collect", "check"]


class Cut(Record):
    """Nodes that must take in `shortfall` more than they can send out. It proves that no solution exists."""

    nodes: list[str]
    shortfall: int


class Result(Record):
    version: Literal[1] = 1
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
    """The limit that left it undecided, if one did."""
    unbalanced: dict[str, int] = Field(default_factory=dict)
    """Each node whose balance under `flows` is not zero."""
    warnings: list[str] = Field(default_factory=list)
    mode: Mode
    algorithm: str | None = None
    processes: int | None = None
    dropped: int = 0
    """Packets that the fault model dropped."""
    buffer_drops: int | None = None
    """Packets lost in full socket buffers, where the OS tells."""

    def to_json(self) -> str:
        return json.dumps(self.model_dump())


def as_flows(network: Network, values: Sequence[int]) -> list[Flow]:
    pairs = enumerate(zip(network.edges, values, strict=True))
    return [Flow(tail=edge.tail, head=edge.head, flow=flow, edge=number) for number, (edge, flow) in pairs]
