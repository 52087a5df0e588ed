"""What the three algorithms have in common, and what the core asks of them."""

from abc import ABC, abstractmethod

from wbagent.protocol.ledger import End, Ledger
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.packet import Standing


class Algorithm(ABC):
    """Decides where surplus goes. By default, totals only grow and are delivered reliably."""

    def __init__(self, ledger: Ledger, links: list[Link], timing: Timing) -> None:
        self.ledger = ledger
        self.links = links
        self.timing = timing
        self.link_of = {end: link for link in links for end in link.ends}
        self.deadline_us: int | None = None
        self.rests_at_us = 0
        """Until then the node counts as busy, which spares the tree a tally after every gift."""

    def hear(self, link: Link, standing: Standing, now_us: int) -> None:
        if standing.totals is not None:
            link.merge(standing.totals, self.ledger)

    @abstractmethod
    def step(self, now_us: int) -> None:
        """Acts on what has been heard. Called only once every link is synced, and until the verdict."""

    def level(self, link: Link) -> int:
        """The number that rides on each update."""
        return 0

    def may_send(self) -> bool:
        return True

    def deliver(self, gifts: list[tuple[End, int]], now_us: int) -> None:
        for end, _ in gifts:
            self.link_of[end].announce()
            self.rests_at_us = now_us + self.timing.pace_us
