"""What one agent reports when it ends."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from wbagent.errors import Message, Option, listed
from wbagent.migrations.run_files import Version, version_of
from wbagent.model.resolution import FINEST, Quantity, as_quantity, in_units, parse_resolution
from wbagent.model.view import Flag, Goal
from wbagent.protocol.core import Core
from wbagent.protocol.messages.verdict import COST_UNIT, Verdict
from wbagent.protocol.procedures.procedure import StageEnd
from wbagent.release import __version__
from wbfields import shown

Outcome = Literal["balanced", "infeasible", "undecided"]
EXIT_STATUS: dict[Outcome, int] = {"balanced": 0, "infeasible": 3, "undecided": 4}

_MOST_AMOUNT = 10**46
"""Beyond any real flow, at any resolution. A stored number that is larger is damage."""
_MOST_PLACES = 300
"""All that a `Price` holds, and that a sound one needs."""
_ENDLESS_PLACES = 150
"""Of a price that is no finite decimal. The error is far below the least cost that a proof tells apart."""


def parse_quantity(value: object) -> Quantity:
    """A float stands for the decimal that it prints as. Raises `ValueError`."""
    if type(value) is int and -_MOST_AMOUNT < value < _MOST_AMOUNT:
        return value
    if isinstance(value, bool) or not isinstance(value, Integral | float | Decimal):
        raise ValueError(f"expected a number, not {shown(value)}")
    number = Decimal(str(value))
    if not number.is_finite() or not (number == 0 or FINEST <= number.copy_abs() < _MOST_AMOUNT):
        raise ValueError(f"{shown(value)} is out of the range of flows")
    return number if isinstance(value, Decimal) else as_quantity(number)


def _as_number(amount: Quantity) -> float:
    """For pydantic's own JSON, which would quote a decimal. `exact_json` keeps more than a float's digits."""
    return amount if isinstance(amount, int) else float(amount)


Amount = Annotated[
    Quantity,
    PlainValidator(parse_quantity),
    PlainSerializer(_as_number, return_type=int | float, when_used="json"),
]
"""An amount of flow, in the user's units."""
Step = Annotated[Amount, AfterValidator(lambda value: as_quantity(parse_resolution(value)))]
"""A resolution."""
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
    """The packets between an agent and one that it has a link to or from."""

    sent: int
    dropped: int
    """Of those sent, by the shim."""
    duplicated: int
    expected: int
    """How many of the neighbour's packets should have come, going by their sequence numbers."""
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

    version: Version = 1
    id: str
    outcome: Outcome
    flows: list[Flow]
    balance: Amount
    shortfall: Amount | None = None
    """Of this node's connected component, if the agents proved it infeasible."""
    in_cut: bool = False
    deficit_shortfall: Amount | None = None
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
    """Why the outcome is undecided, or which edge has no flow within its bounds."""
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
    resolution: Step = 1
    """Every flow is a multiple of it."""
    stuck: bool = False
    """The agents gave up, since their rule had stopped giving the surplus that was left."""
    giving_steps: int | None = None
    """In how many steps it gave, since it last started."""
    bytes_sent: int | None = None
    """Since then, in the payloads of its datagrams."""
    estimated_price: Price | None = None
    """The price that the stages started from, if there was an estimate. It often proves the better bound."""
    release: str | None = None
    """That of the agent, such as 0.4.0. None only in a stored result that does not say."""


class OwnerResult(AgentResult):
    """An owner's line. Its outcome is the worst of its nodes', and its flows are those of all their edges."""

    nodes: list[AgentResult]
    """A district may lie in several components, and each has a verdict of its own."""


def heading(has_stages: bool, resolution: Decimal, has_owners: bool = False) -> dict[str, Any]:
    """The keys that say how to read a result or a log, and what wrote it."""
    version = version_of(has_stages, resolution, has_owners)
    return {"version": version, "release": __version__, "resolution": as_quantity(resolution)}


