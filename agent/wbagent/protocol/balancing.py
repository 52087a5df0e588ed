"""An algorithm that moves surplus, joined to whatever looks for a cut in its wake."""

from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.algorithms.desired_flow import DesiredFlow
from wbagent.protocol.algorithms.flow_change import FlowChange
from wbagent.protocol.algorithms.gradient import Gradient
from wbagent.protocol.links.timing import earliest
from wbagent.protocol.memory import Memory
from wbagent.protocol.site import Site
from wbagent.protocol.verdict.waves import CutFinder, Waves


def _parts(site: Site) -> tuple[Algorithm, CutFinder]:
    if site.view.algorithm == "gradient":
        gradient = Gradient(site)
        return gradient, Waves(site, gradient)
    return {"flow-change": FlowChange, "desired-flow": DesiredFlow}[site.view.algorithm](site), CutFinder()


class Balancing:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.algorithm, self.cuts = _parts(site)
        self.deadline_us: int | None = None

    def step(self, now_us: int) -> bool:
        """Returns whether the node has stopped giving for long enough to be worth counting."""
        algorithm, cuts = self.algorithm, self.cuts
        cuts.step(now_us)
        self.deadline_us = cuts.deadline_us
        if not cuts.halted:
            algorithm.step(now_us)
            self.deadline_us = earliest(self.deadline_us, algorithm.deadline_us)
        self._site.note_changes()
        if now_us < algorithm.rests_at_us:
            self.deadline_us = earliest(self.deadline_us, algorithm.rests_at_us)
            return False
        return True

    def remember(self, memory: Memory) -> Memory:
        return self.cuts.remember(self.algorithm.remember(memory))

    def recall(self, memory: Memory) -> None:
        self.algorithm.recall(memory)
        self.cuts.recall(memory)
