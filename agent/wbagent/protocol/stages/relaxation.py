"""Surplus runs from dear to cheap, after Bertsekas's epsilon-relaxation.

The *ask* of an end with room is the price last heard across it, plus the cost of giving one more unit there.
Each node keeps one rule true by itself: **its price is at most epsilon above every ask.**

1. Repair. Where flow has arrived or epsilon has shrunk and the rule is broken, it gives enough to mend it.
2. Give. With surplus, it gives units whose ask is below its price, shared among the ends that have some.
3. Rise. Unless in deficit, it raises its price as far as the rule allows, and repeats from 2.

Prices only rise, so a stale price can only make a node give too early, and the receiver's repair sends that
back. A repair goes on to half of epsilon, though never by sending back more than came. That leaves every
cycle some slack, so a unit that goes round one raises its prices and soon finds the way out. Without the
slack it could circle once for every unit of room.
"""

from collections.abc import Mapping

from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.stages.marginal_cost import MarginalCost

_NO_ASK = 2**2000
_PATIENCE = 4
"""After this many rises of one epsilon in one step, a node takes longer strides."""
_NEAR = 4
_DRIFT = 3
"""A neighbour is told a new price once its ask is within `_NEAR` epsilons of its own price, or would be if
that had risen `_DRIFT` times as far as ours. Until then the news is of no use to it."""
_WARM_NEAR = 8
_WARM_DRIFT = 1
_WANTED = 4
"""After a warm start, prices have less far to go. And a neighbour is also told once our ask there is within
so many epsilons. Otherwise a stale ask would hold our price down, and draw surplus to a dead end."""
_RISES_BEFORE_DOUBLING = 32
_RISES_PER_DOUBLING = 8
_RISES_OVERDUE = 64
"""Repairs alone can shuttle a unit between nodes, so that none holds it when it rises. Once a doubling is
so overdue, it comes with every rise before which surplus has passed through."""


class _Margin:
    """What one unit more, and one less, would cost across an end. Prices change far more often than these."""

    def __init__(self, end: End, marginal: MarginalCost) -> None:
        self.end, self.marginal = end, marginal
        self.cost: int | None = None
        """Of the next unit, if there is room for one."""
        self.last_cost: int | None = None
        self.has_way_back = False
        self._outflow: int | None = None

    def update(self) -> None:
        if (outflow := self.end.outflow()) != self._outflow:
            self._outflow, self.has_way_back = outflow, self.end.has_way_back()
            self.cost, self.last_cost = self.marginal.next_cost(outflow), self.marginal.next_cost(outflow - 1)


