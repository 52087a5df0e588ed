"""A network as its solvers take it: numbered nodes, and edges with convex costs in whole numbers."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from wbagent.model.network import Network
from wblaunch.verify.bellman_ford import lift
from wblaunch.verify.edge_costs import Slopes, edge_cost, slopes_of
from wblaunch.verify.restated import restated
from wblaunch.verify.traversal import hops_from

OUTSIDE = 0
"""The node that stands for all open nodes."""


class ConvexEdge(NamedTuple):
    tail: int
    head: int
    low: int
    high: int | None
    start: int
    """Of flows that cost the same, those nearest to the starts are wanted."""
    slopes: Slopes


class Solution(NamedTuple):
    flows: list[int]
    prices: list[int]


class ConvexProblem(NamedTuple):
    edges: list[ConvexEdge]
    supplies: list[int]
    grain: int
    """Costs and prices count in 1 / grain."""

    @classmethod
    def of(cls, network: Network) -> Self:
        place, problem = places(network), restated(network)
        all_slopes, grain = slopes_of(edge_cost(edge, network) for edge in network.edges)
        edges = [
            ConvexEdge(place[arc.tail], place[arc.head], arc.low, arc.high, arc.nearest(start), slopes)
            for arc, start, slopes in zip(problem.arcs, network.steps.starts, all_slopes, strict=True)
        ]
        return cls(edges, [-sum(problem.supplies.values()), *problem.supplies.values()], grain)

    def balances(self, flows: Sequence[int]) -> list[int]:
        balances = list(self.supplies)
        for edge, flow in zip(self.edges, flows, strict=True):
            balances[edge.tail] -= flow
            balances[edge.head] += flow
        return balances

    def depth(self) -> int:
        """The most hops from the first node of a component. The diameter is at most twice that."""
        around: list[list[int]] = [[] for _ in self.supplies]
        for edge in self.edges:
            around[edge.tail].append(edge.head)
            around[edge.head].append(edge.tail)
        return max(hops_from(range(len(around)), around))

    def proved(self, flows: list[int]) -> Solution | None:
        """None unless these are balanced flows of the least cost. Whoever found them need not be trusted.

        The prices are the lowest, from 0 up, at which no edge gains by a step. All cheapest flows share them.
        """
        limits = []
        for (tail, head, low, high, _, slopes), flow in zip(self.edges, flows, strict=True):
            if flow < low or (high is not None and flow > high):
                return None
            if flow != high:
                limits.append((tail, head, slopes.change(flow, 1)))
            if flow != low:
                limits.append((head, tail, slopes.change(flow, -1)))
        prices = dict.fromkeys(range(len(self.supplies)), 0)
        if any(self.balances(flows)) or not lift(prices, limits):
            return None
        return Solution(flows, list(prices.values()))


def places(network: Network) -> dict[str, int]:
    return {name: OUTSIDE if node.open else at for at, (name, node) in enumerate(network.by_id.items(), 1)}
