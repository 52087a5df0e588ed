"""What is asked of an algorithm that moves surplus, and what they all share."""

from abc import ABC, abstractmethod

from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.snapshot import Snapshot


class Algorithm(ABC):
    """Decides where surplus goes. By default, totals only grow and are delivered reliably."""

    def __init__(self, context: NodeContext) -> None:
        self.ledger = context.ledger
        self.links = context.links
        self.timing = context.timing
        self.link_of = context.link_of
        self.late = self.on_time = 0
        """Counts of packets, for an algorithm to which one can come too late."""
        self.deadline_us: int | None = None
        self.rests_at_us = 0
        """Until then the node counts as busy, which spares the tree a summary after every gift."""

    def hear(self, link: Link, totals: tuple[int, ...] | None, label: int, now_us: int) -> None:
        self.ledger.merge(link.ends, totals)

    @abstractmethod
    def step(self, now_us: int) -> None:
        """Acts on what has been heard. Called only once every link is synced, and until the verdict."""

    def label(self, link: Link) -> int:
        """The number that rides on each update."""
        return 0

    def may_send(self) -> bool:
        return True

    def save(self, snapshot: Snapshot) -> Snapshot:
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:  # noqa: B027 (most have nothing to restore)
        pass

    def deliver(self, gifts: list[tuple[End, int]], now_us: int) -> None:
        for end, _ in gifts:
            self.link_of[end].announce()
            self.rests_at_us = now_us + self.timing.pace_us
