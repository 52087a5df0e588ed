"""Where each edge's flow stands: against the trouble, else against its count, else against its bounds."""

from dataclasses import dataclass
from typing import NamedTuple

from wbagent.model.network import Edge
from wblaunch.report.style import FAINT, GREEN, INK, ORANGE, PURPLE, RED, SKY
from wblaunch.runs import counts
from wblaunch.runs.folder import Run
from wblaunch.runs.result import Trouble


class Standing(NamedTuple):
    words: str
    colour: str
    is_to_blame: bool = False


AT_LOWER = Standing("at its lower bound", FAINT)
BETWEEN = Standing("between its bounds", SKY)
AT_UPPER = Standing("at its upper bound", ORANGE)
FIXED = Standing("fixed by its bounds", GREEN)
NO_FLOW = Standing("no flow was chosen", FAINT)
BELIEVED = Standing("within 1 sigma of its count", SKY)
MOVED = Standing("1 to 3 sigma from its count", ORANGE)
SUSPECT = Standing("over 3 sigma from its count", RED, True)
DEDUCED = Standing("not counted, but determined", GREEN)
GUESSED = Standing("not determined by the counts", PURPLE)
TO_REDUCE = Standing("lower bound to reduce", PURPLE, True)
TO_RAISE = Standing("upper bound to raise", RED, True)
EMPTY = Standing("no integer in its bounds", RED, True)
OUTSIDE = Standing("outside its bounds", INK, True)
STANDINGS = (
    *(NO_FLOW, AT_LOWER, BETWEEN, FIXED, AT_UPPER),
    *(BELIEVED, DEDUCED, GUESSED, MOVED, SUSPECT),
    *(TO_REDUCE, TO_RAISE, EMPTY, OUTSIDE),
)
"""In the order of drawing: what matters most comes last, and so on top."""


@dataclass(frozen=True)
class EdgeFlow:
    edge: Edge
    flow: int | None
    standing: Standing
    change: counts.Change | None = None
    """If the flow was fitted to a count."""

    @property
    def bounds(self) -> str:
        edge = self.edge
        if self.standing is EMPTY:
            return edge.interval
        return f"[{edge.low:,}, ∞)" if edge.high is None else f"[{edge.low:,}, {edge.high:,}]"

    @property
    def in_short(self) -> str:
        """The flow, beside whatever its standing is about."""
        if self.flow is None:
            return self.bounds
        if self.change and self.change.amount:
            return f"{self.flow:,} ({self.change.amount:+,f})"
        if self.change or self.standing in (DEDUCED, GUESSED):
            return f"{self.flow:,}"
        return f"{self.flow:,} in {self.bounds}"

    @property
    def urgency(self) -> tuple[bool, float]:
        """Sorts what the reader should see first to the front."""
        return not self.standing.is_to_blame, -self.change.sigmas if self.change else 0

    @property
    def share(self) -> float | None:
        """How far the flow is from the lower bound to the upper, if they span a finite range."""
        low, high = self.edge.low, self.edge.high
        if self.flow is None or high is None or high <= low:
            return None
        return min(1, max(0, (self.flow - low) / (high - low)))


def edge_flows(run: Run, troubles: list[Trouble]) -> list[EdgeFlow]:
    network = run.network
    flows: list[int | None] = [flow.flow for flow in run.flows] or [None for _ in network.edges]
    standings = [_against_bounds(edge, flow) for edge, flow in zip(network.edges, flows, strict=True)]
    changes: dict[int, counts.Change] = {}
    if counts.is_reconciled(network, run.result):
        changes = {change.number: change for change in counts.changes(network, run.flows)}
        guesses = set(counts.undetermined(network))
        standings = [_against_count(changes.get(n), n in guesses) for n in range(len(flows))]
    for trouble in troubles:
        for numbers, standing in ((trouble.reduce_lower, TO_REDUCE), (trouble.raise_upper, TO_RAISE)):
            for number in numbers:
                standings[number] = standing
    return [EdgeFlow(edge, flows[n], standings[n], changes.get(n)) for n, edge in enumerate(network.edges)]


def _against_bounds(edge: Edge, flow: int | None) -> Standing:
    if not edge.allows(edge.low):
        return EMPTY
    if flow is None:
        return NO_FLOW
    if not edge.allows(flow):
        return OUTSIDE
    if flow == edge.high:
        return FIXED if flow == edge.low else AT_UPPER
    return AT_LOWER if flow == edge.low else BETWEEN


def _against_count(change: counts.Change | None, is_a_guess: bool) -> Standing:
    if change is None:
        return GUESSED if is_a_guess else DEDUCED
    return BELIEVED if change.sigmas <= 1 else MOVED if change.sigmas <= 3 else SUSPECT
