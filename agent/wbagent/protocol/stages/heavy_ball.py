"""One step towards the best real-valued prices, in floating point, for one node or for many at once.

With squares those prices solve a weighted Laplacian system, and Polyak's heavy-ball method solves that in a
few diameters. It is written here as the primal-dual method of Arrow and Hurwicz, in which both ends of an
edge keep the same trial flow x. That form also serves bounds and unmeasured edges. In step k, with the
damping t = 8 / (k + 1), down to a floor, and the conductance G = 1 / (2 x weight) of each edge:

    y     = (x + t G (price at tail - price at head - cost) + t count) / (1 + t), moved into the bounds
    price = price + 1.9 (the node's balance under y) / (t x the sum of G / (1 + t / 2))

An unmeasured edge has no count to damp it. It gets ten times a typical G, and its y is extrapolated a little,
as Chambolle and Pock do.
"""

import math
from collections.abc import Iterable, Sequence

from wbagent.model.view import LocalEdge, LocalView

_UNMEASURED = 10.0
_EXTRAPOLATION = 0.15


class TrialNode:
    """A node's price, and the sums of the step that is being taken."""

    def __init__(self, view: LocalView | None = None) -> None:
        """With no view, it stands for a neighbour whose figures are heard."""
        self.price = self.previous = 0.0
        self.typical = 0.0 if view is None else typical_conductance(view.edges)
        self.supply = 0.0 if view is None else float(view.supply)
        self.is_open = view is not None and view.open
        self.balance = self.extrapolated = self.stiffness = 0.0


class TrialEdge:
    """An edge and its trial flow."""

    def __init__(self, edge: LocalEdge, tail: TrialNode, head: TrialNode) -> None:
        function = edge.cost_function
        self.tail, self.head = tail, head
        self.low = float(edge.low)
        self.high = math.inf if edge.high is None else float(edge.high)
        self.flow = float(edge.start)
        self.cost = float(function.cost) if function else 0.0
        self.count = float(function.target) if function else 0.0
        self.weight = float(function.weight) if function and function.squares else 0.0
        self.conductance = 0.5 / self.weight if self.weight else 0.0


def advance(nodes: list[TrialNode], edges: list[TrialEdge], t: float) -> float:
    """Moves the flows of these edges, and then the prices of these nodes. Returns the residual."""
    residual = 0.0
    for node in nodes:
        node.balance, node.extrapolated, node.stiffness = node.supply, 0.0, 0.0
    for edge in edges:
        tail, head = edge.tail, edge.head
        if not edge.conductance:
            edge.conductance = _UNMEASURED * max(tail.typical, head.typical)
        flow = edge.flow + t * edge.conductance * (tail.price - head.price - edge.cost)
        if edge.weight:
            flow = max(edge.low, min((flow + t * edge.count) / (1 + t), edge.high))
            residual = max(residual, abs(flow - edge.flow))
            share = 1 / (1 + t / 2)
        else:
            flow = max(edge.low, min(flow, edge.high))
            tail.extrapolated -= _EXTRAPOLATION * (flow - edge.flow)
            head.extrapolated += _EXTRAPOLATION * (flow - edge.flow)
            share = 1 + 2 * _EXTRAPOLATION
        if edge.low < edge.high:
            tail.stiffness += share * edge.conductance
            head.stiffness += share * edge.conductance
        tail.balance -= flow
        head.balance += flow
        edge.flow = flow
    for node in nodes:
        node.previous = node.price
        if not node.is_open:
            residual = max(residual, abs(node.balance))
            if node.stiffness:
                node.price += 1.9 * (node.balance + node.extrapolated) / (t * node.stiffness)
    return residual


def geometric_mean(values: Iterable[float]) -> float:
    """0 of none."""
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs)) if logs else 0.0


def typical_conductance(edges: Sequence[LocalEdge]) -> float:
    """A geometric mean, or 0 with no count. Fixed edges and loops say little, so they are a last resort."""
    counted = [(edge, edge.cost_function) for edge in edges if edge.cost_function]
    counted = [(edge, function) for edge, function in counted if function.squares and function.weight]
    free = [
        (edge, function) for edge, function in counted if edge.low != edge.high and edge.tail != edge.head
    ]
    return geometric_mean(0.5 / function.weight for _, function in free or counted)
