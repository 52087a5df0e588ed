"""The procedure for a network that only has to balance: one algorithm, run until one tally decides.

A node is at rest when its balance is zero or a wave has halted it. Under a zero seal, no imbalance means
balanced. An imbalance of twice the shortfall means infeasible, with flows that cannot be bettered.
"""

from wbagent.protocol.balancing import Balancing
from wbagent.protocol.links.link import Link
from wbagent.protocol.memory import Memory
from wbagent.protocol.packet import Standing, Tally
from wbagent.protocol.procedure import Procedure
from wbagent.protocol.site import Site
from wbagent.protocol.verdict.tally import Teller
from wbagent.protocol.verdict.verdict import Verdict


def _add(one: Tally, other: Tally) -> Tally:
    return Tally(one.imbalance + other.imbalance, one.shortfall + other.shortfall, one.seal ^ other.seal)


class Plain(Procedure):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._balancing = Balancing(site)
        self._algorithm, self._cuts = self._balancing.algorithm, self._balancing.cuts
        self._teller: Teller[Tally, int] = Teller(site.family, _add)
        self._shortfall: int | None = None

    def hear(self, link: Link, standing: Standing, now_us: int) -> None:
        totals, level, wave, member, report, tally, verdict = standing
        self._algorithm.hear(link, totals, level, now_us)
        self._cuts.hear(link, wave, member, report)
        self._teller.hear(link, tally, verdict)

    def step(self, now_us: int) -> None:
        site, cuts, teller = self.site, self._cuts, self._teller
        is_still = self._balancing.step(now_us)
        self.deadline_us = self._balancing.deadline_us
        balance = site.ledger.balance
        if not is_still or not teller.has_all_children or (balance and not cuts.halted):
            if teller.tally is not None:
                teller.post(None)
            return
        teller.post(self._own_tally())
        if site.family.parent:
            self._conclude(teller.accepted())
        elif teller.tally and not teller.tally.seal:
            self._decide(teller.tally)

    def standing(self, link: Link, totals: tuple[int, ...] | None) -> Standing:
        cuts, verdict = self._cuts, self._shortfall
        tally = self._teller.tally_for(link, verdict is not None)
        level = self._algorithm.level(link)
        fields = (totals, level, cuts.wave, cuts.member, cuts.report_for(link), tally, verdict)
        return tuple.__new__(Standing, fields)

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
        return self._teller.offer is not None

    def remember(self, memory: Memory) -> Memory:
        tallies = [self._teller.counted.get(link) for link in self.site.links]
        return self._balancing.remember(memory.with_links(tally=tallies))._replace(verdict=self._shortfall)

    def recall(self, memory: Memory) -> None:
        self._balancing.recall(memory)
        for link, kept in zip(self.site.links, memory.links, strict=True):
            self._teller.hear(link, kept.tally, None)
        self._conclude(memory.verdict)
        if self.verdict is not None:  # a parent that has lost its state will need to count us again
            self._teller.post(self._own_tally())

    def _own_tally(self) -> Tally:
        site, cuts = self.site, self._cuts
        return Tally(abs(site.ledger.balance), cuts.shortfall(), site.seal.share(cuts.frozen))

    def _conclude(self, shortfall: int | None) -> None:
        if shortfall is not None:
            self._shortfall, self.verdict = shortfall, Verdict(shortfall)

    def _decide(self, tally: Tally) -> None:
        if tally.imbalance == 0:
            self._conclude(0)
        elif tally.imbalance == 2 * tally.shortfall:
            self._conclude(tally.shortfall)
        elif self._cuts.halted:
            self._cuts.resume()
            self.deadline_us = 0
