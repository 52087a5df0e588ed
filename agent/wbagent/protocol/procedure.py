"""What the core asks of the part that takes a node from its first flows to a verdict."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, NamedTuple

from wbagent.protocol.links.link import Link
from wbagent.protocol.memory import Memory
from wbagent.protocol.site import Site
from wbagent.protocol.verdict.verdict import Verdict


class Finished(NamedTuple):
    """Where a stage left this node. The flows that all nodes had at the end of one stage balance."""

    stage: int
    price: Fraction
    flows: dict[int, int]


class Procedure(ABC):
    def __init__(self, site: Site) -> None:
        self.site = site
        self.verdict: Verdict | None = None
        self.finished: list[Finished] = []
        """The latest stages, oldest first."""
        self.deadline_us: int | None = None
        """When to step again, even if nothing is heard."""

    @abstractmethod
    def hear(self, link: Link, standing: Any, now_us: int) -> None:
        """Takes in a neighbour's newest standing, which is of the kind that `standing` makes."""

    @abstractmethod
    def step(self, now_us: int) -> None:
        """Acts on what has been heard. Called only once every link is synced, and until the verdict."""

    @abstractmethod
    def standing(self, link: Link, totals: tuple[int, ...] | None) -> Any:
        """All that there is to tell this neighbour."""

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
    def remember(self, memory: Memory) -> Memory:
        """Adds its own parts' fields to what the core remembers."""

    @abstractmethod
    def recall(self, memory: Memory) -> None: ...
