"""Looks for a violated cut among the nodes that `gradient` has driven high.

The root names a threshold. On first hearing the wave, each node fixes whether it is a member of the set
S of nodes at least that high, and tells its neighbours. The answers are summed up the tree. If the
shortfall of S equals the total deficit, no flows can do better, and the root calls a halt. Otherwise it
asks again, with half the lowest height at which surplus was seen.

Waves only propose. The tally decides, so a wrong threshold or a crash can waste a wave and nothing more.
"""

from wbagent.protocol.algorithms.gradient import Gradient
from wbagent.protocol.ledger import Ledger
from wbagent.protocol.links.link import Link
from wbagent.protocol.packet import Report, Wave
from wbagent.protocol.verdict.family import Family


def share_of_shortfall(ledger: Ledger, links: list[Link]) -> int:
    """A member's supply, plus what must come in from outside S, less what can go out. Only bounds count."""
    share = ledger.supply
    for link in links:
        if not link.member:
            for end in link.ends:
                share += -(end.flow() + end.room()) if end.is_tail else end.edge.low
    return share


class Waves:
    def __init__(self, gradient: Gradient, family: Family) -> None:
        self._gradient = gradient
        self._family = family
        self.wave: Wave | None = None
        self.member = False
        self.report: Report | None = None
        self.deadline_us: int | None = None
        self._newest: Wave | None = None
        self._may_ask_at_us = 0
        self._stirred = True

    @property
    def halted(self) -> bool:
        return self.wave is not None and self.wave.halt

    def hear(self, wave: Wave | None) -> None:
        """A neighbour has named another wave, or another report, than before."""
        self._stirred = True
        if wave is not None and (self._newest is None or wave[:2] > self._newest[:2]):
            self._newest = wave

    def step(self, now_us: int) -> None:
        if self._newest is not None and (self.wave is None or self._newest[:2] > self.wave[:2]):
            self._join(self._newest)
        if self._stirred and self.wave is not None and not self.wave.halt and self.report is None:
            self._answer(self.wave)
        self._stirred = False
        if self._family.parent is None and (self.wave is None or self.report is not None):
            self.deadline_us = self._may_ask_at_us
            if now_us >= self._may_ask_at_us:
                self._may_ask_at_us = now_us + self._gradient.timing.pace_us
                self._join(self._next_wave())

    def resume(self) -> None:
        """For the root, when the tally has not borne out a halt."""
        assert self.wave is not None
        self._join(Wave(self.wave.number + 1, False, self.wave.threshold))

    def _next_wave(self) -> Wave:
        if self.wave is None or self.report is None:
            return Wave(1, False, 1)
        deficit, shortfall, lowest = self.report
        if shortfall == deficit > 0:
            return self.wave._replace(halt=True)
        return Wave(
            self.wave.number + 1, False, self.wave.threshold if lowest is None else max(1, lowest // 2)
        )

    def _join(self, wave: Wave) -> None:
        if self.wave is None or wave.number != self.wave.number:
            self.member = self._gradient.height >= wave.threshold
        self.wave, self.report, self.deadline_us = wave, None, None
        self._stirred = True
        for link in self._gradient.links:
            link.announce()

    def _answer(self, wave: Wave) -> None:
        gradient, children = self._gradient, self._family.children
        reports = []
        for link in (
            gradient.links if self.member else children
        ):  # only members need their neighbours' answers
            if link.wave is None or link.wave.number != wave.number:
                return
            if link in children:
                if link.report is None:
                    return
                reports.append(link.report)
        share = share_of_shortfall(gradient.ledger, gradient.links) if self.member else 0
        reports.append(Report(max(0, -gradient.ledger.balance), share, gradient.lowest_with_surplus))
        gradient.lowest_with_surplus = None
        self.report = Report(
            sum(report.deficit for report in reports),
            sum(report.shortfall for report in reports),
            min((report.lowest for report in reports if report.lowest is not None), default=None),
        )
        if self._family.parent:
            self._family.parent.announce()
