"""The passes in which no flow moves. Each node names one number, and checks it against its neighbours'.

Both ends' numbers go under the seal. So a zero seal shows that every check was made on the same numbers,
however they came about, and a verdict rests on nothing that happened in earlier passes.
"""

from abc import abstractmethod

from wbagent.model.view import Trait, digest
from wbagent.protocol.links.link import Link
from wbagent.protocol.memory import Memory
from wbagent.protocol.site import Site
from wbagent.protocol.stages.books import Books
from wbagent.protocol.stages.messages import Plan, Proof, StageStanding, Stance
from wbagent.protocol.stages.passes import Findings, Pass
from wbagent.protocol.verdict.seal import Frozen


class _Check(Pass):
    def __init__(self, site: Site, books: Books, plan: Plan, stance: Stance, own: int) -> None:
        super().__init__(site, books, plan, stance)
        self._own = own
        self._heard: dict[Link, int] = {}
        self._occasion = int.from_bytes(digest(*plan))
        self._found: Findings | None = None

    def hear(self, link: Link, standing: StageStanding, now_us: int) -> None:
        if self.site.ledger.merge(link.ends, standing.totals) or self._heard.get(link) != standing.level:
            self._heard[link] = standing.level
            self._outdate([link])

    def step(self, now_us: int) -> bool:
        return len(self._heard) == len(self.site.links)

    def level(self, link: Link) -> int:
        return self._own

    def findings(self) -> Findings:
        if self._found is None:
            self._found = self._check()
        return self._found

    def frozen(self, link: Link) -> Frozen | None:
        return self._occasion, self._own, self._heard[link]

    def remember(self, memory: Memory) -> Memory:
        """A neighbour may leave with the verdict while this node is down, and say no more."""
        return memory._replace(levels=tuple(self._heard.get(link) for link in self.site.links))

    def recall(self, memory: Memory) -> None:
        if len(memory.levels) != len(self.site.links):
            raise ValueError("its proof is for other links")
        pairs = zip(self.site.links, memory.levels, strict=True)
        self._heard = {link: level for link, level in pairs if level is not None}

    def _outdate(self, links: list[Link]) -> None:
        self._found = None
        self.site.seal.outdate(links)
        self.site.unsaved = True

    @abstractmethod
    def _check(self) -> Findings: ...


class Cuts(_Check):
    """No edge has room from a higher side to a lower. Then each set's balance is its shortfall."""

    def __init__(self, site: Site, books: Books, plan: Plan, stance: Stance) -> None:
        super().__init__(site, books, plan, stance, stance.side)

    def _check(self) -> Findings:
        side, balance = self._own, self.site.ledger.balance
        outward = (end for link, heard in self._heard.items() if heard < side for end in link.ends)
        flaws = sum(bool(end.room()) for end in outward) + (bool(side) and self.site.view.open)
        return 0, None, Proof(flaws, trapped=balance * (side > 0), starved=-balance * (side < 0))


class Prove(_Check):
    """No price is more than 1 above an ask. Then no cycle can lower the cost.

    Flows are often the best long before epsilon is 1. So a node whose price is too high lowers it, as in
    Bellman and Ford's shortest paths. If the flows are the best, that comes to rest. If not, it would go
    round a cycle for ever, so a change stops after the plan's number of hops, and leaves a flaw.
    """

    def __init__(self, site: Site, books: Books, plan: Plan, stance: Stance) -> None:
        super().__init__(site, books, plan, stance, plan.direction * stance.price)
        self._curves = books.curves(plan)
        self._news: dict[Link, int] = {}
        """The links whose prices have not been looked at yet, with their hops."""

    def stance(self) -> Stance:
        return Stance(self.plan.direction * self._own)

    def hear(self, link: Link, standing: StageStanding, now_us: int) -> None:
        super().hear(link, standing, now_us)
        self._news[link] = standing.hops

    def recall(self, memory: Memory) -> None:
        super().recall(memory)
        self._news = dict.fromkeys(self._heard, self.plan.hops)

    def step(self, now_us: int) -> bool:
        before = self._own
        for link, hops in self._news.items():
            if hops < self.plan.hops and not self.site.view.open and (most := self._most(link)) < self._own:
                self._own, self.hops = most, hops + 1
        self._news.clear()
        if self._own != before:
            self._outdate(self.site.links)
            self.site.announce_to_all()
        return super().step(now_us)

    def _most(self, link: Link) -> int:
        """The highest price that this link allows, up to the present one."""
        costs = (self._curves[end].next_cost(end.outflow()) for end in link.ends)
        return min([self._own, *(self._heard[link] + cost + 1 for cost in costs if cost is not None)])

    def _check(self) -> Findings:
        is_open = self.site.view.open
        flaws = sum(self._most(link) < self._own for link in self._heard) + (is_open and bool(self._own))
        with_gap = not self.plan.hops and not self.books.traits & Trait.WANTS_PROOF
        proof, traits = self.books.appraise(self.plan, self._own, self._heard, with_gap)
        return traits, None, proof._replace(flaws=flaws, pinned=flaws * is_open)
