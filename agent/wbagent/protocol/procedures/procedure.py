"""What the core asks of the part that takes a node from its first flows to a verdict."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, NamedTuple

from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.messages.verdict import Verdict


class StageEnd(NamedTuple):
    """Where a stage left this node. The flows that all nodes had at the end of one stage balance."""

    stage: int
    price: Fraction
    flows: dict[int, int]
    stages_left: int
    """At most, unless the prices must start again."""


class Procedure(ABC):
    """The part of a node that moves flow and reaches the verdict. The core carries its messages."""

    def __init__(self, context: NodeContext) -> None:
        self.context = context
        self.verdict: Verdict | None = None
        self.finished: list[StageEnd] = []
        """The latest stages, oldest first."""
        self.deadline_us: int | None = None
        """When to step again, even if nothing is heard."""
        self.giving_steps = 0
        """In how many of its steps this node has given."""
        self.task, self.pass_number = "search", 0
        """The name of the present pass, and its place in the attempt."""
        self.estimated_price: Fraction | None = None
        """From the estimate, once the stages have started from it. Any prices give a bound on the cost."""

    @abstractmethod
    def hear(self, link: Link, link_state: Any, now_us: int) -> None:
        """Takes in a neighbour's newest link state, which is of the kind that `link_state` makes."""

    @abstractmethod
    def step(self, now_us: int) -> None:
        """Acts on what has been heard. Called only once every link is synced, and until the verdict."""

    @abstractmethod
    def link_state(self, link: Link, totals: tuple[int, ...] | None) -> Any:
        """All that there is to tell this neighbour."""

    @abstractmethod
    def label(self, link: Link) -> int:
        """That of the link state."""

    @abstractmethod
    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        """Takes a label alone, from a neighbour whose other news has all come. Returns whether it could."""

    @abstractmethod
    def awaited(self) -> list[Link]:
        """The links whose neighbours have to speak before this node can get on."""

    def may_send(self) -> bool:
        return True

    @property
    def lateness(self) -> tuple[int, int]:
        """How many packets came too late to count, and how many in time, where that can happen."""
        return 0, 0

    @property
    @abstractmethod
    def side(self) -> int:
        """With the verdict: 1 in the set that gets too much, -1 in the one that gets too little, else 0."""

    @property
    def price(self) -> Fraction | None:
        """In a proof of cost, this node's price."""
        return None

    @property
    @abstractmethod
    def has_offer(self) -> bool:
        """Whether the parent has a verdict."""

    @abstractmethod
    def save(self, snapshot: Snapshot) -> Snapshot:
        """Adds its own parts' fields to what the core remembers."""

    @abstractmethod
    def restore(self, snapshot: Snapshot) -> None: ...
