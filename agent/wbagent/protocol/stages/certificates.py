"""The passes in which no flow moves. Each node names one number, and checks it against its neighbours'.

Both ends' numbers go under the checksum. So a zero checksum shows that every check was made on the same
numbers, however they came about, and a verdict rests on nothing that happened in earlier passes.
"""

from abc import abstractmethod

from wbagent.model.view import Flag, digest
from wbagent.protocol.links.checksum import Frozen
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.messages.staged import DualState, Plan, Proof, StagedLinkState
from wbagent.protocol.stages.accounting import CostAccounting
from wbagent.protocol.stages.passes import Findings, Pass


class _Check(Pass):
    """Checks a certificate locally, as in a proof-labelling scheme."""

    def __init__(self, accounting: CostAccounting, plan: Plan, dual_state: DualState, own: int) -> None:
        super().__init__(accounting, plan, dual_state)
        self._own = own
        self._heard: dict[Link, int] = {}
        self._occasion = int.from_bytes(digest(*plan))
        self._found: Findings | None = None

    def hear(self, link: Link, link_state: StagedLinkState, now_us: int) -> None:
        if (
            self.context.ledger.merge(link.ends, link_state.totals)
            or self._heard.get(link) != link_state.label
        ):
            self._heard[link] = link_state.label
            self._outdate([link])

    def step(self, now_us: int) -> bool:
        return len(self._heard) == len(self.context.links)

    def label(self, link: Link) -> int:
        return self._own

    def findings(self) -> Findings:
        if self._found is None:
            self._found = self._check()
        return self._found

    def frozen(self, link: Link) -> Frozen | None:
        return self._occasion, self._own, self._heard[link]

    def save(self, snapshot: Snapshot) -> Snapshot:
        """A neighbour may leave with the verdict while this node is down, and say no more."""
        return snapshot._replace(labels=tuple(self._heard.get(link) for link in self.context.links))

    def restore(self, snapshot: Snapshot) -> None:
        if len(snapshot.labels) != len(self.context.links):
            raise ValueError("its proof is for other links")
        pairs = zip(self.context.links, snapshot.labels, strict=True)
        self._heard = {link: label for link, label in pairs if label is not None}

    def _outdate(self, links: list[Link]) -> None:
        self._found = None
        self.context.checksum.outdate(links)
        self.context.unsaved = True

    @abstractmethod
    def _check(self) -> Findings: ...


class Cuts(_Check):
    """No edge has room from a higher side to a lower. Then each set's balance is its shortfall."""

    def __init__(self, accounting: CostAccounting, plan: Plan, dual_state: DualState) -> None:
        super().__init__(accounting, plan, dual_state, dual_state.side)

    def _check(self) -> Findings:
        side, balance = self._own, self.context.ledger.balance
        outward = (end for link, heard in self._heard.items() if heard < side for end in link.ends)
        flaws = sum(bool(end.room()) for end in outward) + (bool(side) and self.context.view.open)
        return Findings(proof=Proof(flaws, trapped=balance * (side > 0), starved=-balance * (side < 0)))


class Prove(_Check):
    """No price is more than 1 above an ask. Then no cycle can lower the cost.

    Flows are often the best long before epsilon is 1. So a node whose price is too high lowers it, as in
    Bellman and Ford's shortest paths. If the flows are the best, that comes to rest. If not, it would go
    round a cycle for ever, so a change stops after the plan's number of hops, and leaves a flaw.
    """

    def __init__(self, accounting: CostAccounting, plan: Plan, dual_state: DualState) -> None:
        super().__init__(accounting, plan, dual_state, plan.direction * dual_state.price)
        self._marginals = accounting.marginals(plan)
        self._news: dict[Link, int] = {}
        """The links whose prices have not been looked at yet, with their hops."""

    def dual_state(self) -> DualState:
        return DualState(self.plan.direction * self._own)

    def hear(self, link: Link, link_state: StagedLinkState, now_us: int) -> None:
        super().hear(link, link_state, now_us)
        self._news[link] = link_state.hops

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._news = dict.fromkeys(self._heard, self.plan.hops)

    def step(self, now_us: int) -> bool:
        before = self._own
        for link, hops in self._news.items():
            if (
                hops < self.plan.hops
                and not self.context.view.open
                and (most := self._most(link)) < self._own
            ):
                self._own, self.hops = most, hops + 1
        self._news.clear()
        if self._own != before:
            self._outdate(self.context.links)
            self.context.announce_to_all()
        return super().step(now_us)

    def _most(self, link: Link) -> int:
        """The highest price that this link allows, up to the present one."""
        costs = (self._marginals[end].next_cost(end.outflow()) for end in link.ends)
        return min([self._own, *(self._heard[link] + cost + 1 for cost in costs if cost is not None)])

    def _check(self) -> Findings:
        is_open = self.context.view.open
        excesses = [self._own - self._most(link) for link in self._heard]
        flaws = sum(map(bool, excesses)) + (is_open and bool(self._own))
        with_gap = not self.plan.hops and not self.accounting.flags & Flag.WANTS_PROOF
        proof, flags = self.accounting.appraise(self.plan, self._own, self._heard, with_gap)
        bits = max(excesses, default=0).bit_length() if self.plan.hops else None
        return Findings(flags, proof=proof._replace(flaws=flaws, pinned=flaws * is_open), violation_bits=bits)


class Bound(Prove):
    """Any prices bound the least cost from below, by weak duality. These are the estimate's, and are frozen.

    If the gap that they show is too wide, the stages go on from their own prices.
    """

    def use(self, price: int) -> None:
        self._own = self.plan.direction * price

    def last_dual_state(self) -> DualState:
        return self._dual_state
