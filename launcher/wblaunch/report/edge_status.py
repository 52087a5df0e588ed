"""Where each edge's flow stands: against the trouble, else against its count, else against its bounds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from wbagent.model.network import Edge
from wbagent.model.resolution import Quantity
from wblaunch.records.result import Trouble
from wblaunch.report.style import FAINT, GREEN, INK, MUTED, ORANGE, PURPLE, RED, SKY
from wblaunch.runs.folder import Run
from wblaunch.statistics import counts
from wblaunch.statistics.assessment import as_counted
from wblaunch.statistics.measurements import variance_of


class EdgeStatus(NamedTuple):
    words: str
    colour: str
    is_to_blame: bool = False


AT_LOWER = EdgeStatus("at its lower bound", FAINT)
BETWEEN = EdgeStatus("between its bounds", SKY)
AT_UPPER = EdgeStatus("at its upper bound", ORANGE)
FIXED = EdgeStatus("fixed by its bounds", GREEN)
NO_FLOW = EdgeStatus("no flow was chosen", FAINT)
BELIEVED = EdgeStatus("within 2 sigma of its count", SKY)
MOVED = EdgeStatus("over 2 sigma from its count", ORANGE)
UNCHECKED = EdgeStatus("nothing checks its count", MUTED)
SUSPECT = EdgeStatus("its count is a suspect", RED, True)
EXCLUDED = EdgeStatus("its count was set aside", INK, True)
DEDUCED = EdgeStatus("not counted, but determined", GREEN)
GUESSED = EdgeStatus("not determined by the counts", PURPLE)
TO_REDUCE = EdgeStatus("lower bound to reduce", PURPLE, True)
TO_RAISE = EdgeStatus("upper bound to raise", RED, True)
EMPTY = EdgeStatus("no flow fits its bounds", RED, True)
OUTSIDE = EdgeStatus("outside its bounds", INK, True)
STATUSES = (
    *(NO_FLOW, AT_LOWER, BETWEEN, FIXED, AT_UPPER),
    *(BELIEVED, UNCHECKED, DEDUCED, GUESSED, MOVED, SUSPECT, EXCLUDED),
    *(TO_REDUCE, TO_RAISE, EMPTY, OUTSIDE),
)
"""In the order of drawing: what matters most comes last, and so on top."""


@dataclass(frozen=True)
class EdgeFlow:
    edge: Edge
    flow: Quantity | None
    status: EdgeStatus
    change: counts.Change | None = None
    """If the flow was fitted to a count, or that count was set aside."""
    flow_sigma: float | None = None
    z: float | None = None
    rank: int | None = None
    """Among the suspects."""

    @property
    def count_sigma(self) -> float:
        """As the statistics take it, whatever the fit."""
        return math.sqrt(variance_of(self.edge))

    @property
    def flow_text(self) -> str:
        return "none" if self.flow is None else f"{Decimal(self.flow):,f}"

    @property
    def mark(self) -> str:
        """What follows a flow that is one of many."""
        return "?" if self.status is GUESSED else ""

    @property
    def bounds(self) -> str:
        edge = self.edge
        if self.status is EMPTY:
            return edge.interval
        return f"[{edge.low:,}, ∞)" if edge.high is None else f"[{edge.low:,}, {edge.high:,}]"

    @property
    def in_short(self) -> str:
        """The flow, beside whatever its status is about."""
        if self.flow is None:
            return self.bounds
        if self.change and self.change.amount:
            return f"{self.flow:,} ({self.change.amount:+,f})"
        if self.change or self.status in (DEDUCED, GUESSED):
            return f"{self.flow:,}{self.mark}"
        return f"{self.flow:,} in {self.bounds}"

    @property
    def urgency(self) -> tuple[bool, int, float]:
        """Sorts what the reader should see first to the front."""
        off = self.z if self.z is not None else self.change.sigmas if self.change else 0
        return not self.status.is_to_blame, self.rank or 0, -off

    @property
    def share(self) -> float | None:
        """How far the flow is from the lower bound to the upper, if they span a finite range."""
        low, high = self.edge.low, self.edge.high
        if self.flow is None or high is None or high <= low:
            return None
        return min(1, max(0, float(self.flow - low) / float(high - low)))


def edge_flows(run: Run, troubles: list[Trouble]) -> list[EdgeFlow]:
    network = run.network
    if counts.is_reconciled(network, run.result):
        return list(_against_counts(run))
    flows: list[Quantity | None] = [flow.flow for flow in run.flows] or [None for _ in network.edges]
    statuses = [_against_bounds(edge, flow) for edge, flow in zip(network.edges, flows, strict=True)]
    for trouble in troubles:
        for numbers, status in ((trouble.reduce_lower, TO_REDUCE), (trouble.raise_upper, TO_RAISE)):
            for number in numbers:
                statuses[number] = status
    return [EdgeFlow(edge, flows[n], statuses[n]) for n, edge in enumerate(network.edges)]


def _against_bounds(edge: Edge, flow: Quantity | None) -> EdgeStatus:
    if not edge.allows(edge.low):
        return EMPTY
    if flow is None:
        return NO_FLOW
    if not edge.allows(flow):
        return OUTSIDE
    if flow == edge.high:
        return FIXED if flow == edge.low else AT_UPPER
    return AT_LOWER if flow == edge.low else BETWEEN


def _against_counts(run: Run) -> Iterator[EdgeFlow]:
    statistics, guesses = run.result.statistics, set(run.result.undetermined or ())
    network = as_counted(run.network, statistics)
    changes = {change.number: change for change in counts.changes(network, run.flows)}
    cases = {
        each.edge: (rank, each.z) for rank, each in enumerate(statistics.suspect_counts if statistics else ())
    }
    for number, (edge, flow) in enumerate(zip(network.edges, run.flows, strict=True)):
        sigma, z = (statistics.flow_sigma[number], statistics.z[number]) if statistics else (None, None)
        rank = None
        if (change := changes.get(number)) is None:
            status = GUESSED if number in guesses else DEDUCED
        elif number in cases:
            status = EXCLUDED if run.network.edges[number].count is None else SUSPECT
            rank = cases[number][0]
            z = cases[number][1] if z is None else z
        elif statistics and z is None:
            status = UNCHECKED
        else:
            status = BELIEVED if abs(change.amount) <= 2 * math.sqrt(variance_of(edge)) else MOVED
        yield EdgeFlow(edge, flow.flow, status, change, sigma, z, rank)
