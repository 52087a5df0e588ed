"""Looks for a violated cut among the nodes that `gradient` has driven high.

The root names a threshold. On first hearing the wave, each node fixes whether it is a member of the set
S of nodes at least that high, and tells its neighbours. The answers are summed up the tree. If the
shortfall of S equals the total deficit, no flows can do better, and the root calls a halt. Otherwise it
asks again, with half the lowest height at which surplus was seen. While the deficit is shrinking fast, or
gone, there is no cut worth looking for, and the root only counts.

Waves only propose. Termination detection decides, so a wrong threshold or a crash only wastes a wave.
"""

from wbagent.protocol.algorithms.gradient import Gradient
from wbagent.protocol.links.checksum import Frozen
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.packet import Wave, WaveReply
from wbagent.protocol.messages.snapshot import Snapshot

_NOBODY = 2**31
"""The threshold of a wave that only counts the deficit. It keeps to the tree, since it has no members."""


class CutFinder:
    """Finds none, and so never halts. This is what the paper's algorithms run with."""

    def __init__(self) -> None:
        self.wave: Wave | None = None
        self.member = False
        self.halted = False
        self.is_stuck = False
        """At the root: surplus is left, and nothing shows why."""
        self.deadline_us: int | None = None

    def hear(self, link: Link, wave: Wave | None, member: bool, report: WaveReply | None) -> None:
        pass

    def step(self, now_us: int) -> None:
        pass

    def resume(self) -> None:
        """For the root, when the summary has not borne out a halt."""

    def report_for(self, link: Link) -> WaveReply | None:
        return None

    def shortfall(self) -> int:
        """In a halt, this node's share of the shortfall of the cut."""
        return 0

    def frozen(self, link: Link) -> Frozen | None:
        """In a halt, which ends of the link are in the cut."""
        return None

    def save(self, snapshot: Snapshot) -> Snapshot:
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        pass


class WaveCutFinder(CutFinder):
    """A wave algorithm on the spanning tree (broadcast, then echo), repeated until it finds a cut."""

    def __init__(self, context: NodeContext, gradient: Gradient) -> None:
        super().__init__()
        self._context = context
        self._gradient = gradient
        self._report: WaveReply | None = None
        self._heard: dict[Link, tuple[Wave | None, WaveReply | None]] = dict.fromkeys(
            context.links, (None, None)
        )
        self._members = dict.fromkeys(context.links, False)
        self._told: set[Link] = set()
        self._newest: Wave | None = None
        self._may_ask_at_us = 0
        self._threshold = 1
        self._deficit: int | None = None
        self._stirred = True

    def hear(self, link: Link, wave: Wave | None, member: bool, report: WaveReply | None) -> None:
        if (wave, report) != self._heard[link]:
            self._heard[link] = (wave, report)
            self._stirred = True
            if wave is not None and (self._newest is None or wave[:2] > self._newest[:2]):
                self._newest = wave
        if member != self._members[link]:
            self._members[link] = member
            if self.halted:
                self._context.checksum.outdate([link])
                self._context.unsaved = True
        if member:
            self._reply(link)

    def step(self, now_us: int) -> None:
        if self._newest is not None and (self.wave is None or self._newest[:2] > self.wave[:2]):
            self._join(self._newest)
        if self._stirred and self.wave is not None and not self.halted and self._report is None:
            self._answer(self.wave)
        self._stirred = False
        if self._context.tree_links.parent is None and (self.wave is None or self._report is not None):
            self.deadline_us = self._may_ask_at_us
            if now_us >= self._may_ask_at_us:
                self._may_ask_at_us = now_us + self._context.timing.pace_us
                self._join(self._next_wave())

    def resume(self) -> None:
        assert self.wave is not None
        self._join(Wave(self.wave.number + 1, False, self.wave.threshold))

    def report_for(self, link: Link) -> WaveReply | None:
        return self._report if link is self._context.tree_links.parent else None

    def shortfall(self) -> int:
        return self._share() if self.halted else 0

    def frozen(self, link: Link) -> Frozen | None:
        return (self.wave.number, self.member, self._members[link]) if self.wave and self.halted else None

    def save(self, snapshot: Snapshot) -> Snapshot:
        return snapshot.with_links(member=[*self._members.values()])._replace(
            wave=self.wave, member=self.member
        )

    def restore(self, snapshot: Snapshot) -> None:
        self.wave, self.member = snapshot.wave, snapshot.member
        self.halted = self.wave is not None and self.wave.halt
        self._members = {link: kept.member for link, kept in zip(self._members, snapshot.links, strict=True)}

    def _next_wave(self) -> Wave:
        if self.wave is None or self._report is None:
            return Wave(1, False, _NOBODY)
        deficit, shortfall, lowest = self._report
        if shortfall == deficit > 0:
            return self.wave._replace(halt=True)
        before, self._deficit = self._deficit, deficit
        if lowest is not None:
            self._threshold = max(1, lowest // 2)
        is_slow = deficit > 0 and before is not None and 4 * deficit > 3 * before
        threshold = self._threshold if is_slow else _NOBODY
        return Wave(self.wave.number + 1, False, threshold)

    def _join(self, wave: Wave) -> None:
        if self.wave is None or wave.number != self.wave.number:
            self.member = self._was_member() if wave.halt else self._gradient.height >= wave.threshold
        if self.halted or wave.halt:
            self._context.checksum.outdate(self._context.links)
            self._context.unsaved = True
        self.wave, self.halted, self._report, self.deadline_us = wave, wave.halt, None, None
        self._stirred = True
        self._told = set(
            self._context.links if self.member or wave.halt else self._context.tree_links.children
        )
        for link in self._context.links:
            if link in self._told:
                link.announce()
            elif self._members[link]:
                self._reply(link)

    def _was_member(self) -> bool:
        """For a node that has lost its state during a halt. The checksum shows whether this guess is right.

        The set holds all surplus and no deficit, and no edge has room out of it.
        """
        if excess := self._context.ledger.excess:
            return excess > 0
        outward = (end for link, inside in self._members.items() if not inside for end in link.ends)
        return any(self._members.values()) and not any(end.room() for end in outward)

    def _reply(self, link: Link) -> None:
        """A member waits to hear which of its neighbours are. Nobody else needs that."""
        if link not in self._told and self._heard[link][0] == self.wave:
            self._told.add(link)
            link.announce()

    def _answer(self, wave: Wave) -> None:
        context, gradient = self._context, self._gradient
        children = context.tree_links.children
        reports = []
        for link in context.links if self.member else children:  # only members need their neighbours' answers
            heard, report = self._heard[link]
            if heard is None or heard.number != wave.number:
                return
            if link in children:
                if report is None:
                    return
                reports.append(report)
        # Where supplies may not add up, the surplus on its way is their sum plus what is wanted.
        want = context.ledger.want + (context.ledger.supply if context.view.goal else 0)
        reports.append(WaveReply(want, self._share(), gradient.lowest_with_surplus))
        gradient.lowest_with_surplus = None
        self._report = WaveReply(
            sum(report.outstanding for report in reports),
            sum(report.shortfall for report in reports),
            min((report.lowest for report in reports if report.lowest is not None), default=None),
        )
        if context.tree_links.parent:
            context.tree_links.parent.announce()

    def _share(self) -> int:
        """A member's supply, plus what must come in from outside S, less what can go out."""
        if not self.member:
            return 0
        outward = (end for link, inside in self._members.items() if not inside for end in link.ends)
        return self._context.ledger.supply - sum(end.outflow() + end.room() for end in outward)
