"""Algorithm 2 of Rikos and Hadjicostis.

In the first half of a round a node shares out its surplus as in Algorithm 1, and heads send the flows that
they desire (the paper's steps 1 to 6). In the second, tails send the new true flows (steps 7 and 8).
Nothing is retransmitted, and a packet that does not come is taken to ask for no change.

The paper assumes a common clock, and a late packet would break `perceived <= true`. So each node counts
half-rounds on its own timer and stamps its packets. A later stamp makes the receiver jump forward to it,
and a packet with an earlier stamp counts as dropped.
"""

from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link


class DesiredFlow(Algorithm):
    """The paper's algorithm for packet drops, on half-round stamps in place of its common clock."""

    def __init__(self, context: NodeContext) -> None:
        super().__init__(context)
        self._stamp = 0
        """Odd in the first half of a round, even in the second."""
        self._raised: dict[End, int] = {}
        self._unsent = False
        self._as_head = [link for link in context.links if not all(end.is_tail for end in link.ends)]
        self._as_tail = [link for link in context.links if any(end.is_tail for end in link.ends)]

    def hear(self, link: Link, totals: tuple[int, ...] | None, label: int, now_us: int) -> None:
        if self.deadline_us is None:  # not running yet: keep time, and let the packet count as dropped
            self._stamp = max(self._stamp, label)
            return
        if label < self._stamp:
            self.late += 1
            return
        self.on_time += 1
        if label > self._stamp:
            self._begin_half(label, now_us)
        if totals is None:
            return
        first_half = self._stamp % 2 == 1
        for end, their_given, their_taken in zip(link.ends, totals[::2], totals[1::2], strict=True):
            if first_half and end.is_tail:
                # Step 6: the new flow is the head's desired flow plus what we have just raised it by.
                desired = end.edge.start + their_taken - their_given
                excess = end.flow() - (desired + self._raised.get(end, 0))
                self.ledger.set_totals(end, end.given, end.taken + max(0, excess))
            elif not first_half and not end.is_tail:
                self.ledger.set_totals(end, their_taken, their_given)  # step 8: the tail's word is final

    def step(self, now_us: int) -> None:
        if self.deadline_us is None or now_us >= self.deadline_us:
            self._begin_half(self._stamp + 1, now_us)

    def label(self, link: Link) -> int:
        return self._stamp

    def may_send(self) -> bool:
        """Once a half-round. Acknowledgements in between would give a flow more chances than the paper."""
        unsent, self._unsent = self._unsent, False
        return unsent

    def _begin_half(self, stamp: int, now_us: int) -> None:
        self._stamp = stamp
        self._unsent = True
        self.deadline_us = now_us + self.timing.round_us // 2
        first_half = stamp % 2 == 1
        self._raised = dict(self.ledger.share_among_all()) if first_half and self.ledger.excess > 0 else {}
        if self._raised:
            self.rests_at_us = self.deadline_us
        for link in self._as_head if first_half else self._as_tail:
            link.tell_once()
