"""Estimates the best real-valued prices, so that the stages can start near their end.

`heavy_ball` has the arithmetic. Its momentum diverges on stale prices, so nodes keep lock step: each takes
step k when it has every neighbour's price k (Awerbuch's alpha synchroniser). That also ends the estimate,
since all stop once the root does. The steps ride on the link states of whatever pass is running. They move no
flow and prove nothing, so floats are safe here, nothing is saved, and a node that is in any doubt abandons
the estimate for everyone.

The nodes of a district that hang together in the tree share one estimate, and take each step at once.
"""

import math
from typing import Literal

from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.capabilities import ESTIMATE
from wbagent.protocol.messages.staged import Convergence, Estimate
from wbagent.protocol.stages.heavy_ball import TrialEdge, TrialNode, advance, geometric_mean

Phase = Literal["idle", "running", "settled", "abandoned", "closed"]
"""Only the root is ever settled. The estimate is closed once the stages have begun, with it or without."""

_ABANDONED = Estimate(-1, 0.0, 0.0, 0.0, None)
_LARGEST = 1e60
_MOST_HEIGHT = 4000
_MOST_EDGES = 2**26
_LEAST_DAMPING = 0.1
_MOST_STEPS_AT_ONCE = 2
"""No neighbour lets it take more. A district that has no neighbour must leave time for other work."""
_PROGRESS = 0.75
"""The residual stagnates unless it keeps falling to this share of itself. It does where edges sit on their
bounds or differ widely in conductance, since prices then creep."""
_WORTH_HAVING = 2
"""An estimate that stagnates or runs out of steps is still used if its residual has fallen by this factor."""
_LEAST_COUNTED = 0.4
"""With a smaller share of edges counted, the problem is nearly a linear one, where momentum is no help."""


