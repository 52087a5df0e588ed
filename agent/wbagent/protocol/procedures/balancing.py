"""An algorithm that moves surplus, joined to whatever looks for a cut in its wake."""

from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.algorithms.desired_flow import DesiredFlow
from wbagent.protocol.algorithms.flow_change import FlowChange
from wbagent.protocol.algorithms.gradient import Gradient
from wbagent.protocol.algorithms.rule_adapter import RuleAdapter
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.timing import earliest
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.termination.cut_search import CutFinder, WaveCutFinder
from wbagent.protocol.termination.stall import StallDetector


def _parts(context: NodeContext) -> tuple[Algorithm, CutFinder]:
    if context.view.rule is not None:
        adapter = RuleAdapter(context, context.view.rule)
        return adapter, StallDetector(context, adapter)
    if context.view.algorithm == "gradient":
        gradient = Gradient(context)
        return gradient, WaveCutFinder(context, gradient)
    kind = {"flow-change": FlowChange, "desired-flow": DesiredFlow}[context.view.algorithm]
    return kind(context), CutFinder()


class Balancing:
    """One node's algorithm and its cut finder, stepped and saved together."""

    def __init__(self, context: NodeContext) -> None:
        self._context = context
        self.algorithm, self.cuts = _parts(context)
        self.deadline_us: int | None = None

    def step(self, now_us: int) -> bool:
        """Returns whether the node has stopped giving for long enough to be worth counting."""
        algorithm, cuts = self.algorithm, self.cuts
        cuts.step(now_us)
        self.deadline_us = cuts.deadline_us
        if not cuts.halted:
            algorithm.step(now_us)
            self.deadline_us = earliest(self.deadline_us, algorithm.deadline_us)
        self._context.note_changes()
        if now_us < algorithm.rests_at_us:
            self.deadline_us = earliest(self.deadline_us, algorithm.rests_at_us)
            return False
        return True

    def save(self, snapshot: Snapshot) -> Snapshot:
        return self.cuts.save(self.algorithm.save(snapshot))

    def restore(self, snapshot: Snapshot) -> None:
        self.algorithm.restore(snapshot)
        self.cuts.restore(snapshot)
