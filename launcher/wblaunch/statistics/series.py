"""The counts of many intervals, kept as plain numbers, and the faults that are found in them."""

import math
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

from wbagent.model.network import Network
from wblaunch.records.series import EdgeKey
from wblaunch.records.statistics import Statistics
from wblaunch.statistics.measurements import OUTSIDE, is_fixed, variance_of

SHORTEST = 4
"""In intervals. A fault that is over sooner counts as isolated readings."""
MOST_FAULTS = 40


class Snapshot(NamedTuple):
    """One interval. Its edges go by their numbers in the series."""

    edges: "array[int]"
    counts: "array[float]"
    """NaN where there is none."""
    variances: "array[float]"
    """0 for a fixed flow, which stands in place of its count."""
    suspects: list[int]


@dataclass
class MeasurementSeries:
    """Nodes and edges are numbered as they first occur. All intervals share their supplies and open nodes."""

    nodes: dict[str, int] = field(default_factory=dict)
    """The closed ones, from 1."""
    supplies: list[float] = field(default_factory=lambda: [0.0])
    edges: dict[EdgeKey, int] = field(default_factory=dict)
    snapshots: list[Snapshot] = field(default_factory=list)

    def add(self, network: Network, keys: list[EdgeKey], statistics: Statistics) -> None:
        """The network has its excluded counts too."""
        for name, node in network.by_id.items():
            if not node.open and name not in self.nodes:
                self.nodes[name] = len(self.supplies)
                self.supplies.append(float(node.supply))
        numbers = array("i", [self.edges.setdefault(key, len(self.edges)) for key in keys])
        counts, variances = array("d"), array("d")
        for edge in network.edges:
            flow, variance = (edge.low, 0.0) if is_fixed(edge) else (edge.count, variance_of(edge))
            counts.append(math.nan if flow is None else float(flow))
            variances.append(variance)
        suspects = [numbers[each.edge] for each in statistics.suspect_counts]
        self.snapshots.append(Snapshot(numbers, counts, variances, suspects))

    @property
    def ends(self) -> list[tuple[int, int]]:
        return [(self.nodes.get(key.tail, OUTSIDE), self.nodes.get(key.head, OUTSIDE)) for key in self.edges]


class Fault(NamedTuple):
    """A gain on an edge's meter, or a constant leak at a node, from `start` to just before `stop`."""

    edge: int | None
    node: int | None
    start: int
    stop: int
    size: float
    z: float
    stuck_at: float | None = None
    """The reading, if the meter repeated it. Its size is then its median gain."""


class Faults(NamedTuple):
    found: list[list[Fault]]
    """By their onsets. Each list holds those that the counts cannot tell apart, the best first."""
    suspected: dict[int, int]
    """By edge, in how many intervals it is a suspect for no reason that was found."""
    isolated: dict[int, int]
    """By edge, how many of its readings were left out."""
    dispersion: float = 1.0
    """How many times more the readings scatter than their sigmas allow, if they do."""
    is_cut_short: bool = False