class PriceEstimate:
    """The part of one node, or of a piece of a district. It starts when asked to, or when others have."""

    def __init__(self) -> None:
        self.phase: Phase = "idle"
        self.convergence: Convergence | None = None
        """Of the subtree under the first node."""
        self._whole: Convergence | None = None
        """Of the whole tree, as the root last passed it down."""
        self._contexts: list[NodeContext] = []
        self._nodes: dict[str, TrialNode] = {}
        self._edges: list[TrialEdge] = []
        self._counted_here: list[TrialEdge] = []
        """Each edge is counted by its tail."""
        self._outer: dict[Link, tuple[TrialNode, TrialNode]] = {}
        """The links to other estimates, each with its near node and its far one."""
        self._heard: dict[Link, Estimate] = {}
        self._below: dict[Link, int] = {}
        """Those of them that lead to a child, with its depth."""
        self._height = 0
        self._step = 0
        self._has_scale = False
        self._peak = 0.0
        self._last_progress = (0, math.inf)
        """The step at which the residual last made progress, and the residual then."""

    @property
    def has_prices(self) -> bool:
        return self._step > 0

    def include(self, context: NodeContext) -> bool:
        """Parents come before their children. Returns whether it is the first, which takes the steps."""
        self._contexts.append(context)
        return len(self._contexts) == 1

    def price_of(self, node: str) -> float:
        return self._nodes[node].price

    def price_across(self, link: Link) -> float:
        return self._heard[link].price if link in self._outer else self.price_of(link.peer)

    def message_for(self, link: Link) -> Estimate | None:
        if self.phase == "abandoned":
            return _ABANDONED
        if self.phase == "closed" or (ends := self._outer.get(link)) is None:
            return None
        node, convergence = ends[0], self._whole if link in self._below else self.convergence
        return Estimate(self._step, node.price, node.previous, node.typical, convergence)

    def start(self) -> None:
        if self.phase == "idle":
            self.phase = "running"
            self._lay_out()
            self._take_scale(geometric_mean(node.typical for node in self._nodes.values() if node.typical))
            self._tell()

    def abandon(self) -> None:
        if self.phase in ("running", "settled"):
            self._tell()
        if self.phase != "closed":
            self.phase, self._step = "abandoned", 0

    def close(self) -> None:
        self.phase, self._edges, self._counted_here = "closed", [], []

    def hear(self, link: Link, estimate: Estimate) -> None:
        if self.phase == "closed":
            return
        if self.phase == "abandoned":
            if estimate.step >= 0 and link not in self._heard:
                link.announce()
        elif estimate.step < 0 or abs(estimate.step - self._step) > 1 or not _is_sane(estimate):
            self.abandon()  # steps that are further apart mean that one end has restarted
        else:
            self.start()
        self._heard[link] = estimate

    def step(self) -> None:
        if self.phase != "running":
            return
        if not all(ESTIMATE in link.capabilities for link in self._contexts[0].links):
            self.abandon()
            return
        if not self._has_scale:
            self._take_scale(max([0.0, *(estimate.typical for estimate in self._heard.values())]))
            if self._has_scale:
                self._tell()
        for _ in range(_MOST_STEPS_AT_ONCE):
            if not self.may_advance():
                break
            self._advance()

    def awaited(self) -> list[Link]:
        """The links whose neighbours are a step behind."""
        links = list(self._outer) if self.phase == "running" else []
        return [link for link in links if link not in self._heard or self._heard[link].step < self._step]

    def may_advance(self) -> bool:
        if self.phase != "running" or not self._has_scale or len(self._heard) < len(self._outer):
            return False
        return all(estimate.step >= self._step and estimate.typical for estimate in self._heard.values())

    def _lay_out(self) -> None:
        nodes = self._nodes = {context.view.id: TrialNode(context.view) for context in self._contexts}
        depths: dict[str | None, int] = {}
        for context in self._contexts:
            own = nodes[context.view.id]
            depth = depths[context.view.id] = depths.get(context.view.tree.parent, -1) + 1
            self._height = max(self._height, depth)
            for link in context.links:
                if link.peer not in nodes:
                    self._outer[link] = (own, TrialNode())
            self._below |= {link: depth + 1 for link in context.tree_links.children if link in self._outer}
            for end in context.ledger.ends:
                other = nodes.get(end.peer) or self._outer[context.link_of[end]][1]
                if end.is_tail:
                    self._edges.append(TrialEdge(end.edge, own, other))
                    self._counted_here.append(self._edges[-1])
                elif end.peer not in nodes:
                    self._edges.append(TrialEdge(end.edge, other, own))

    def _take_scale(self, typical: float) -> None:
        """A node with no count of its own borrows the scale of its district, or of its neighbours."""
        self._has_scale = bool(typical)
        for node in self._nodes.values():
            node.typical = node.typical or typical

    def _damping(self) -> float:
        """Both ends of an edge need the same, so the floor begins at a step by which all have heard of it."""
        whole = self._whole
        floor = _LEAST_DAMPING * whole.breadth if whole and self._step > 2 * whole.height + 2 else 0.0
        return max(8 / (self._step + 1), floor)

    def _advance(self) -> None:
        for link, (_, far) in self._outer.items():
            theirs = self._heard[link]
            far.price = theirs.price if theirs.step == self._step else theirs.previous
            far.typical = theirs.typical
        nodes = list(self._nodes.values())
        residual = advance(nodes, self._edges, self._damping())
        if not all(abs(node.price) < _LARGEST for node in nodes) or self._step > _most_steps(_MOST_HEIGHT):
            self.abandon()
            return
        self._step += 1
        self.convergence = self._sum_up(residual)
        parent = self._contexts[0].tree_links.parent
        self._whole = self._heard[parent].convergence if parent else self.convergence
        self._tell()
        if self.convergence and parent is None:
            self._judge(self.convergence)

    def _sum_up(self, residual: float) -> Convergence | None:
        height, edges, counted = self._height, 0, 0
        log_weight = cost = 0.0
        for link in self._below:
            if (below := self._heard[link].convergence) is None:
                return None
            height, residual = max(height, below.height + self._below[link]), max(residual, below.residual)
            edges, counted = edges + below.edges, counted + below.counted
            log_weight, cost = log_weight + below.log_weight, cost + below.cost
        for edge in self._counted_here:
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

    def _tell(self) -> None:
        for link in self._outer:
            link.announce()


def _most_steps(height: int) -> int:
    return 40 + 16 * height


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
