"""What one agent reports when it ends."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from wbagent.model.network import listed
from wbagent.protocol.core import Core

Outcome = Literal["balanced", "infeasible", "undecided"]
EXIT_STATUS: dict[Outcome, int] = {"balanced": 0, "infeasible": 3, "undecided": 4}


Amount = Annotated[int, Field(gt=-(10**31), lt=10**31)]
"""Wide enough for any real flow. A stored number beyond it is damage."""
Price = Annotated[str, Field(pattern=r"^-?[0-9]{1,300}(\.[0-9]{1,300})?$")]
"""An exact decimal, as text: a JSON number would lose the digits that the proof rests on."""


class Record(BaseModel):
    """Output that is stored as JSON. Unknown keys are passed over, so that later releases can add some."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True, defer_build=True)


class Flow(Record):
    """The flow on one edge."""

    tail: str = Field(validation_alias="from", serialization_alias="from")
    head: str = Field(validation_alias="to", serialization_alias="to")
    flow: Amount
    edge: int
    """The edge's place in the network file, from 0. It tells parallel edges apart."""


class Traffic(Record):
    """The packets between an agent and one neighbour."""

    sent: int
    dropped: int
    """Of those sent, by the shim."""
    duplicated: int
    expected: int
    """How many of the neighbour's packets should have come, going by their serial numbers."""
    arrived: int


class FinishedStage(Record):
    """A node's flows and price at the end of a stage. All nodes' flows of one stage balance."""

    stage: int
    """Later stages have greater numbers."""
    price: Price
    flows: dict[str, Amount]
    """By edge number."""


class AgentResult(Record):
    """An agent's verdict, and its view of its own edges."""

    version: Literal[1, 2] = 1
    """2 from a network with stages."""
    id: str
    outcome: Outcome
    flows: list[Flow]
    balance: int
    shortfall: int | None = None
    """Of this node's connected component, if the agents proved it infeasible."""
    in_cut: bool = False
    deficit_shortfall: int | None = None
    """The same for a set that must send more than it can get."""
    in_deficit_cut: bool = False
    cost: float | None = None
    """Of this node's connected component. Like the next three, it is None if nothing was optimised."""
    optimal: bool | None = None
    gap: float | None = None
    """The cost is proved to be at most this share of max(abs(cost), 1) above the least."""
    price: Price | None = None
    fit: str | None = None
    """How it weighed counts, unless it was after any solution."""
    stages: list[FinishedStage] = Field(default_factory=list)
    """Without a verdict, the last two stages that it has seen finished."""
    waiting_for: list[str] = Field(default_factory=list)
    """Without a verdict, the neighbours that have not been met or have fallen silent."""
    reason: str | None = None
    """Why the outcome is undecided, or which edge has no integer in its bounds."""
    network: str
    """A fingerprint of the problem."""
    algorithm: str
    seconds: float = 0.0
    traffic: dict[str, Traffic] = Field(default_factory=dict)
    ignored: dict[str, int] = Field(default_factory=dict)
    """Datagrams that were not acted on, by kind."""
    buffer_drops: int | None = None
    """Datagrams lost because the socket's buffer was full, where the OS tells."""


def result_of(
    core: Core, network: str, why_stopped: str, dropped: Mapping[str, int], duplicated: Mapping[str, int]
) -> AgentResult:
    """Where the core stands now. `why_stopped` opens the reason if it has no verdict."""
    counts: dict[str, tuple[int, int, int]] = {}
    for link in core.links:
        sent, expected, arrived = counts.get(link.peer, (0, 0, 0))
        counts[link.peer] = (sent + link.sent, expected + link.heard.expected, arrived + link.heard.arrived)
    flows = core.flows()
    return AgentResult(
        id=core.view.id,
        outcome=outcome_of(core.verdict),
        flows=[Flow(tail=e.tail, head=e.head, flow=flows[e.number], edge=e.number) for e in core.view.edges],
        balance=core.ledger.balance,
        shortfall=core.verdict or None,
        in_cut=core.procedure.in_cut,
        reason=why_stopped + _obstacle(core) if core.verdict is None else None,
        waiting_for=core.waiting_for() if core.verdict is None else [],
        network=network,
        algorithm=core.view.algorithm,
        traffic={
            peer: Traffic(
                sent=sent,
                dropped=dropped.get(peer, 0),
                duplicated=duplicated.get(peer, 0),
                expected=expected,
                arrived=arrived,
            )
            for peer, (sent, expected, arrived) in counts.items()
        },
    )


def outcome_of(verdict: int | None) -> Outcome:
    return "undecided" if verdict is None else "infeasible" if verdict else "balanced"


def lateness(cores: Iterable[Core]) -> str | None:
    """Advice, if most packets of `desired-flow` come too late to count."""
    counts = [core.procedure.lateness for core in cores]
    if sum(late for late, _ in counts) > max(50, sum(on_time for _, on_time in counts)):
        return "most packets come after their half-round and count as dropped; raise --round-ms on every node"
    return None


def _obstacle(core: Core) -> str:
    if core.is_stranded():
        return "; the others decided on flows that were then lost with a node's state"
    if silent := core.waiting_for():
        return f"; still waiting for {listed(silent)}"
    return ""
