"""What neighbours say to each other in a staged run, and how the summaries of two subtrees add up."""

import math
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from wbagent.model.view import Flag, has_two_units
from wbagent.protocol.messages.packet import Wave, WaveReply
from wbagent.protocol.messages.verdict import Verdict

Task = Literal["search", "cuts", "relax", "prove", "warm", "bound"]
WARM_TASKS = ("warm", "bound")
"""`relax` and `prove` from the estimate's prices."""
_Count = Annotated[int, Meta(ge=0, lt=2**32)]
_Positive = Annotated[int, Meta(ge=1)]

MOST_FLOW = 10**30
_MOST_PRICE = 2**640
"""More than a packet can carry."""
PASSES_PER_ATTEMPT = 2**12
"""Passes are numbered on from a multiple of this. Moving to the next multiple begins the whole run again."""


class Plan(NamedTuple):
    """The root's order for one pass. The default is the first pass of an attempt."""

    task: Task = "search"
    direction: Literal[1, -1] = 1
    """Surplus moves and prices rise, or deficit moves and prices fall."""
    opens_stage: bool = False
    """The pass before this one left every node balanced."""
    epsilon: _Positive = 1
    scale: _Positive = 1
    """Prices and epsilon are whole numbers of 1 / `scale`."""
    tie: int = 0
    """What it costs, in those units, for a flow to be one unit further from where it started."""
    ceiling: int = 0
    """Stands in for the upper bound of an edge that has none. No best flow reaches it."""
    hops: int = 0
    """In a proof, how many links a change of price may travel. With 0 the prices are frozen."""

    @property
    def relaxes(self) -> bool:
        return self.task in ("relax", "warm")

    @property
    def proves(self) -> bool:
        return self.task in ("prove", "bound")

    @property
    def is_sound(self) -> bool:
        """Whether following it keeps flows in bounds and numbers in range. An honest root's always is."""
        units = (self.epsilon, self.scale, self.tie)
        return 0 <= self.ceiling <= MOST_FLOW and all(0 <= each < _MOST_PRICE for each in units)


class DualState(NamedTuple):
    """What a node takes from one pass into the next, besides its flows."""

    price: int = 0
    side: int = 0
    """1 in the set that gets too much, -1 in the set that gets too little."""


class Survey(NamedTuple):
    """What a search finds out, so that the root can plan the stages without seeing any edge."""

    shortfall: int
    """In a halt, the members' shares of it."""
    grain: _Positive
    loose: int
    """How many edges need their ties broken."""
    steepest: int
    """One unit more or less on any edge changes the cost by less than 2 to this power."""
    reach: int
    slope: int
    softness: int
    """With the two before it, this bounds the best flows: see `CostAccounting.survey`."""


class Proof(NamedTuple):
    """What the frozen flows and prices show. In a pass that has not frozen them, it is an estimate."""

    flaws: int = 0
    """Ends that break the rule which the pass is to prove."""
    pinned: int = 0
    """Those of them that belong to open nodes, whose prices cannot give way."""
    trapped: int = 0
    """The balance of the set that gets too much."""
    starved: int = 0
    cost: int = 0
    gap: int = 0


class Convergence(NamedTuple):
    """How far the estimate has come in a subtree, and the scale of the costs there."""

    height: _Count
    residual: float
    """The largest imbalance of a node, or change of a counted flow in one step."""
    edges: _Count
    """Those that are not fixed."""
    counted: _Count
    log_weight: float
    """The sum of the logarithms of the counted edges' weights."""
    cost: float

    @property
    def breadth(self) -> float:
        """1 for a mesh, and less for a long, thin network, such as a pipeline.

        There momentum needs less damping, and small residuals add up along the way to large errors of flow.
        """
        return min(1.0, max(1, self.edges) / max(1, self.height) ** 2)


class Estimate(NamedTuple):
    """Where the sender stands in the estimate. A neighbour is never more than one step behind."""

    step: int
    """-1 once it has been abandoned."""
    price: float
    previous: float
    typical: float
    """A conductance that is typical near the sender, or 0 while it knows of none."""
    convergence: Convergence | None
    """Up the tree, that of the sender's subtree. Down it, that of the whole, once the sender has heard it."""


class PassSummary(NamedTuple):
    """A subtree at rest in one pass, summed up for the root."""

    surplus: int
    deficit: int
    checksum: int
    nodes: _Positive
    flags: int
    survey: Survey | None
    proof: Proof | None
    changed: int = 0
    """How many priced flows this stage has changed."""
    violation_bits: int | None = None
    """The rule of prices holds at 2 to this power times the epsilon that the pass aimed for."""


class StagedLinkState(NamedTuple):
    """A `LinkState`, with the pass that it belongs to. Only the totals mean anything in another pass."""

    totals: tuple[int, ...] | None
    label: int
    wave: Wave | None
    member: bool
    report: WaveReply | None
    summary: PassSummary | None
    verdict: Verdict | None
    number: Annotated[int, Meta(ge=0)]
    plan: Plan | None
    """Left out once the neighbour is known to be in this pass."""
    hops: int
    """How many links the sender's change of price has come."""
    estimate: Estimate | None = None
    subtree_height: _Count | None = None
    """Beside a summary that goes up the tree."""


def add(one: PassSummary, other: PassSummary) -> PassSummary:
    bits, other_bits = one.violation_bits, other.violation_bits
    return PassSummary(
        one.surplus + other.surplus,
        one.deficit + other.deficit,
        one.checksum ^ other.checksum,
        one.nodes + other.nodes,
        with_dispute(one.flags | other.flags),
        one.survey and other.survey and add_surveys(one.survey, other.survey),
        one.proof and other.proof and Proof(*(a + b for a, b in zip(one.proof, other.proof, strict=True))),
        one.changed + other.changed,
        None if bits is None or other_bits is None else max(bits, other_bits),
    )


def is_same_summary(one: PassSummary, other: PassSummary) -> bool:
    """As far as a verdict goes. A parent need not have counted the fits or the violation."""
    fits = Flag.SQUARES | Flag.ABSOLUTE
    one, other = (each._replace(flags=each.flags | fits, violation_bits=None) for each in (one, other))
    return one == other


def with_dispute(flags: int) -> int:
    """Every node does this, and not just the root, which may lack the capability `fit`."""
    has_two_fits = flags & Flag.SQUARES and flags & Flag.ABSOLUTE
    return flags | Flag.DISPUTED if has_two_fits or has_two_units(flags) else flags


def add_surveys(one: Survey, other: Survey) -> Survey:
    return Survey(
        one.shortfall + other.shortfall,
        math.lcm(one.grain, other.grain),
        one.loose + other.loose,
        max(one.steepest, other.steepest),
        one.reach + other.reach,
        one.slope + other.slope,
        one.softness + other.softness,
    )
