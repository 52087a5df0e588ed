"""What one agent reports when it ends."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from wbagent.errors import Message, Option, listed
from wbagent.model.view import Goal, Trait
from wbagent.protocol.core import Core
from wbagent.protocol.procedure import Finished
from wbagent.protocol.verdict.verdict import COST_UNIT, Verdict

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
    warnings: list[str] = Field(default_factory=list)


def result_of(
    core: Core, network: str, why_stopped: str, dropped: Mapping[str, int], duplicated: Mapping[str, int]
) -> AgentResult:
    """Where the core stands now. `why_stopped` opens the reason if it has no verdict."""
    counts: dict[str, tuple[int, int, int]] = {}
    for link in core.links:
        sent, expected, arrived = counts.get(link.peer, (0, 0, 0))
        counts[link.peer] = (sent + link.sent, expected + link.heard.expected, arrived + link.heard.arrived)
    flows = core.flows()
    verdict, goal, procedure = core.verdict or Verdict(), core.view.goal, core.procedure
    return AgentResult(
        version=2 if goal else 1,
        id=core.view.id,
        outcome=outcome_of(core.verdict),
        flows=[Flow(tail=e.tail, head=e.head, flow=flows[e.number], edge=e.number) for e in core.view.edges],
        balance=core.ledger.balance,
        **verdict_keys(verdict, goal, procedure.side, None if verdict.cost is None else procedure.price),
        stages=[as_stage(each) for each in procedure.finished[-2:]] if core.verdict is None else [],
        reason=why_stopped + _obstacle(core) if core.verdict is None else reason_of(verdict),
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


def verdict_keys(verdict: Verdict, goal: Goal | None, side: int, price: Fraction | None) -> dict[str, Any]:
    """The fields of a result that hold its proof. `side` says which cut the node is in."""
    return {
        "shortfall": verdict.shortfall or None,
        "in_cut": bool(verdict.shortfall) and side > 0,
        "deficit_shortfall": verdict.deficit_shortfall or None,
        "in_deficit_cut": bool(verdict.deficit_shortfall) and side < 0,
        "cost": cost_of(verdict),
        "optimal": None if verdict.cost is None else verdict.gap == 0,
        "gap": gap_of(verdict),
        "price": None if price is None else as_decimal(price),
        "fit": goal.fit if goal and not goal.any_solution else None,
    }


def outcome_of(verdict: Verdict | None) -> Outcome:
    if verdict is None or verdict.traits & Trait.DISPUTED:
        return "undecided"
    if verdict.shortfall or verdict.deficit_shortfall or verdict.traits & Trait.VOID:
        return "infeasible"
    return "undecided" if verdict.traits & Trait.AT_CEILING else "balanced"


def reason_of(verdict: Verdict) -> str | None:
    """For a verdict that is no answer."""
    if verdict.traits & Trait.DISPUTED:
        return "the members disagree on fit"
    if outcome_of(verdict) == "undecided":
        return (
            "the cost has no minimum at flows below 10^30: a cycle of unbounded edges pays for ever; "
            "give one of them an upper bound"
        )
    return None


def cost_of(verdict: Verdict) -> float | None:
    """Without the last digits, which are only the rounding of each edge's share."""
    return None if verdict.cost is None else round(verdict.cost / COST_UNIT, 12)


def gap_of(verdict: Verdict) -> float | None:
    if verdict.cost is None or verdict.gap is None:
        return None
    return verdict.gap / max(abs(verdict.cost), COST_UNIT)


def as_stage(finished: Finished) -> FinishedStage:
    flows = {str(edge): flow for edge, flow in finished.flows.items()}
    return FinishedStage(stage=finished.stage, price=as_decimal(finished.price), flows=flows)


def as_decimal(price: Fraction) -> str:
    """In full. Its denominator divides a power of ten, and has at least as many bits as that has zeros."""
    places = min(price.denominator.bit_length(), 300)  # all that a `Price` holds, and a sound one needs
    whole, rest = divmod(abs(price.numerator) * 10**places // price.denominator, 10**places)
    return f"{'-' * (price < 0)}{whole}.{rest:0{places}}".rstrip("0").removesuffix(".")


def lateness(cores: Iterable[Core]) -> str | None:
    """Advice, if most packets of `desired-flow` come too late to count."""
    counts = [core.procedure.lateness for core in cores]
    if sum(late for late, _ in counts) > max(50, sum(on_time for _, on_time in counts)):
        return Message(
            "most packets come after their half-round and count as dropped; raise ",
            Option("round_ms"),
            " on every node",
        )
    return None


def _obstacle(core: Core) -> str:
    if core.is_stranded():
        return "; the others decided on flows that were then lost with a node's state"
    if silent := core.waiting_for():
        return f"; still waiting for {listed(silent)}"
    return ""
