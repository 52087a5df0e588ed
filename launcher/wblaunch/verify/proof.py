"""What prices prove about the cost of balanced flows, in exact arithmetic.

An edge's *drop* is its tail's price less its head's. Open nodes have price 0, and count as one node.

- The optimum. An edge's *violation* is what one unit more or less would gain, if each unit earned the drop.
  Drops cancel round a cycle, so a unit sent round one gains at most the sum of its violations. It has no
  more edges than the component has nodes, and it gains a whole number of 1 / grain. So if that many of the
  largest violations add up to less, no cycle gains; and with convex costs, nothing else does.
- A bound. All balanced flows earn the same from the drops. So none can undercut the given ones by more than
  the sum of what each edge would gain by moving, alone, to its own best flow.

The optimum is that of the rounded tariffs. Costs and bounds use the unrounded ones.
"""

import heapq
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from wbagent.model.network import Edge, Network
from wbagent.model.tariff import Tariff
from wblaunch.runs.result import Result
from wblaunch.verify.prices import as_text, lift

Prices = Mapping[str, Fraction]
Flows = Mapping[int, int] | Sequence[int]
"""By edge number."""

_FINEST = 10**40
"""Mended prices stay decimals, to this many parts of a unit."""
_USELESS = 10**200
"""A bound so far off is as good as none, and might not fit in a float."""


class Worth(NamedTuple):
    """What flows cost, and a cost that none can undercut, if one is known."""

    cost: Fraction
    bound: Fraction | None = None

    @property
    def gap(self) -> float | None:
        size = max(abs(self.cost), Fraction(1))
        return None if self.bound is None else float((self.cost - self.bound) / size)


@dataclass(frozen=True)
class Part:
    """A connected component, which decides alone and is proved alone."""

    network: Network
    root: str
    nodes: list[str] = field(default_factory=list)
    edges: dict[int, Edge] = field(default_factory=dict)

    @cached_property
    def is_priced(self) -> bool:
        return any(edge.is_priced for edge in self.edges.values())

    @property
    def no_prices(self) -> Prices:
        return dict.fromkeys(self.nodes, Fraction(0))

    @cached_property
    def _tariffs(self) -> dict[int, Tariff]:
        return {number: edge.tariff(self.network.fit) for number, edge in self.edges.items()}

    @cached_property
    def _rounded(self) -> dict[int, Tariff]:
        return {number: tariff.rounded() for number, tariff in self._tariffs.items()}

    def cost(self, flows: Flows) -> Fraction:
        return sum((tariff.of(flows[number]) for number, tariff in self._tariffs.items()), Fraction(0))

    def is_best(self, flows: Flows, prices: Prices) -> bool:
        """Whether the prices prove that no flows are cheaper."""
        if any(prices[name] for name in self.nodes if name in self.network.open_nodes):
            return False
        step = Fraction(1, math.lcm(*(tariff.grain for tariff in self._rounded.values())))
        violations = []
        for number, edge in self.edges.items():
            net, flow = _less_drop(self._rounded[number], edge, prices), flows[number]
            for other in (flow - 1, flow + 1):
                if edge.allows(other) and (gain := net.of(flow) - net.of(other)) > 0:
                    if gain >= step:
                        return False
                    violations.append(gain)
        return sum(heapq.nlargest(len(self.nodes), violations)) < step

    def worth(self, flows: Flows, prices: Prices) -> Worth:
        cost = self.cost(flows)
        if self.is_best(flows, prices):
            return Worth(cost, cost)
        prices, excess = self._mended(prices), Fraction(0)
        for number, edge in self.edges.items():
            net = _less_drop(self._tariffs[number], edge, prices)
            if (least := _least(net, edge)) is None:
                return Worth(cost)
            excess += net.of(flows[number]) - least
        return Worth(cost, cost - excess if excess < _USELESS else None)

    def best_of(self, flows: Flows, candidates: Iterable[Prices]) -> tuple[Prices, Worth]:
        """The prices that prove the highest bound, or the last of those that tie."""
        tried = [(prices, self.worth(flows, prices)) for prices in candidates]
        return max(reversed(tried), key=lambda each: -math.inf if each[1].bound is None else each[1].bound)

    def _mended(self, prices: Prices) -> Prices:
        """Any prices give a bound, but the least excess drop on an edge with no limit makes it infinite."""
        key = {name: None if name in self.network.open_nodes else name for name in self.nodes}
        lifted = {key[name]: prices[name] for name in self.nodes} | {None: Fraction(0)}
        limits = [
            (key[edge.tail], key[edge.head], Fraction(math.floor(slope * _FINEST), _FINEST))
            for number, edge in self.edges.items()
            if edge.high is None and (slope := self._tariffs[number].last_slope) is not None
        ]
        lift(lifted, limits)  # if it fails, some edge still has too much of a drop, and there is no bound
        return {name: lifted[key[name]] - lifted[None] for name in self.nodes}


def parts(network: Network) -> list[Part]:
    found: dict[str, Part] = {}
    for name in network.by_id:
        if (root := network.forest[name].root) not in found:
            found[root] = Part(network, root)
        found[root].nodes.append(name)
    for number, edge in enumerate(network.edges):
        found[network.forest[edge.tail].root].edges[number] = edge
    return list(found.values())


def total(worths: Iterable[Worth]) -> Worth:
    cost, bound = Fraction(0), Fraction(0)
    is_bounded = True
    for worth in worths:
        cost, bound = cost + worth.cost, bound + (worth.bound or 0)
        is_bounded &= worth.bound is not None
    return Worth(cost, bound if is_bounded else None)


def cost_of(network: Network, flows: Flows) -> Fraction:
    return sum((part.cost(flows) for part in parts(network)), Fraction(0))


def with_worth(result: Result, worth: Worth, prices: Prices | None = None, optimal: bool = False) -> Result:
    return result.model_copy(
        update={
            "cost": float(worth.cost),
            "optimal": optimal,
            "gap": worth.gap,
            "bound": None if worth.bound is None else float(worth.bound),
            "prices": prices and {name: as_text(price) for name, price in prices.items()},
        }
    )


def _less_drop(tariff: Tariff, edge: Edge, prices: Prices) -> Tariff:
    return tariff._replace(cost=tariff.cost - prices[edge.tail] + prices[edge.head])


def _least(tariff: Tariff, edge: Edge) -> Fraction | None:
    """Over the whole flows that the edge allows. None if there is no least."""
    if edge.high is None and (tariff.last_slope or 0) < 0:
        return None
    turn = tariff.target - (tariff.cost / (2 * tariff.weight) if tariff.squares else 0)
    flows = {edge.low, edge.nearest(math.floor(turn)), edge.nearest(math.ceil(turn))}
    return min(map(tariff.of, flows if edge.high is None else flows | {edge.high}))
