"""Surplus runs downhill to the deficits, after Goldberg and Tarjan's push-relabel.

An edge is *residual* if this node can give across it. A node in deficit stays at height 0. Any other node
stands at least one above the lowest height heard across a residual edge, and shares its surplus among the
residual edges at that lowest height. Heights do not fall.

Stale heights cost time, never correctness. While heights stay bounded, surplus only descends, so it comes
to rest. A set whose heights grow without end has every way out closed, and that is a violated cut.
"""

from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.snapshot import Snapshot

DETOUR = 8
"""The most that a node adds to its height when it speaks to its only way down.

That neighbour gains nothing by giving surplus that would come straight back, so it is told the height
of the next best way instead, as in routing's split horizon. The cap keeps the argument above true.
"""


class Gradient(Algorithm):
    """Asynchronous push-relabel, in which nodes without surplus relabel too, and split horizon is kept."""

    def __init__(self, context: NodeContext) -> None:
        super().__init__(context)
        self.height = 0
        self.lowest_with_surplus: int | None = None
        """The lowest height at which this node has held surplus since the waves last asked."""
        self._heard = dict.fromkeys(context.links, 0)
        self._told = dict.fromkeys(context.links, 0)
        self._may_rise_at_us = 0
        self._stirred = True

    def hear(self, link: Link, totals: tuple[int, ...] | None, label: int, now_us: int) -> None:
        self.ledger.merge(link.ends, totals)
        if label != self._heard[link] or self.ledger.changed:
            self._heard[link] = label
            self._stirred = True

    def label(self, link: Link) -> int:
        return self._told[link]

    def save(self, snapshot: Snapshot) -> Snapshot:
        return snapshot._replace(height=self.height)

    def restore(self, snapshot: Snapshot) -> None:
        self.height = snapshot.height

    def step(self, now_us: int) -> None:
        may_rise = now_us >= self._may_rise_at_us
        if not self._stirred or not (may_rise or self.ledger.excess > 0):
            self.deadline_us = self._may_rise_at_us if self._stirred else None
            return
        if self.ledger.excess < 0:
            self.height = 0  # it was already, unless lost state has put this node back in deficit
            changed = self._tell(None, 0)
        else:
            changed = self._descend(may_rise, now_us)
        if changed:
            self._may_rise_at_us = now_us + self.timing.pace_us
        self._stirred = self.ledger.excess > 0 or not may_rise
        self.deadline_us = self._may_rise_at_us if self._stirred else None

    def _descend(self, may_rise: bool, now_us: int) -> bool:
        """Passes surplus on and rises as needed. Returns whether neighbours were told a new height."""
        ledger = self.ledger
        if ledger.excess and (self.lowest_with_surplus is None or self.height < self.lowest_with_surplus):
            self.lowest_with_surplus = self.height
        while True:
            lowest, ways, next_lowest = self._ways_down()
            if not ledger.excess or lowest is None or (lowest >= self.height and not may_rise):
                break
            self.height = max(self.height, lowest + 1)
            self.deliver(ledger.share_among(ways), now_us)
        if not may_rise:
            return False
        if lowest is None:
            self.height += ledger.excess > 0
            return self._tell(None, DETOUR)
        self.height = max(self.height, lowest + 1)
        detour = DETOUR if next_lowest is None else min(DETOUR, max(0, next_lowest + 1 - self.height))
        return self._tell(ways[0].peer, detour)

    def _ways_down(self) -> tuple[int | None, list[End], int | None]:
        """The lowest height across a residual edge, the ends there, and any other neighbour's lowest."""
        lowest = next_lowest = None
        ways: list[End] = []
        for link, height in self._heard.items():
            if next_lowest is not None and height > next_lowest:
                continue
            for end in link.ends:
                if not end.room():
                    continue
                if lowest is None or height < lowest:
                    if ways and ways[0].peer != link.peer:
                        next_lowest = lowest
                    lowest, ways = height, [end]
                    continue
                if height == lowest:
                    ways.append(end)
                if ways[0].peer != link.peer:
                    next_lowest = height
        return lowest, ways, next_lowest

    def _tell(self, way_down: str | None, detour: int) -> bool:
        """Tells `way_down`, or everyone if there is none, a height with the detour added.

        A neighbour with no room has no use for it. Room comes only with a gift, which carries the height.
        """
        changed = False
        for link, told in self._told.items():
            height = self.height + detour if way_down is None or link.peer == way_down else self.height
            if height != told:
                self._told[link] = height
                changed = True
                if any(map(End.has_way_back, link.ends)):
                    link.announce_label()
        return changed
