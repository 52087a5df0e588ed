"""Lays out totals as a Sankey diagram, from left to right, in pixels."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from statistics import fmean
from typing import Literal, NamedTuple

import networkx as nx

from wbagent.model.node import STOCK
from wblaunch.records.series import EdgeKey

_MOST_BANDS, _MOST_COLUMNS = 40, 8
BAR_PX = 8
_WIDTH_PX, _FULLEST_PX, _LABEL_PX, _GAP_PX = 870, 260, 28, 8


class Stop(NamedTuple):
    """A bar, or the place where a band passes a column."""

    name: str
    kind: Literal["node", "stock", "again", "passing"] = "node"
    number: int = 0
    """Of its band, if it has only one."""


@dataclass
class Bar:
    flow: float
    x: float = 0
    y: float = 0
    height: float = 0


class _Link(NamedTuple):
    key: EdgeKey
    tail: Stop
    head: Stop
    width: float


class Sankey(NamedTuple):
    bars: dict[Stop, Bar]
    bands: dict[EdgeKey, tuple[str, float]]
    """An SVG path, and its width."""
    width: float
    height: float
    pitch: float
    left_out: list[float]
    """The flows that are too many to draw, the largest first."""
    reversed: bool
    """Whether a negative total is drawn, other than a tank's."""


def sankey(totals: Mapping[EdgeKey, float]) -> Sankey | None:
    """A negative total runs the other way. None if nothing flowed."""
    flows = {key: abs(flow) for key, flow in sorted(totals.items(), key=lambda item: -abs(item[1])) if flow}
    if not flows:
        return None
    ends = {key: (key.tail, key.head) if totals[key] > 0 else (key.head, key.tail) for key in flows}
    columns, routes = _routes({key: ends[key] for key in list(flows)[:_MOST_BANDS]})
    sums: dict[tuple[str, int], float] = defaultdict(float)
    for key, pair in ends.items():
        for side, name in enumerate(pair):
            sums[name, side] += flows[key]
    bars = {
        stop: Bar(flows[key] if stop.number else max(sums[stop.name, 0], sums[stop.name, 1]))
        for key, route in routes.items()
        for stop in route
    }
    scale = _FULLEST_PX / max(sum(bars[stop].flow for stop in column) for column in columns)
    pitch = min(_WIDTH_PX / len(columns), 290)
    for at, column in enumerate(columns):
        for stop in column:
            bars[stop].x, bars[stop].height = at * pitch, bars[stop].flow * scale
    links = [
        _Link(key, *pair, flows[key] * scale) for key, route in routes.items() for pair in pairwise(route)
    ]
    height = _stack(columns, bars, links)
    leaving = _ports(sorted(links, key=lambda link: bars[link.head].y), bars, "tail")
    arriving = _ports(sorted(links, key=lambda link: bars[link.tail].y), bars, "head")
    tops: dict[EdgeKey, list[tuple[float, float]]] = defaultdict(list)
    for link in links:
        tops[link.key] += [(bars[link.tail].x + BAR_PX, leaving[link]), (bars[link.head].x, arriving[link])]
    bands = {}
    for key, top in tops.items():
        width = flows[key] * scale
        bands[key] = f"M{_curve(top)}L{_curve([(x, y + width) for x, y in reversed(top)])}z", width
    bars = {stop: bar for stop, bar in bars.items() if stop.kind != "passing"}
    is_reversed = any(totals[key] < 0 and key.head != STOCK for key in bands)
    left_out = list(flows.values())[_MOST_BANDS:]
    return Sankey(bars, bands, pitch * len(columns), height, pitch, left_out, is_reversed)


