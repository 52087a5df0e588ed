"""The least cost, by capacity scaling for convex costs (Minoux), in integers of any size.

Libraries solve linear costs only, or in 64 bits, and a weight of seven digits times a squared flow soon
outgrows those. This is also another method than the agents', so the two are unlikely to err alike.

Flow moves in steps that halve. Throughout, no edge gains by a step either way if each unit earns the drop in
price; surplus goes to deficit along cheapest paths, which keeps that so. At steps of 1 it means the optimum.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from wblaunch.verify.bellman_ford import lift
from wblaunch.verify.solver_input import ConvexEdge, ConvexProblem, Solution


class Pass(NamedTuple):
    """How far the search has come. There is a pass for each size of step."""

    number: int
    of: int
    share: float
    """Of its nodes."""
    work: int
    """Edges and nodes that have been looked at, in all passes."""


def solve(
    problem: ConvexProblem, goes_on: Callable[[Pass], bool], near: Sequence[int] = ()
) -> Solution | None:
    """Of the cheapest flows, those nearest to the starts. None if there are none, or if told to stop.

    It begins at the prices in `near`, or else at 0.
    """
    search = _Scaling(problem, near)
    return problem.proved(search.flows) if all(map(goes_on, search.passes())) else None


class _Scaling:
    """Arc 2e runs along edge e, and arc 2e + 1 against it.

    Costs count in *ties*. Each step away from an edge's start costs one, which only tells equal costs apart.
    Prices and slopes are multiplied by the first step, which every later one divides, so they stay whole.
    """

    def __init__(self, problem: ConvexProblem, near: Sequence[int]) -> None:
        edges, nodes = problem.edges, len(problem.supplies)
        self._edges = edges
        self._unit = 2 * nodes
        """How many ties make 1 / grain: more than breaking ties can gain round a cycle."""
        prices = {node: self._unit * price for node, price in enumerate(near or [0] * nodes)}
        endless = [edge for edge in edges if edge.high is None and not edge.slopes.squares]
        has_minimum = lift(prices, ((e.tail, e.head, self._unit * e.slopes.last) for e in endless))
        assert has_minimum
        self.flows = [self._best(edge, prices[edge.tail] - prices[edge.head]) for edge in edges]
        self._balances = problem.balances(self.flows)
        self._ends: list[tuple[int, int]] = []
        self._leaving: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
        for edge in edges:
            for tail, head in ((edge.tail, edge.head), (edge.head, edge.tail)):
                self._leaving[tail].append((len(self._ends), head))
                self._ends.append((tail, head))
        self._step = self._first_step = 1 << max(self._balances).bit_length()
        self._prices = [price * self._first_step for price in prices.values()]
        self._slopes: list[int | None] = [None] * len(self._ends)
        self._work = 0

    def passes(self) -> Iterator[Pass]:
        """Yields after each path."""
        passes, nodes = self._first_step.bit_length() - 1, len(self._balances)
        for this_pass in range(1, passes + 1):
            self._step //= 2
            self._work += len(self._edges)
            for number in range(len(self._edges)):
                self._measure(number)
            for arc, (tail, head) in enumerate(self._ends):
                drop = self._prices[tail] - self._prices[head]
                while (slope := self._slopes[arc]) is not None and slope < drop:
                    self._move(arc)
            stuck: set[int] = set()
            for node in range(nodes):
                while self._balances[node] >= self._step and node not in stuck:
                    stuck |= self._send(node)
                    yield Pass(this_pass, passes, node / nodes, self._work)

    def _change(self, edge: ConvexEdge, flow: int, step: int) -> int | None:
        """What the step adds to the cost. None if it leaves the bounds."""
        if (moved := flow + step) < edge.low or (edge.high is not None and moved > edge.high):
            return None
        return self._unit * edge.slopes.change(flow, step) + abs(moved - edge.start) - abs(flow - edge.start)

    def _best(self, edge: ConvexEdge, drop: int) -> int:
        """The flow that the edge would take alone, if each unit earned `drop`."""
        flow, step, (linear, weight, pull, squares) = edge.start, 1, edge.slopes
        if squares and drop:
            flow = max(edge.low, (drop // self._unit + pull - linear + weight) // (2 * weight))
            flow = flow if edge.high is None else min(flow, edge.high)
        while step:
            for way in (step, -step):
                if (change := self._change(edge, flow, way)) is not None and change < drop * way:
                    flow, step = flow + way, 2 * step
                    break
            else:
                step //= 2
        return flow

    def _measure(self, number: int) -> None:
        edge, flow, times = self._edges[number], self.flows[number], self._first_step // self._step
        for arc, step in ((2 * number, self._step), (2 * number + 1, -self._step)):
            change = self._change(edge, flow, step)
            self._slopes[arc] = None if change is None else change * times

    def _move(self, arc: int) -> None:
        number, is_against = divmod(arc, 2)
        tail, head = self._ends[arc]
        self.flows[number] += -self._step if is_against else self._step
        self._balances[tail] -= self._step
        self._balances[head] += self._step
        self._measure(number)

    def _send(self, source: int) -> set[int]:
        """One step to the nearest deficit, by Dijkstra. If it reaches none, the nodes that it does reach."""
        prices, slopes = self._prices, self._slopes
        settled: dict[int, int] = {}
        nearest, reached_by = {source: 0}, {}
        heap, pushes = [(0, 0, source)], 0  # ties go to the first found, which keeps paths short
        while heap:
            distance, _, node = heapq.heappop(heap)
            if node in settled:
                continue
            if self._balances[node] <= -self._step:
                break
            settled[node] = distance
            base = distance - prices[node]
            for arc, head in self._leaving[node]:
                if (slope := slopes[arc]) is not None and head not in settled:
                    further = base + slope + prices[head]
                    if head not in nearest or further < nearest[head]:
                        nearest[head], reached_by[head], pushes = further, arc, pushes + 1
                        heapq.heappush(heap, (further, pushes, head))
        else:
            self._work += len(settled)
            return set(settled)
        self._work += len(settled)
        for passed, nearer in settled.items():
            prices[passed] += distance - nearer
        while node != source:
            self._move(reached_by[node])
            node = self._ends[reached_by[node]][0]
        return set()
