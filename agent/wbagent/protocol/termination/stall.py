"""Detects that a user's rule is stuck: some node has surplus, and nothing has changed anywhere for long.

This is a second convergecast, beside the one that decides. A node tells its parent how much surplus its
subtree holds once all of it has been idle for `stuck_rounds`, and takes that back at the first change. That
rests on a timeout, since a rule may always give later. So it can only ever lead to `undecided`.
"""

from wbagent.protocol.algorithms.rule_adapter import RuleAdapter
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.packet import Wave, WaveReply
from wbagent.protocol.termination.cut_search import CutFinder


class StallDetector(CutFinder):
    """Takes the place of the search for a cut, and so sends its count in a wave's reply."""

    def __init__(self, context: NodeContext, adapter: RuleAdapter) -> None:
        super().__init__()
        self._context = context
        self._adapter = adapter
        self._below: dict[Link, int] = {}
        """The surplus in each child's subtree, if that is idle."""
        self._report: WaveReply | None = None

    def hear(self, link: Link, wave: Wave | None, member: bool, report: WaveReply | None) -> None:
        if report is not None and link in self._context.tree_links.children:
            self._below[link] = report.outstanding
        else:
            self._below.pop(link, None)

    def step(self, now_us: int) -> None:
        context = self._context
        patience_us = context.view.stuck_rounds * context.timing.round_us
        idle_at_us = self._adapter.changed_us + patience_us + context.timing.slack_us
        report, self.deadline_us = None, None
        if now_us < idle_at_us:
            self.deadline_us = idle_at_us
        elif self._report is None and any(link.due_us is not None for link in context.links):
            self.deadline_us = now_us + patience_us // 8  # a gift may still be on its way
        elif len(self._below) == len(context.tree_links.children):
            report = WaveReply(max(0, context.ledger.balance) + sum(self._below.values()), 0, None)
        if context.tree_links.parent is None:
            self.is_stuck = report is not None and report.outstanding > 0
        elif report != self._report:
            self._report = report
            context.tree_links.parent.announce()

    def report_for(self, link: Link) -> WaveReply | None:
        return self._report if link is self._context.tree_links.parent else None
