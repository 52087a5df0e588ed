"""What neighbours say to each other in a staged run, and how the tallies of two subtrees add up."""

import math
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from wbagent.protocol.packet import Report, Wave
from wbagent.protocol.verdict.verdict import Verdict

Task = Literal["search", "cuts", "relax", "prove"]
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
    def is_sound(self) -> bool:
        """Whether following it keeps flows in bounds and numbers in range. An honest root's always is."""
        units = (self.epsilon, self.scale, self.tie)
        return 0 <= self.ceiling <= MOST_FLOW and all(0 <= each < _MOST_PRICE for each in units)


class Stance(NamedTuple):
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
    """With the two before it, this bounds the best flows: see `survey`."""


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


class StageTally(NamedTuple):
    surplus: int
    deficit: int
    seal: int
    nodes: _Positive
    traits: int
    survey: Survey | None
    proof: Proof | None


class StageStanding(NamedTuple):
    """A `Standing`, with the pass that it belongs to. Only the totals mean anything in another pass."""

    totals: tuple[int, ...] | None
    level: int
    """The height in a search, the side of the cuts when they are proved, and otherwise the price."""
    wave: Wave | None
    member: bool
    report: Report | None
    tally: StageTally | None
    verdict: Verdict | None
    number: Annotated[int, Meta(ge=0)]
    plan: Plan | None
    """Left out once the neighbour is known to be in this pass."""
    hops: int
    """In a proof, how many links the change that led to this price has travelled."""


def add(one: StageTally, other: StageTally) -> StageTally:
    return StageTally(
        one.surplus + other.surplus,
        one.deficit + other.deficit,
        one.seal ^ other.seal,
        one.nodes + other.nodes,
        one.traits | other.traits,
        one.survey and other.survey and add_surveys(one.survey, other.survey),
        one.proof and other.proof and Proof(*(a + b for a, b in zip(one.proof, other.proof, strict=True))),
    )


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