def result_of(
    core: Core,
    network: str,
    why_stopped: str,
    traffic: dict[str, Traffic],
    flow_of: Callable[..., Flow] = Flow,
) -> AgentResult:
    """Where the core stands now. `why_stopped` opens the reason if it has no verdict."""
    flows, resolution = core.flows(), core.view.resolution
    verdict, goal, procedure = core.verdict or Verdict(), core.view.goal, core.procedure
    return AgentResult(
        **heading(goal is not None, resolution),
        id=core.view.id,
        outcome=outcome_of(core.verdict),
        flows=[
            flow_of(tail=e.tail, head=e.head, flow=in_units(flows[e.number], resolution), edge=e.number)
            for e in core.view.edges
        ],
        balance=in_units(core.ledger.balance, resolution),
        **verdict_keys(verdict, goal, procedure.side, procedure.price, resolution),
        stages=[
            FinishedStage(**stage_keys(each, resolution))
            for each in procedure.finished[-2:]
            if core.verdict is None
        ],
        reason=why_stopped + _obstacle(core) if core.verdict is None else reason_of(verdict),
        waiting_for=core.waiting_for() if core.verdict is None else [],
        network=network,
        algorithm=core.view.algorithm,
        stuck=bool(verdict.flags & Flag.STUCK),
        giving_steps=procedure.giving_steps,
        estimated_price=estimated_price_of(core),
        traffic=traffic,
    )


def verdict_keys(
    verdict: Verdict, goal: Goal | None, side: int, price: Fraction | None, resolution: Decimal
) -> dict[str, Any]:
    """The fields of a result that hold its proof. `side` says which cut the node is in."""
    return {
        "shortfall": in_units(verdict.shortfall, resolution) or None,
        "in_cut": bool(verdict.shortfall) and side > 0,
        "deficit_shortfall": in_units(verdict.deficit_shortfall, resolution) or None,
        "in_deficit_cut": bool(verdict.deficit_shortfall) and side < 0,
        "cost": cost_of(verdict),
        "optimal": None if verdict.cost is None else verdict.gap == 0,
        "gap": gap_of(verdict),
        "price": None if price is None or verdict.cost is None else price_text(price, resolution),
        "fit": goal.fit if goal and not goal.any_solution else None,
    }


def outcome_of(verdict: Verdict | None) -> Outcome:
    if verdict is None or verdict.flags & (Flag.DISPUTED | Flag.STUCK):
        return "undecided"
    if verdict.shortfall or verdict.deficit_shortfall or verdict.flags & Flag.VOID:
        return "infeasible"
    return "undecided" if verdict.flags & Flag.AT_CEILING else "balanced"


def reason_of(verdict: Verdict) -> str | None:
    """For a verdict that is no answer."""
    if verdict.flags & Flag.DISPUTED:
        return "the members disagree on fit"
    if verdict.flags & Flag.STUCK:
        return (
            "the algorithm is stuck: the nodes whose balance is positive hold surplus that they do not give"
        )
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


def estimated_price_of(core: Core) -> str | None:
    price = core.procedure.estimated_price
    return None if price is None else price_text(price, core.view.resolution)


def stage_keys(finished: StageEnd, resolution: Decimal) -> dict[str, Any]:
    """Those of a `FinishedStage`."""
    flows = {str(edge): in_units(flow, resolution) for edge, flow in finished.flows.items()}
    return {"stage": finished.stage, "price": price_text(finished.price, resolution), "flows": flows}


def price_text(price: Fraction, resolution: Decimal) -> str:
    """From the price of a step, that of a unit, in full. Only a resolution such as 3 makes that endless."""
    top, bottom = (price if resolution == 1 else price / Fraction(resolution)).as_integer_ratio()
    places = min(bottom.bit_length(), _MOST_PLACES)  # a divisor of 10^n has at least as many bits as it needs
    if 10**places % bottom:
        places = _ENDLESS_PLACES
    whole, rest = divmod(abs(top) * 10**places // bottom, 10**places)
    return f"{'-' * (top < 0)}{whole}.{rest:0{places}}".rstrip("0").removesuffix(".")


def step_price(text: str | None, resolution: Decimal) -> Fraction:
    """The price of one step, from that of a unit. None stands for 0."""
    return Fraction(text or 0) if resolution == 1 else Fraction(text or 0) * Fraction(resolution)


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
