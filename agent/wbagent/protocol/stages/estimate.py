"""Estimates the best real-valued prices, so that the stages can start near their end.

With squares those prices solve a weighted Laplacian system, and Polyak's heavy-ball method solves that in a
few diameters. It is written here as the primal-dual method of Arrow and Hurwicz, in which both ends of an
edge keep the same trial flow x. That form also serves bounds and unmeasured edges. In step k, with the
damping t = 8 / (k + 1), down to a floor, and the conductance G = 1 / (2 x weight) of each edge:

    y     = (x + t G (price at tail - price at head - cost) + t count) / (1 + t), moved into the bounds
    price = price + 1.9 (the node's balance under y) / (t x the sum of G / (1 + t / 2))

An unmeasured edge has no count to damp it. It gets ten times a typical G, and its y is extrapolated a little,
as Chambolle and Pock do.

Momentum on stale prices diverges, so nodes keep lock step: each takes step k when it has every neighbour's
price k (Awerbuch's alpha synchroniser). That also ends the estimate, since all stop once the root does. The
steps ride on the link states of whatever pass is running. They move no flow and prove nothing, so floats are
safe here, nothing is saved, and a node that is in any doubt abandons the estimate for everyone.
"""

import math
from collections.abc import Sequence
from typing import Literal

from wbagent.model.view import LocalEdge
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.capabilities import ESTIMATE
from wbagent.protocol.messages.staged import Convergence, Estimate

Phase = Literal["idle", "running", "settled", "abandoned", "closed"]
"""Only the root is ever settled. The estimate is closed once the stages have begun, with it or without."""

_ABANDONED = Estimate(-1, 0.0, 0.0, 0.0, None)
_LARGEST = 1e60
_MOST_HEIGHT = 4000
_MOST_EDGES = 2**26
_UNMEASURED = 10.0
_EXTRAPOLATION = 0.15
_LEAST_DAMPING = 0.1
_PROGRESS = 0.75
"""The residual stagnates unless it keeps falling to this share of itself. It does where edges sit on their
bounds or differ widely in conductance, since prices then creep."""
_WORTH_HAVING = 2
"""An estimate that stagnates or runs out of steps is still used if its residual has fallen by this factor."""
_LEAST_COUNTED = 0.4
"""With a smaller share of edges counted, the problem is nearly a linear one, where momentum is no help."""


class _TrialEdge:
    """One end's copy of an edge, in floats."""

    __slots__ = ("conductance", "cost", "count", "flow", "high", "link", "low", "sign", "weight")

    def __init__(self, end: End, link: Link) -> None:
        edge, function = end.edge, end.edge.cost_function
        self.link = link
        self.sign = 1.0 if end.is_tail else -1.0
        self.low = float(edge.low)
        self.high = math.inf if edge.high is None else float(edge.high)
        self.flow = float(edge.start)
        self.cost = float(function.cost) if function else 0.0
        self.count = float(function.target) if function else 0.0
        self.weight = float(function.weight) if function and function.squares else 0.0
        self.conductance = 0.5 / self.weight if self.weight else 0.0


