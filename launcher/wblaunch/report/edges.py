"""Where each edge's flow stands against its bounds, and against the cut."""

from dataclasses import dataclass
from typing import NamedTuple

from wbagent.model.network import Edge
from wblaunch.report.style import FAINT, GREEN, INK, ORANGE, PURPLE, RED, SKY
from wblaunch.runs.folder import Run


class Standing(NamedTuple):
    words: str
    colour: str
    is_to_blame: bool = False


AT_LOWER = Standing("at its lower bound", FAINT)
BETWEEN = Standing("between its bounds", SKY)
AT_UPPER = Standing("at its upper bound", ORANGE)
FIXED = Standing("fixed by its bounds", GREEN)
NO_FLOW = Standing("no flow was chosen", FAINT)
INTO_CUT = Standing("into the cut", PURPLE, True)
OUT_OF_CUT = Standing("out of the cut", RED, True)
EMPTY = Standing("no integer in its bounds", RED, True)
OUTSIDE = Standing("outside its bounds", INK, True)
STANDINGS = (NO_FLOW, AT_LOWER, BETWEEN, FIXED, AT_UPPER, INTO_CUT, OUT_OF_CUT, EMPTY, OUTSIDE)
"""In the order of drawing: what matters most comes last, and so on top."""


@dataclass(frozen=True)
class EdgeFlow:
    edge: Edge
    flow: int | None
    standing: Standing

    @property
    def bounds(self) -> str:
        edge = self.edge
        if self.standing is EMPTY:
            return edge.interval
        return f"[{edge.low:,}, ∞)" if edge.high is None else f"[{edge.low:,}, {edge.high:,}]"

    @property
    def against_bounds(self) -> str:
        return self.bounds if self.flow is None else f"{self.flow:,} in {self.bounds}"

    @property
    def share(self) -> float | None:
        """How far the flow is from the lower bound to the upper, if they span a finite range."""
        low, high = self.edge.low, self.edge.high
        if self.flow is None or high is None or high <= low:
            return None
        return min(1, max(0, (self.flow - low) / (high - low)))


def edge_flows(run: Run) -> list[EdgeFlow]:
    inside = set(run.cut.nodes if run.cut else ())
    flows: list[int | None] = [flow.flow for flow in run.flows] or [None for _ in run.network.edges]
    pairs = zip(run.network.edges, flows, strict=True)
    return [EdgeFlow(edge, flow, _standing(edge, flow, inside)) for edge, flow in pairs]


def _standing(edge: Edge, flow: int | None, inside: set[str]) -> Standing:
    if not edge.allows(edge.low):
        return EMPTY
    if (edge.tail in inside) != (edge.head in inside):
        return OUT_OF_CUT if edge.tail in inside else INTO_CUT
    if flow is None:
        return NO_FLOW
    if not edge.allows(flow):
        return OUTSIDE
    if flow == edge.high:
        return FIXED if flow == edge.low else AT_UPPER
    return AT_LOWER if flow == edge.low else BETWEEN