class Relaxation(Algorithm):
    """One node in one pass of the asynchronous auction.

    It departs from Bertsekas's in three ways: nodes without surplus rise too, repairs leave slack, and an
    `elastic` epsilon doubles at a node whose surplus is still there after many rises. That is for a start
    from estimated prices, which may be any number of epsilons from the right ones.
    """

    def __init__(
        self,
        context: NodeContext,
        marginals: Mapping[End, MarginalCost],
        price: int,
        epsilon: int,
        anew: bool,
        elastic: bool = False,
    ) -> None:
        """`anew` says that epsilon has shrunk. In a mirrored pass, `price` is the true one negated."""
        super().__init__(context)
        self.price = price
        self.heard: dict[Link, int] = {}
        self._context = context
        self._margins = [_Margin(end, marginals[end]) for end in self.ledger.ends]
        self._epsilon = epsilon
        self._asks = [_NO_ASK] * len(self.ledger.ends)
        self._to_repair = dict.fromkeys(self.ledger.ends, _NO_ASK if anew else 0)
        """Each with the most that may be given beyond what the rule demands."""
        self._told = dict.fromkeys(context.links, price)
        self._may_rise_at_us = 0
        self.doublings = 0
        self.is_warm = False
        """Whether this run's prices began from the estimate."""
        self._rises_left = _RISES_BEFORE_DOUBLING if elastic else None
        self._saw_surplus = False
        """Since the last rise."""

    @property
    def has_heard_all(self) -> bool:
        return len(self.heard) == len(self.links)

    def hear(self, link: Link, totals: tuple[int, ...] | None, label: int, now_us: int) -> None:
        if totals is not None:
            for end, came in self.ledger.merge(link.ends, totals):
                self._to_repair[end] = self._to_repair.get(end, 0) + max(0, came)
        self.heard[link] = label
        for end in link.ends:
            if self._refresh(end, label) + self._epsilon < self.price:
                self._to_repair.setdefault(end, 0)
        self._tell(link)

    def label(self, link: Link) -> int:
        self._told[link] = self.price
        return self.price

    def step(self, now_us: int) -> None:
        self.deadline_us = None
        if not self.has_heard_all:
            return
        ledger, before = self.ledger, self.price
        if self._to_repair:
            self._saw_surplus = self._saw_surplus or ledger.excess > 0
            self._repair(now_us)
        had_surplus = ledger.excess > 0
        if had_surplus:
            self._give(now_us)
        if ledger.excess >= 0 and (lowest := min(self._asks, default=_NO_ASK)) != _NO_ASK:
            if had_surplus:
                self.price = max(self.price, lowest + self._epsilon)
            elif lowest + self._epsilon - self.price >= max(1, self._epsilon // 2):
                if now_us >= self._may_rise_at_us:
                    self.price = lowest + self._epsilon
                else:
                    self.deadline_us = self._may_rise_at_us
        if self.price != before:
            self._may_rise_at_us = now_us + self.timing.pace_us
            self._context.unsaved = True
            self._count_rise(had_surplus)
            for link in self.links:
                self._tell(link)

    def _count_rise(self, had_surplus: bool) -> None:
        if (left := self._rises_left) is None:
            return
        is_shuttling = self._saw_surplus and left <= -_RISES_OVERDUE
        self._rises_left, self._saw_surplus = left - 1, False
        if (left <= 1 and had_surplus) or is_shuttling:
            self._epsilon, self.doublings = 2 * self._epsilon, self.doublings + 1
            if not is_shuttling:
                self._rises_left = _RISES_PER_DOUBLING

    def _tell(self, link: Link) -> None:
        told = self._told[link]
        if told == self.price:
            return
        near, drift = (_WARM_NEAR, _WARM_DRIFT) if self.is_warm else (_NEAR, _DRIFT)
        of_use = self.heard[link] - told + near * self._epsilon + drift * (self.price - told)
        is_far_behind = self.is_warm and self.price - told > 2 * self._epsilon
        for end in link.ends:
            if is_far_behind and self._asks[end.place] < self.price + _WANTED * self._epsilon:
                link.announce_label()
                return
            margin = self._margins[end.place]
            if margin.has_way_back and (margin.last_cost is None or -margin.last_cost < of_use):
                link.announce_label()
                return

    def _repair(self, now_us: int) -> None:
        for end, spare in self._to_repair.items():
            amount = self._units(end, self.price - self._epsilon // 2)
            if amount > spare:
                amount = max(spare, self._units(end, self.price - self._epsilon))
            self._pass_on(end, amount, now_us)
        self._to_repair.clear()

    def _give(self, now_us: int) -> None:
        ledger, asks, rises = self.ledger, self._asks, 0
        while ledger.excess > 0 and (lowest := min(asks, default=_NO_ASK)) != _NO_ASK:
            if lowest >= self.price:
                self.price, rises = lowest + self._epsilon, rises + 1
                if rises > _PATIENCE:
                    self._stride()
            takers = sorted((ask, place) for place, ask in enumerate(asks) if ask < self.price)
            for left, (_, place) in enumerate(takers):
                end = ledger.ends[place]
                most = -(-ledger.excess // (len(takers) - left))
                self._pass_on(end, min(most, self._units(end, self.price)), now_us)

    def _stride(self) -> None:
        """Raises the price by doubling steps, for as long as the surplus covers all that it would let go."""
        ends, stride = self.ledger.ends, self._epsilon
        most = min(self.ledger.excess, sum(self._units(end, _NO_ASK) for end in ends) - 1)
        while sum(self._units(end, self.price + stride) for end in ends) <= most:
            self.price += stride
            stride *= 2

    def _units(self, end: End, price: int) -> int:
        """How many units ask less than this."""
        marginal = self._margins[end.place].marginal
        return marginal.units_under(end.outflow(), price - self.heard[self.link_of[end]])

    def _pass_on(self, end: End, amount: int, now_us: int) -> None:
        link = self.link_of[end]
        if amount:
            self.ledger.give(end, amount)
            self.deliver([(end, amount)], now_us)
        self._refresh(end, self.heard[link])

    def _refresh(self, end: End, heard: int) -> int:
        margin = self._margins[end.place]
        margin.update()
        cost = margin.cost
        ask = self._asks[end.place] = _NO_ASK if cost is None else heard + cost
        return ask
