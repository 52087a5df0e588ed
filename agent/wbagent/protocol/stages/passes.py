"""What a pass is, and the two kinds that move flow. Each runs until all are at rest and the seal closes.

search   `gradient` moves surplus, or mirrored deficit, until none is left or a wave halts it at a cut
cuts     nothing moves; each node checks that its side of the cuts is closed
relax    `Relaxation` moves surplus, or deficit, until none is left
prove    no flow moves; prices give way until the rule holds at epsilon 1, and go under the seal
"""

from abc import ABC, abstractmethod

from wbagent.model.view import Trait
from wbagent.protocol.algorithms.relaxation import Relaxation
from wbagent.protocol.balancing import Balancing
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.timing import earliest
from wbagent.protocol.memory import Memory
from wbagent.protocol.site import Site
from wbagent.protocol.stages.books import Books
from wbagent.protocol.stages.messages import Plan, Proof, StageStanding, Stance, Survey
from wbagent.protocol.verdict.seal import Frozen
from wbagent.protocol.verdict.waves import CutFinder

Findings = tuple[int, Survey | None, Proof | None]
"""The traits that a pass has found at this node, and its part of a tally."""


class Pass(ABC):
    def __init__(self, site: Site, books: Books, plan: Plan, stance: Stance) -> None:
        self.site = site
        self.books = books
        self.plan = plan
        self.cuts = CutFinder()
        self.deadline_us: int | None = None
        self.hops = 0
        self._stance = stance

    def stance(self) -> Stance:
        """As it is now. A pass that is made again from this carries on where this one is."""
        return self._stance

    def last_stance(self) -> Stance:
        """For the next pass."""
        return self.stance()

    @abstractmethod
    def hear(self, link: Link, standing: StageStanding, now_us: int) -> None:
        """From a neighbour in the same pass."""

    @abstractmethod
    def step(self, now_us: int) -> bool:
        """Returns whether the node has nothing more to do, until it hears more."""

    @abstractmethod
    def level(self, link: Link) -> int: ...

    @abstractmethod
    def findings(self) -> Findings: ...

    def frozen(self, link: Link) -> Frozen | None:
        return None

    def remember(self, memory: Memory) -> Memory:
        return memory

    def recall(self, memory: Memory) -> None:  # noqa: B027 (the stance may be all there is)
        pass


class Search(Pass):
    def __init__(self, site: Site, books: Books, plan: Plan, stance: Stance) -> None:
        super().__init__(site, books, plan, stance)
        self._balancing = Balancing(site)
        self.cuts = self._balancing.cuts

    def last_stance(self) -> Stance:
        """Where the two sets overlap, nothing can flow in or out, so both do without those nodes."""
        is_member = self.cuts.halted and self.cuts.member
        return Stance(side=self._stance.side + self.plan.direction * is_member)

    def hear(self, link: Link, standing: StageStanding, now_us: int) -> None:
        self._balancing.algorithm.hear(link, standing.totals, standing.level, now_us)
        self.cuts.hear(link, standing.wave, standing.member, standing.report)

    def step(self, now_us: int) -> bool:
        is_still = self._balancing.step(now_us)
        self.deadline_us = self._balancing.deadline_us
        return is_still and (self.site.ledger.excess <= 0 or self.cuts.halted)

    def level(self, link: Link) -> int:
        return self._balancing.algorithm.level(link)

    def findings(self) -> Findings:
        moved = any(end.given != end.taken for end in self.site.ledger.ends)
        return Trait.MOVED * moved, self.books.survey(self.cuts.shortfall()), None

    def frozen(self, link: Link) -> Frozen | None:
        return self.cuts.frozen(link)

    def remember(self, memory: Memory) -> Memory:
        return self._balancing.remember(memory)

    def recall(self, memory: Memory) -> None:
        self._balancing.recall(memory)


class Relax(Pass):
    def __init__(self, site: Site, books: Books, plan: Plan, stance: Stance) -> None:
        super().__init__(site, books, plan, stance)
        price = plan.direction * stance.price
        self._relaxation = Relaxation(site, books.curves(plan), price, plan.epsilon, plan.opens_stage)
        self._estimate: tuple[int, Proof | None, int] = (-1, None, 0)

    def stance(self) -> Stance:
        return Stance(self.plan.direction * self._relaxation.price)

    def hear(self, link: Link, standing: StageStanding, now_us: int) -> None:
        self._relaxation.hear(link, standing.totals, standing.level, now_us)

    def step(self, now_us: int) -> bool:
        relaxation = self._relaxation
        relaxation.step(now_us)
        self.deadline_us = relaxation.deadline_us
        if now_us < relaxation.rests_at_us:
            self.deadline_us = earliest(self.deadline_us, relaxation.rests_at_us)
            return False
        return relaxation.has_heard_all and self.site.ledger.excess <= 0

    def level(self, link: Link) -> int:
        return self._relaxation.level(link)

    def findings(self) -> Findings:
        """The gap is estimated once for each set of flows, so that rising prices do not stir the tally."""
        revision, relaxation = self.site.ledger.revision, self._relaxation
        if not self.books.traits & Trait.WANTS_PROOF and self._estimate[0] != revision:
            self._estimate = (
                revision,
                *self.books.appraise(self.plan, relaxation.price, relaxation.heard, True),
            )
        return self._estimate[2], None, self._estimate[1]
