"""What the core asks of the part that takes a node from its first flows to a verdict."""

from abc import ABC, abstractmethod
from typing import Any

from wbagent.protocol.links.link import Link
from wbagent.protocol.memory import Memory
from wbagent.protocol.site import Site


class Procedure(ABC):
    def __init__(self, site: Site) -> None:
        self.site = site
        self.verdict: int | None = None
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
    def in_cut(self) -> bool: ...

    @property
    @abstractmethod
    def has_offer(self) -> bool:
        """Whether the parent has a verdict."""

    @abstractmethod
    def remember(self, memory: Memory) -> Memory:
        """Adds its own parts' fields to what the core remembers."""

    @abstractmethod
    def recall(self, memory: Memory) -> None: ...
