"""What the three algorithms have in common, and what is asked of them."""

from abc import ABC, abstractmethod

from wbagent.protocol.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.memory import Memory
from wbagent.protocol.site import Site


class Algorithm(ABC):
    """Decides where surplus goes. By default, totals only grow and are delivered reliably."""

    def __init__(self, site: Site) -> None:
        self.ledger = site.ledger
        self.links = site.links
        self.timing = site.timing
        self.link_of = site.link_of
        self.late = self.on_time = 0
        """Counts of packets, for an algorithm to which one can come too late."""
        self.deadline_us: int | None = None
        self.rests_at_us = 0
        """Until then the node counts as busy, which spares the tree a tally after every gift."""

    def hear(self, link: Link, totals: tuple[int, ...] | None, level: int, now_us: int) -> None:
        self.ledger.merge(link.ends, totals)

    @abstractmethod
    def step(self, now_us: int) -> None:
        """Acts on what has been heard. Called only once every link is synced, and until the verdict."""

    def level(self, link: Link) -> int:
        """The number that rides on each update."""
        return 0

    def may_send(self) -> bool:
        return True

    def remember(self, memory: Memory) -> Memory:
        return memory

    def recall(self, memory: Memory) -> None:  # noqa: B027 (most have nothing to recall)
        pass

    def deliver(self, gifts: list[tuple[End, int]], now_us: int) -> None:
        for end, _ in gifts:
            self.link_of[end].announce()
            self.rests_at_us = now_us + self.timing.pace_us
