"""The procedure for a network that only has to balance: one algorithm, run until one summary decides.

A node is at rest when its balance is zero or a wave has halted it. Under a zero checksum, no imbalance means
balanced. An imbalance of twice the shortfall means infeasible, with flows that cannot be bettered.
"""

from wbagent.model.view import Flag
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.packet import STUCK, LinkState, SubtreeSummary
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.messages.verdict import Verdict
from wbagent.protocol.procedures.balancing import Balancing
from wbagent.protocol.procedures.procedure import Procedure
from wbagent.protocol.termination.convergecast import Convergecast


def _add(one: SubtreeSummary, other: SubtreeSummary) -> SubtreeSummary:
    return SubtreeSummary(
        one.imbalance + other.imbalance, one.shortfall + other.shortfall, one.checksum ^ other.checksum
    )


class Plain(Procedure):
    """Balancing, with termination detection on top."""

    def __init__(self, context: NodeContext) -> None:
        super().__init__(context)
        self._balancing = Balancing(context)
        self._algorithm, self._cuts = self._balancing.algorithm, self._balancing.cuts
        self._convergecast: Convergecast[SubtreeSummary, int] = Convergecast(context.tree_links, _add)
        self._shortfall: int | None = None

    def hear(self, link: Link, link_state: LinkState, now_us: int) -> None:
        totals, label, wave, member, report, summary, verdict = link_state
        self._algorithm.hear(link, totals, label, now_us)
        self._cuts.hear(link, wave, member, report)
        self._convergecast.hear(link, summary, verdict)

    def step(self, now_us: int) -> None:
        context, cuts, convergecast = self.context, self._cuts, self._convergecast
        is_still = self._balancing.step(now_us)
        self.deadline_us = self._balancing.deadline_us
        if cuts.is_stuck or (convergecast.offer == STUCK and context.view.rule is not None):
            self._conclude(STUCK)
            return
        balance = context.ledger.balance
        if not is_still or not convergecast.has_all_children or (balance and not cuts.halted):
            if convergecast.summary is not None:
                convergecast.post(None)
            return
        convergecast.post(self._own_summary())
        if context.tree_links.parent:
            self._conclude(convergecast.accepted())
        elif convergecast.summary and not convergecast.summary.checksum:
            self._decide(convergecast.summary)

    def link_state(self, link: Link, totals: tuple[int, ...] | None) -> LinkState:
        cuts, verdict = self._cuts, self._shortfall
        summary = self._convergecast.summary_for(link, verdict is not None)
        label = self._algorithm.label(link)
        fields = (totals, label, cuts.wave, cuts.member, cuts.report_for(link), summary, verdict)
        return tuple.__new__(LinkState, fields)

    def label(self, link: Link) -> int:
        return self._algorithm.label(link)

    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        self._algorithm.hear(link, None, label, now_us)
        return True

    def awaited(self) -> list[Link]:
        return self._convergecast.awaited()

    def may_send(self) -> bool:
        return self._algorithm.may_send()

    @property
    def lateness(self) -> tuple[int, int]:
        return self._algorithm.late, self._algorithm.on_time

    @property
    def side(self) -> int:
        return int(bool(self._shortfall) and self._cuts.member)

    @property
    def has_offer(self) -> bool:
        return self._convergecast.offer is not None

    def save(self, snapshot: Snapshot) -> Snapshot:
        summaries = [self._convergecast.counted.get(link) for link in self.context.links]
        return self._balancing.save(snapshot.with_links(summary=summaries))._replace(verdict=self._shortfall)

    def restore(self, snapshot: Snapshot) -> None:
        self._balancing.restore(snapshot)
        for link, kept in zip(self.context.links, snapshot.links, strict=True):
            self._convergecast.hear(link, kept.summary, None)
        self._conclude(snapshot.verdict)
        if self.verdict is not None:  # a parent that has lost its state will need to count us again
            self._convergecast.post(self._own_summary())

    def _own_summary(self) -> SubtreeSummary:
        context, cuts = self.context, self._cuts
        return SubtreeSummary(
            abs(context.ledger.balance), cuts.shortfall(), context.checksum.share(cuts.frozen)
        )

    def _conclude(self, shortfall: int | None) -> None:
        if shortfall is not None:
            self._shortfall = shortfall
            self.verdict = Verdict(flags=Flag.STUCK) if shortfall == STUCK else Verdict(shortfall)

    def _decide(self, summary: SubtreeSummary) -> None:
        if summary.imbalance == 0:
            self._conclude(0)
        elif summary.imbalance == 2 * summary.shortfall:
            self._conclude(summary.shortfall)
        elif self._cuts.halted:
            self._cuts.resume()
            self.deadline_us = 0
