"""What prices prove about the cost of balanced flows, in exact arithmetic.

An edge's *drop* is its tail's price less its head's. Open nodes have price 0, and count as one node.

- The optimum. An edge's *violation* is what one unit more or less would gain, if each unit earned the drop.
  Drops cancel round a cycle, so a unit sent round one gains at most the sum of its violations. It has no
  more edges than the component has nodes, and it gains a whole number of 1 / grain. So if that many of the
  largest violations add up to less, no cycle gains; and with convex costs, nothing else does.
- A bound. All balanced flows earn the same from the drops: the sum of price x supply. So none cost less than
  that, plus the least that each edge could cost alone, net of what it earns. This is the Lagrangian dual.

The optimum is that of the rounded weights. Costs and bounds use the unrounded ones.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from wbagent.model.network import Network
from wbagent.store.result import price_text
from wblaunch.records.result import Result
from wblaunch.verify.bellman_ford import lift
from wblaunch.verify.edge_costs import Cost, Slopes, edge_cost, slopes_of
from wblaunch.verify.restated import Arc, restated

Prices = Mapping[str, Fraction]
"""Of one step."""
Flows = Mapping[int, int] | Sequence[int]
"""By edge number."""

_FINEST = 10**40
"""Mended prices stay decimals, to this many parts of a unit."""
_USELESS = 10**200
"""A bound so far off is as good as none, and might not fit in a float."""


class CostBounds(NamedTuple):
    """What flows cost, and a cost that none can undercut, if one is known."""

    cost: Fraction
    bound: Fraction | None = None

    @property
    def gap(self) -> float | None:
        size = max(abs(self.cost), Fraction(1))
        return None if self.bound is None else float((self.cost - self.bound) / size)


@dataclass(frozen=True)
class Component:
    """A connected component, which decides alone and is proved alone."""

    network: Network
    root: str
    nodes: list[str] = field(default_factory=list)
    edges: dict[int, Arc] = field(default_factory=dict)

    @cached_property
    def is_priced(self) -> bool:
        return any(edge.stated.is_priced for edge in self.edges.values())

    @property
    def no_prices(self) -> Prices:
        return dict.fromkeys(self.nodes, Fraction(0))

    @cached_property
    def _exact(self) -> dict[int, Cost]:
        return {number: edge_cost(edge.stated, self.network) for number, edge in self.edges.items()}

    @cached_property
    def _rounded(self) -> tuple[list[Slopes], int]:
        return slopes_of(self._exact.values())

    def cost(self, flows: Flows) -> Fraction:
        return _sum([cost.of(flows[number]) for number, cost in self._exact.items()])

    def is_best(self, flows: Flows, prices: Prices) -> bool:
        """Whether the prices prove that no flows are cheaper."""
        if any(prices[name] for name in self.nodes if name in self.network.open_nodes):
            return False
        all_slopes, grain = self._rounded
        parts = math.lcm(*{prices[name].denominator for name in self.nodes})  # of 1 / grain, to count in
        whole = {name: int(prices[name] * (grain * parts)) for name in self.nodes}
        violations = []
        for (number, edge), slopes in zip(self.edges.items(), all_slopes, strict=True):
            flow, drop = flows[number], whole[edge.tail] - whole[edge.head]
            for step in (-1, 1):
                if edge.allows(flow + step) and (gain := drop * step - slopes.change(flow, step) * parts) > 0:
                    if gain >= parts:
                        return False
                    violations.append(gain)
        return sum(heapq.nlargest(len(self.nodes), violations)) < parts

    def cost_bounds(self, flows: Flows, prices: Prices) -> CostBounds:
        cost = self.cost(flows)
        return CostBounds(cost, cost if self.is_best(flows, prices) else self.bound(prices))

    def bound(self, prices: Prices) -> Fraction | None:
        """A cost that no balanced flows can undercut, if these prices give one."""
        prices, supplies = self._mended(prices), restated(self.network).supplies
        terms = [prices[name] * supplies[name] for name in self.nodes if supplies[name]]
        for number, edge in self.edges.items():
            if (least := _least(_less_drop(self._exact[number], edge, prices), edge)) is None:
                return None
            terms.append(least)
        return bound if (bound := _sum(terms)) > -_USELESS else None

    def best_of(self, flows: Flows, candidates: Iterable[Prices]) -> tuple[Prices, CostBounds]:
        """The prices that prove the highest bound, or the last of those that tie."""
        tried = [(prices, self.cost_bounds(flows, prices)) for prices in candidates]
        return max(reversed(tried), key=lambda each: -math.inf if each[1].bound is None else each[1].bound)

    def _mended(self, prices: Prices) -> Prices:
        """Any prices give a bound, but the least excess drop on an edge with no limit makes it infinite."""
        key = {name: None if name in self.network.open_nodes else name for name in self.nodes}
        lifted = {key[name]: prices[name] for name in self.nodes} | {None: Fraction(0)}
        limits = [
            (key[edge.tail], key[edge.head], Fraction(math.floor(cost.last * _FINEST), _FINEST))
            for edge, cost in zip(self.edges.values(), self._exact.values(), strict=True)
            if edge.high is None and not cost.squares
        ]
        lift(lifted, limits)  # if it fails, some edge still has too much of a drop, and there is no bound
        return {name: lifted[key[name]] - lifted[None] for name in self.nodes}


def components(network: Network) -> list[Component]:
    found: dict[str, Component] = {}
    for name in network.by_id:
        if (root := network.forest[name].root) not in found:
            found[root] = Component(network, root)
        found[root].nodes.append(name)
    for number, edge in enumerate(restated(network).arcs):
        found[network.forest[edge.tail].root].edges[number] = edge
    return list(found.values())


def total(parts: Collection[CostBounds]) -> CostBounds:
    cost = sum((part.cost for part in parts), Fraction(0))
    known = [part.bound for part in parts if part.bound is not None]
    return CostBounds(cost, sum(known, Fraction(0)) if len(known) == len(parts) else None)


def cost_of(network: Network, flows: Flows) -> Fraction:
    return sum((component.cost(flows) for component in components(network)), Fraction(0))


def is_best(network: Network, flows: Flows, prices: Prices) -> bool:
    return all(component.is_best(flows, prices) for component in components(network))


def with_bare_cost(result: Result, network: Network, flows: Flows) -> Result:
    """For flows that nobody tried to make cheap: their cost if they have one, and no bound."""
    return with_cost(result, CostBounds(cost_of(network, flows))) if network.is_priced else result


def with_cost(
    result: Result, bounds: CostBounds, prices: Prices | None = None, optimal: bool = False
) -> Result:
    resolution = Decimal(result.resolution)
    return result.model_copy(
        update={
            "cost": float(bounds.cost),
            "optimal": optimal,
            "gap": bounds.gap,
            "bound": None if bounds.bound is None else float(bounds.bound),
            "prices": prices and {name: price_text(price, resolution) for name, price in prices.items()},
        }
    )


def _sum(terms: Sequence[Fraction]) -> Fraction:
    """By halves, since the common denominator of a city's weights has thousands of digits."""
    if len(terms) <= 2:
        return sum(terms, Fraction(0))
    return _sum(terms[: len(terms) // 2]) + _sum(terms[len(terms) // 2 :])


def _less_drop(cost: Cost, edge: Arc, prices: Prices) -> Cost:
    return cost._replace(linear=cost.linear - prices[edge.tail] + prices[edge.head])


def _least(cost: Cost, edge: Arc) -> Fraction | None:
    """Over the whole flows that the edge allows. None if there is no least."""
    if cost.squares:
        return cost.of(edge.nearest(round(cost.target - cost.linear / (2 * cost.weight))))
    if edge.high is None and cost.last < 0:
        return None
    flows = {edge.low, edge.nearest(math.floor(cost.target)), edge.nearest(math.ceil(cost.target))}
    return min(map(cost.of, flows if edge.high is None else flows | {edge.high}))
