"""Algorithm 1 of Rikos and Hadjicostis.

A node with perceived surplus raises its outgoing flows and lowers its incoming ones, one unit at a time
in a fixed cyclic order, until the surplus is gone (the paper's steps 1 and 2).

The paper then sends each change once and assumes that it arrives once (steps 3 to 5). We send running
totals instead, which turns loss and duplication into the delay that the paper allows. Its projection
onto the bounds (step 6) can never fire, so the ledger asserts them.
"""

from wbagent.protocol.algorithms.algorithm import Algorithm


class FlowChange(Algorithm):
    """The paper's algorithm for delays, with running totals in place of its single changes."""

    def step(self, now_us: int) -> None:
        if self.ledger.excess > 0:
            self.deliver(self.ledger.share_among_all(), now_us)