def _routes(ends: Mapping[EdgeKey, tuple[str, str]]) -> tuple[list[list[Stop]], dict[EdgeKey, list[Stop]]]:
    """The columns, and each band's stops. One that would close a cycle, or reach too far, ends at a copy."""
    graph: nx.DiGraph[Stop] = nx.DiGraph()
    pairs = {}
    for number, (key, names) in enumerate(ends.items(), 1):
        tail, head = (Stop(key.tail, "stock", number) if name == STOCK else Stop(name) for name in names)
        graph.add_nodes_from([tail, head])
        before, after = {tail, *nx.ancestors(graph, tail)}, {head, *nx.descendants(graph, head)}
        length = sum(len(nx.dag_longest_path(graph.subgraph(stops))) for stops in (before, after))
        if head in before or length > _MOST_COLUMNS:
            head = Stop(head.name, "again", number)
        graph.add_edge(tail, head)
        pairs[key] = tail, head
    graph.remove_nodes_from(list(nx.isolates(graph)))
    depth = {stop: at for at, stops in enumerate(nx.topological_generations(graph)) for stop in stops}
    depth |= {stop: min(depth[head] for head in graph[stop]) - 1 for stop in graph if not depth[stop]}
    routes = {}
    for number, (key, (tail, head)) in enumerate(pairs.items(), 1):
        passing = {Stop(str(at), "passing", number): at for at in range(depth[tail] + 1, depth[head])}
        routes[key], depth = [tail, *passing, head], depth | passing
    return [[stop for stop in depth if depth[stop] == at] for at in range(max(depth.values()) + 1)], routes


def _stack(columns: list[list[Stop]], bars: Mapping[Stop, Bar], links: list[_Link]) -> float:
    """Puts each bar as near to what feeds it as those above it allow. Returns the height of all."""
    edges = []
    for column in columns:
        ports, wishes = _ports(links, bars, "tail"), {}
        for stop in column:
            if feeds := [link for link in links if link.head == stop]:
                middles = [ports[link] + link.width / 2 for link in feeds]
                wishes[stop] = fmean(middles, [link.width + 1e-9 for link in feeds])
        for stop in [stop for stop in column if stop not in wishes]:  # a source goes by its fellow feeders
            heads = {link.head for link in links if link.tail == stop}
            beside = (
                wishes[link.tail] + ports[link] + (link.width - bars[link.tail].height) / 2
                for link in links
                if link.head in heads and link.tail in wishes
            )
            wishes[stop] = next(beside, max(wishes.values(), default=0))
        floor, middles = -inf, []
        for stop in (order := sorted(wishes, key=wishes.__getitem__)):
            room = _GAP_PX + max(bars[stop].height, 0 if stop.kind == "passing" else _LABEL_PX)
            middles.append(max(wishes[stop], floor + room / 2))
            floor = middles[-1] + room / 2
        heights = [bars[stop].height + 1e-9 for stop in order]
        lift = fmean(middles, heights) - fmean(sorted(wishes.values()), heights)
        for stop, middle in zip(order, middles, strict=True):
            bars[stop].y = middle - lift - bars[stop].height / 2
            edges += [middle - lift + side * max(bars[stop].height, _LABEL_PX) / 2 for side in (-1, 1)]
    for bar in bars.values():
        bar.y += 2 - min(edges)
    return max(edges) - min(edges) + 4


def _ports(links: list[_Link], bars: Mapping[Stop, Bar], end: str) -> dict[_Link, float]:
    """Where the top of each link meets the bar at that end, if they are stacked in this order."""
    free, tops = {stop: bar.y for stop, bar in bars.items()}, {}
    for link in links:
        tops[link] = free[stop := getattr(link, end)]
        free[stop] += link.width
    return tops


def _curve(points: list[tuple[float, float]]) -> str:
    return "{:.1f},{:.2f}".format(*points[0]) + "".join(
        f"C{(x0 + x1) / 2:.1f},{y0:.2f} {(x0 + x1) / 2:.1f},{y1:.2f} {x1:.1f},{y1:.2f}"
        for (x0, y0), (x1, y1) in pairwise(points)
    )
