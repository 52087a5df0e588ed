"""Each edge's readings and flows over time, and their sums at a node."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from wbagent.errors import InputError
from wbfields import shown
from wblaunch.records.series import EdgeKey, Interval, edge_keys
from wblaunch.runs.folder import FLOWS_FILE, INTERVALS_FILE
from wblaunch.runs.series import stored_flows

Values = NDArray[np.float64]
"""By interval, with NaN where there is none."""
History = dict[EdgeKey, Values]
"""Three rows: the edge's readings, its flows, and 1 in the intervals that have the edge."""


def read_history(folder: Path, intervals: Sequence[Interval]) -> History:
    """A fixed flow counts as a reading. A flow is left out if it is arbitrary, or did not balance."""
    places = {each.label: place for place, each in enumerate(intervals)}
    history: History = defaultdict(lambda: np.full((3, len(intervals)), np.nan))
    header, table = stored_flows(folder)
    for label, group in groupby(table, lambda row: row[0] or ""):
        if (place := places.get(label)) is None:
            raise InputError(f"{folder / FLOWS_FILE}: {INTERVALS_FILE} has no interval {shown(label)}")
        rows = [dict(zip(header[1:], row[1:], strict=True)) for row in group]
        keys = edge_keys((row["from"], row["to"], row.get("name")) for row in rows)
        for key, row in zip(keys, rows, strict=True):
            reading = row.get("count")
            if reading is None and row.get("lower") == row.get("upper"):
                reading = row.get("lower")
            is_known = intervals[place].outcome == "balanced" and row.get("determined") != "no"
            history[key][:, place] = reading, row["flow"] if is_known else None, 1
    return dict(history)


def zone_of(node: str, history: History) -> set[str]:
    """The node, and those that edges with no reading at all join to it. Meters surround only the whole."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_node(node)
    graph.add_edges_from(key[:2] for key, (readings, *_) in history.items() if np.isnan(readings).all())
    return set(nx.node_connected_component(graph, node))


def through(zone: set[str], history: History, length: int) -> tuple[Values, Values, Values]:
    """What was metered into it and out of it, and the flow through it. A supply counts as metered."""

    def total(edges: Iterable[Values]) -> Values:
        return sum((np.where(edge[2] == 1, edge, 0) for edge in edges), np.zeros((3, length)))

    inward = total(edge for key, edge in history.items() if key.head in zone and key.tail not in zone)
    outward = total(edge for key, edge in history.items() if key.tail in zone and key.head not in zone)
    flow = np.where(inward[2] + outward[2], np.maximum(inward[1], outward[1]), np.nan)
    return inward[0] + flow - inward[1], outward[0] + flow - outward[1], flow
