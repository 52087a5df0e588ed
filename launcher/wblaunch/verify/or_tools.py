"""The least cost by OR-tools, which the extra `fast` installs. It takes linear costs, in 64 bits.

A cost without squares is linear in pieces, and each piece becomes an arc. A first solve finds the least
cost, and its prices confine each edge to the flows that are as cheap. A second finds those nearest to the
starts. Both answers are proved before they are used, so a failure or an overflow in OR-tools only costs time.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import chain, pairwise
from typing import Any, NamedTuple

from wblaunch.processes.memory_cap import NativeLibrary
from wblaunch.verify.edge_costs import Slopes
from wblaunch.verify.solver_input import ConvexEdge, ConvexProblem, Solution
from wblaunch.verify.traversal import find_bridges

_MOST = 2**62
"""Of the flow at a node, and of a cost times the nodes, by which OR-tools multiplies it."""


class _Arc(NamedTuple):
    """A piece of an edge's cost. It runs against the edge if that piece lies below the start."""

    tail: int
    head: int
    room: int | None
    cost: int


def is_installed() -> bool:
    try:
        import_module("ortools")  # which loads none of its libraries
    except ImportError:
        return False
    return True


def suits(problem: ConvexProblem) -> bool:
    """Whether the costs are linear in pieces, and small enough."""
    most = _MOST // len(problem.supplies)
    return all(
        not slopes.squares and abs(slopes.linear) + slopes.weight < most for *_, slopes in problem.edges
    )


def solve(problem: ConvexProblem, is_long: bool = False) -> Solution | None:
    """For a problem that it `suits`. None if there is no solution, or if OR-tools finds none that holds.

    Ctrl-C cannot stop OR-tools, so a solve that `is_long` gets a process of its own.
    """
    if (cheapest := _cheapest(problem, is_long)) is None:
        return None
    prices = cheapest.prices
    ties = [_tie(edge, prices[edge.tail] - prices[edge.head]) for edge in problem.edges]
    loose = {number: (tie.tail, tie.head) for number, tie in enumerate(ties) if tie.low != tie.high}
    for number in find_bridges(len(prices), loose).beyond:  # most of them, and they have no choice
        flow = cheapest.flows[number]
        ties[number] = ties[number]._replace(low=flow, high=flow, start=flow)
    nearest = _cheapest(problem._replace(edges=ties), is_long)
    return nearest and Solution(nearest.flows, prices)


def _tie(edge: ConvexEdge, drop: int) -> ConvexEdge:
    """With only the flows that are best at this drop in price. They cost their distance from the start."""
    low, high = edge.low, edge.high
    for first, last, slope in _pieces(edge):
        if slope > drop:
            high = first
            break
        if slope < drop and last is not None:
            low = last
    start = max(low, edge.start if high is None else min(edge.start, high))
    return ConvexEdge(edge.tail, edge.head, low, high, start, Slopes(0, 1, 2 * start, False))


def _pieces(edge: ConvexEdge) -> Iterator[tuple[int, int | None, int]]:
    """The flows between which a step costs the same, from the lowest, and that cost. None spans the start."""
    _, _, low, high, start, slopes = edge
    if low == high:
        return
    corners = {low, start} if high is None else {low, start, high}
    if twice := 2 * slopes.weight:
        around = (slopes.pull // twice, -(-slopes.pull // twice))
        corners.update(flow for flow in around if low < flow and (high is None or flow < high))
    for first, last in pairwise(sorted(corners)):
        yield first, last, slopes.change(first, 1)
    if high is None:
        yield max(corners), None, slopes.last


def _cheapest(problem: ConvexProblem, is_long: bool) -> Solution | None:
    flows = [edge.start for edge in problem.edges]
    arcs, moves = [], []
    for number, edge in enumerate(problem.edges):
        for first, last, slope in _pieces(edge):
            way, room = 1 if first >= edge.start else -1, None if last is None else last - first
            tail, head = (edge.tail, edge.head)[::way]
            arcs.append(_Arc(tail, head, room, slope * way))
            moves.append((number, way))
    call, carried = _LIBRARY.call_apart if is_long else _LIBRARY.call, None
    with suppress(ImportError, MemoryError, RuntimeError):
        carried = call(_min_cost_flow, arcs, problem.balances(flows))
    if carried is None:
        return None
    for (number, way), amount in zip(moves, carried, strict=True):
        flows[number] += way * amount
    return problem.proved(flows)


def _min_cost_flow(arcs: list[_Arc], supplies: list[int]) -> list[int] | None:
    """An arc gets no more room than cannot overflow. If it needs more, the proof fails."""
    if sum(map(abs, supplies)) >= _MOST:
        return None
    degrees = Counter(chain.from_iterable(arc[:2] for arc in arcs))
    most = _MOST // max(degrees.values(), default=1)
    solver = _solver()
    for tail, head, room, cost in arcs:
        solver.add_arc_with_capacity_and_unit_cost(
            tail, head, most if room is None else min(room, most), cost
        )
    for node, supply in enumerate(supplies):
        solver.set_node_supply(node, supply)
    return list(map(solver.flow, range(len(arcs)))) if solver.solve() == solver.OPTIMAL else None


def _solver() -> Any:
    return import_module("ortools.graph.python.min_cost_flow").SimpleMinCostFlow()


_LIBRARY = NativeLibrary(_solver)