class PriceEstimate:
    """One node's part in the estimate. It starts when it is asked to, or hears that others have."""

    def __init__(self, context: NodeContext) -> None:
        self.phase: Phase = "idle"
        self.price = 0.0
        self.heard: dict[Link, Estimate] = {}
        self.convergence: Convergence | None = None
        """Of this node's subtree."""
        self._message: Estimate | None = None
        self._whole: Convergence | None = None
        """Of the whole tree, as the root last passed it down."""
        self._context = context
        self._edges: list[_TrialEdge] = []
        self._step = 0
        self._typical = 0.0
        self._supply = float(context.view.supply)
        self._peak = 0.0
        self._last_progress = (0, math.inf)
        """The step at which the residual last made progress, and the residual then."""

    @property
    def has_prices(self) -> bool:
        return self._step > 0

    def message_for(self, link: Link) -> Estimate | None:
        if self._message and link in self._context.tree_links.children:
            return self._message._replace(convergence=self._whole)
        return self._message

    def start(self) -> None:
        if self.phase == "idle":
            context = self._context
            self.phase = "running"
            self._edges = [_TrialEdge(end, context.link_of[end]) for end in context.ledger.ends]
            self._typical = _typical_conductance(context.view.edges)
            self._tell(0.0)

    def abandon(self) -> None:
        if self.phase in ("running", "settled"):
            self._context.announce_to_all()
        if self.phase != "closed":
            self.phase, self._message, self._step = "abandoned", _ABANDONED, 0

    def close(self) -> None:
        self.phase, self._message, self._edges = "closed", None, []

    def hear(self, link: Link, estimate: Estimate) -> None:
        if self.phase == "closed":
            return
        if self.phase == "abandoned":
            if estimate.step >= 0 and link not in self.heard:
                link.announce()
        elif estimate.step < 0 or abs(estimate.step - self._step) > 1 or not _is_sane(estimate):
            self.abandon()  # steps that are further apart mean that one end has restarted
        else:
            self.start()
        self.heard[link] = estimate

    def step(self) -> None:
        if self.phase != "running":
            return
        if not all(ESTIMATE in link.capabilities for link in self._context.links):
            self.abandon()
            return
        if not self._typical:  # a node with no count of its own borrows the scale of its neighbours
            self._typical = max([0.0, *(estimate.typical for estimate in self.heard.values())])
            if self._typical:
                self._tell(0.0)
        while self._may_advance():
            self._advance()

    def awaited(self) -> list[Link]:
        """The links whose neighbours are a step behind."""
        links = self._context.links if self.phase == "running" else []
        return [link for link in links if link not in self.heard or self.heard[link].step < self._step]

    def _may_advance(self) -> bool:
        if self.phase != "running" or not self._typical or len(self.heard) < len(self._context.links):
            return False
        return all(estimate.step >= self._step and estimate.typical for estimate in self.heard.values())

    def _damping(self) -> float:
        """Both ends of an edge need the same, so the floor begins at a step by which all have heard of it."""
        whole = self._whole
        floor = _LEAST_DAMPING * whole.breadth if whole and self._step > 2 * whole.height + 2 else 0.0
        return max(8 / (self._step + 1), floor)

    def _advance(self) -> None:
        t = self._damping()
        balance = self._supply
        extrapolated = stiffness = residual = 0.0
        for edge in self._edges:
            theirs = self.heard[edge.link]
            drop = edge.sign * (self.price - (theirs.price if theirs.step == self._step else theirs.previous))
            if not edge.conductance:
                edge.conductance = _UNMEASURED * max(self._typical, theirs.typical)
            flow = edge.flow + t * edge.conductance * (drop - edge.cost)
            if edge.weight:
                flow = max(edge.low, min((flow + t * edge.count) / (1 + t), edge.high))
                residual = max(residual, abs(flow - edge.flow))
                share = 1 / (1 + t / 2)
            else:
                flow = max(edge.low, min(flow, edge.high))
                extrapolated -= edge.sign * _EXTRAPOLATION * (flow - edge.flow)
                share = 1 + 2 * _EXTRAPOLATION
            if edge.low < edge.high:
                stiffness += share * edge.conductance
            balance -= edge.sign * flow
            edge.flow = flow
        previous = self.price
        if not self._context.view.open:
            residual = max(residual, abs(balance))
            if stiffness:
                self.price += 1.9 * (balance + extrapolated) / (t * stiffness)
        if not abs(self.price) < _LARGEST or self._step > _most_steps(_MOST_HEIGHT):
            self.abandon()
            return
        self._step += 1
        self.convergence = self._sum_up(residual)
        parent = self._context.tree_links.parent
        self._whole = self.heard[parent].convergence if parent else self.convergence
        self._tell(previous)
        if self.convergence and parent is None:
            self._judge(self.convergence)

    def _sum_up(self, residual: float) -> Convergence | None:
        """Each edge is counted by its tail."""
        height = edges = counted = 0
        log_weight = cost = 0.0
        for child in self._context.tree_links.children:
            if (below := self.heard[child].convergence) is None:
                return None
            height, residual = max(height, below.height + 1), max(residual, below.residual)
            edges, counted = edges + below.edges, counted + below.counted
            log_weight, cost = log_weight + below.log_weight, cost + below.cost
        for edge in self._edges:
            if edge.sign > 0:
                cost += edge.cost * edge.flow + edge.weight * (edge.flow - edge.count) ** 2
                edges += edge.low < edge.high
                if edge.weight and edge.low < edge.high:
                    counted, log_weight = counted + 1, log_weight + math.log(edge.weight)
        return Convergence(height, residual, edges, counted, log_weight, cost)

    def _judge(self, whole: Convergence) -> None:
        """For the root. The number of steps is bounded by the height of the tree."""
        self._peak = max(self._peak, whole.residual)
        if whole.residual < _PROGRESS * self._last_progress[1]:
            self._last_progress = (self._step, whole.residual)
        has_stagnated = self._step > self._last_progress[0] + 12 + 4 * whole.height
        if not whole.counted or whole.counted < _LEAST_COUNTED * whole.edges:
            self.abandon()
        elif whole.residual < whole.breadth:
            self.phase = "settled"
        elif has_stagnated or self._step >= _most_steps(whole.height):
            if whole.residual * _WORTH_HAVING < self._peak:
                self.phase = "settled"
            else:
                self.abandon()

    def _tell(self, previous: float) -> None:
        self._message = Estimate(self._step, self.price, previous, self._typical, self.convergence)
        self._context.announce_to_all()


def _most_steps(height: int) -> int:
    return 40 + 16 * height


def _typical_conductance(edges: Sequence[LocalEdge]) -> float:
    """A geometric mean, or 0 with no count. Fixed edges and loops say little, so they are a last resort."""
    counted = [(edge, edge.cost_function) for edge in edges if edge.cost_function]
    counted = [(edge, function) for edge, function in counted if function.squares and function.weight]
    free = [
        (edge, function) for edge, function in counted if edge.low != edge.high and edge.tail != edge.head
    ]
    logs = [math.log(0.5 / function.weight) for _, function in free or counted]
    return math.exp(sum(logs) / len(logs)) if logs else 0.0


def _is_sane(estimate: Estimate) -> bool:
    """Not-a-number fails every comparison."""
    if not (abs(estimate.price) < _LARGEST and abs(estimate.previous) < _LARGEST):
        return False
    if (below := estimate.convergence) is not None:
        if not (below.residual >= 0 and abs(below.log_weight) <= 200 * below.counted):
            return False
        if below.height > _MOST_HEIGHT or not below.counted <= below.edges <= _MOST_EDGES:
            return False
        if not below.residual + abs(below.cost) < _LARGEST**2:
            return False
    return 0 <= estimate.typical < _LARGEST
