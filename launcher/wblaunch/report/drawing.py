"""The network, with each flow's status and any trouble. The larger it is, the less detail is drawn.

Everything is measured in points from the figure's lower left corner, as complex numbers.
"""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.text import Text

from wblaunch.records.result import Trouble
from wblaunch.report.curves import Curve, along, arrowheads, bent, strokes
from wblaunch.report.edge_status import STATUSES, EdgeFlow, EdgeStatus
from wblaunch.report.links import draw_links, links_key, links_to_draw
from wblaunch.report.owners import PALETTE, Holding, central_places, owners_legend, tint_districts
from wblaunch.report.placement import Marker, Placement, place_markers
from wblaunch.report.style import BLUE, INK, LEGEND_BELOW, LONGEST_NAME, MUTED, RED, WIDTH_IN, short_name
from wblaunch.runs.folder import Run

MOST_EDGES = 60_000
KINDS = {"surplus": "gets too much", "deficit": "gets too little"}

_WIDTH = WIDTH_IN * 72
_HIGHEST = 470.0
_LEGEND_ROW = 15.0
_MOST_STRETCH = 2.5
"""A long, thin network has height to spare, and its side branches need it."""
_MOST_NAMED_NODES = 60
_MOST_LABELLED_EDGES = 32
_MOST_LABELLED_SUSPECTS = 6
_MOST_NAMED_OWNERS = 100
_MOST_ARROWS = 400
_MOST_VECTOR_EDGES = 5000


class _Look(NamedTuple):
    words: str
    marker: str
    fill: str
    rim: str


_PLAIN = _Look("other node", "o", "white", MUTED)
_OPEN = _Look("open node", "s", "#e8ebef", MUTED)
_TROUBLED = {
    "surplus": _Look(KINDS["surplus"], "o", "#fbd0cb", RED),
    "deficit": _Look(KINDS["deficit"], "o", "#cfe1fa", BLUE),
}
_LOOKS = (_PLAIN, _OPEN, *_TROUBLED.values())


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    size: complex
    radius: float
    nodes: dict[Marker, complex]
    edges: list[complex]
    """A point on each edge."""
    mapped: int
    """How many nodes are at their own `x` and `y`."""

    @property
    def repeats_nodes(self) -> bool:
        return any(beside for _, beside in self.nodes)


def draw_network(
    run: Run, edges: list[EdgeFlow], troubles: list[Trouble], owners: Mapping[str, Holding]
) -> Drawing:
    looks = {name: _OPEN if node.open else _PLAIN for name, node in run.network.by_id.items()}
    looks |= {name: _TROUBLED[each.kind] for each in troubles for name in each.nodes}
    keys = list(_legend_keys(edges, looks))
    if links := links_to_draw(run.network):
        keys.append(links_key(run.network, links))
    columns = 4 if len(keys) == 4 and max(len(str(key.get_label())) for key in keys) < 28 else 3
    owner_of = {name: node.owner for name, node in run.network.by_id.items() if node.owner is not None}
    colours = {name: owners[owner].colour for name, owner in owner_of.items()}
    owners_foot = owners_legend(figure := Figure(), owners, len(looks) - len(owner_of))
    count = len(looks)
    radius = 10.0 if count <= _MOST_NAMED_NODES else max(0.5, min(5.0, 45 / math.sqrt(count)))
    has_loops = any(each.edge.tail == each.edge.head for each in edges)
    placement = place_markers(run.network, _WIDTH / _HIGHEST)
    places, size = _fit(
        placement.places,
        stretch=1 if placement.mapped else _MOST_STRETCH,
        margin=14 + radius * (6 if has_loops else 2.5),
        foot=_LEGEND_ROW * math.ceil(len(keys) / columns) + 6 + owners_foot,
    )
    if spans := [span for tail, head in placement.ends if (span := abs(places[head] - places[tail]))]:
        radius = min(radius, max(2.5, float(np.percentile(spans, 25)) / 4))
    figure.set_size_inches(size.real / 72, size.imag / 72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size.real), ylim=(0, size.imag))
    axes.set_axis_off()
    curves = list(_curves(placement, places, radius))
    single = {name: at for (name, beside), at in places.items() if not beside}
    reach = min(radius + 9, max(1.7 * radius, 0.6 * float(np.median(spans or [0]))))
    tint_districts(axes, single, colours, reach, is_dense=len(places) > _MOST_VECTOR_EDGES)
    _draw_edges(axes, edges, curves)
    seats = draw_links(axes, run.network, links, places, owners, radius) if links else []
    _draw_nodes(axes, places, looks, colours, radius)
    centres = central_places(single, owner_of) if len(PALETTE) < len(owners) <= _MOST_NAMED_OWNERS else {}
    _label(axes, edges, curves, single, looks, radius, centres, seats)
    if keys:
        figure.legend(
            handles=keys,
            ncols=columns,
            bbox_to_anchor=(0.5, owners_foot / size.imag) if owners_foot else None,
            **LEGEND_BELOW,
        )
    return Drawing(figure, size, radius, places, [along(curve, 0.4) for curve in curves], placement.mapped)


def _fit(
    places: dict[Marker, complex], stretch: float, margin: float, foot: float
) -> tuple[dict[Marker, complex], complex]:
    """Scales the places to the page, and returns them with the size of the figure."""
    points = np.array(list(places.values()))
    width, height = float(np.ptp(points.real)), float(np.ptp(points.imag))
    scale = min(170, (_WIDTH - 2 * margin) / max(width, 1e-9), _HIGHEST / max(height, 1e-9))
    y_scale = scale * max(1, min(stretch, 170 / scale, _HIGHEST / 2 / max(height * scale, 1e-9)))
    margin += 20 * (height < 0.5)  # room for curves beside a straight row of nodes
    x = (points.real - points.real.min()) * scale + (_WIDTH - width * scale) / 2
    y = (points.imag - points.imag.min()) * y_scale + foot + margin
    fitted = dict(zip(places, map(complex, x, y), strict=True))
    return fitted, complex(_WIDTH, round(height * y_scale + 2 * margin + foot))


def _curves(placement: Placement, places: dict[Marker, complex], radius: float) -> Iterator[Curve]:
    """Edges bend to their right, and each parallel one further, so that none hides another."""
    totals = Counter(placement.ends)
    seen: Counter[tuple[Marker, Marker]] = Counter()
    least_bend = 0.1 if len(placement.ends) <= _MOST_ARROWS else 0.06
    for ends in placement.ends:
        start, end, rank = places[ends[0]], places[ends[1]], seen[ends]
        seen[ends] += 1
        if ends[0] == ends[1]:
            out = cmath.rect(5 * radius, math.pi / 2 + math.tau * rank / totals[ends])
            yield start, start + out * (1 + 0.6j), start + out * (1 - 0.6j), end
        else:
            span = end - start
            is_alone_on_a_map = placement.mapped and totals[ends] == 1 and ends[::-1] not in totals
            bend = (
                0 if is_alone_on_a_map else -1j * span * (least_bend + rank * min(0.17, 0.5 / totals[ends]))
            )
            yield bent(start, end, bend)


def _draw_edges(axes: Axes, edges: list[EdgeFlow], curves: list[Curve]) -> None:
    """Edges that look alike share one path, since a path for each would be slow to write and to show."""
    largest = max((abs(float(each.flow or 0)) for each in edges), default=0) or 1
    thinnest = max(0.15, min(0.9, 22 / math.sqrt(len(edges) + 1)))
    groups: dict[tuple[EdgeStatus, int], list[Curve]] = {}
    for each, curve in zip(edges, curves, strict=True):
        weight = round(4 * math.sqrt(abs(float(each.flow or 0)) / largest))
        groups.setdefault((each.status, weight), []).append(curve)
    dense = len(edges) > _MOST_VECTOR_EDGES
    few_to_blame = sum(each.status.is_to_blame for each in edges) <= _MOST_ARROWS
    any_to_blame = any(status.is_to_blame for status, _ in groups)
    for status, weight in sorted(groups, key=lambda key: (STATUSES.index(key[0]), key[1])):
        group, stressed = groups[status, weight], status.is_to_blame and few_to_blame
        width = (
            1.4 + 0.3 * weight if stressed else thinnest * (1 + (0.35 if thinnest > 0.8 else 0.7) * weight)
        )
        alpha = 0.4 if any_to_blame and not status.is_to_blame else 1
        look = {"color": status.colour, "alpha": alpha, "rasterized": dense}
        for first in range(0, len(group), 2000):  # the bitmap renderer has a limit for one path
            lines = strokes(group[first : first + 2000])
            axes.add_artist(PathPatch(lines, fill=False, linewidth=width)).set(**look)
        if stressed or len(edges) <= _MOST_ARROWS:
            axes.add_artist(PathPatch(arrowheads(group, 2.4 + 1.1 * width), linewidth=0)).set(**look)


def _draw_nodes(
    axes: Axes, places: dict[Marker, complex], looks: dict[str, _Look], colours: dict[str, str], radius: float
) -> None:
    groups: dict[tuple[_Look, str, bool], list[complex]] = {}
    for (name, beside), place in places.items():
        look = looks[name]
        fill = look.fill if look in _TROUBLED.values() else colours.get(name, look.fill)
        groups.setdefault((look, fill, bool(beside)), []).append(place)
    for (look, fill, is_repeated), group in groups.items():
        points = np.array(group).round(1)
        stressed = look in _TROUBLED.values() and len(group) <= _MOST_NAMED_NODES
        axes.plot(
            points.real,
            points.imag,
            look.marker,
            markersize=min(1.5 * radius, 6) if is_repeated else max(2 * radius, 8 * stressed),
            markerfacecolor=fill,
            markeredgecolor=look.rim,
            markeredgewidth=1.3 if stressed else min(1, radius / 4),
            rasterized=len(places) > _MOST_VECTOR_EDGES,
            zorder=3 + _LOOKS.index(look) / 10,
        )


def _label(
    axes: Axes,
    edges: list[EdgeFlow],
    curves: list[Curve],
    places: dict[str, complex],
    looks: dict[str, _Look],
    radius: float,
    centres: dict[str, list[complex]],
    kept_clear: list[complex],
) -> None:
    """Writes what there is room for, and first what explains an infeasible network or a suspect count."""
    taken = [(at, 4.0) for at in kept_clear]

    def write(text: str, size: float, colour: str, choices: list[complex]) -> Text | None:
        half = 0.32 * size * len(text) + 1
        for at in choices:
            if half <= at.real <= _WIDTH - half and all(
                abs((at - other).real) > half + reach or abs((at - other).imag) > 11 for other, reach in taken
            ):
                taken.append((at, half))
                box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.94}
                return _text(axes, at, text, size, color=colour, bbox=box)
        return None

    def write_name(name: str, size: float, choices: list[complex]) -> None:
        if not write(short_name(name, LONGEST_NAME), size, INK, choices):
            write(short_name(name), size, INK, choices)

    def write_owners() -> None:
        rises = (0,) if len(looks) > _MOST_NAMED_NODES else (radius + 7.5, -radius - 7.5)
        for owner, central in centres.items():
            if text := write(
                short_name(owner, 16), 6.5, INK, [at + up * 1j for at in central for up in rises]
            ):
                text.set_fontstyle("italic")

    ranked = sorted(zip(edges, curves, strict=True), key=lambda pair: pair[0].urgency)
    blamed = [pair for pair in ranked if pair[0].status.is_to_blame]
    blamed = blamed[: _MOST_LABELLED_SUSPECTS if blamed and blamed[0][0].change else _MOST_LABELLED_EDGES]
    troubled = [name for name in places if looks[name] in _TROUBLED.values()]
    ends = [end for each, _ in blamed for end in (each.edge.tail, each.edge.head) if end in places]
    first = dict.fromkeys([*troubled, *ends] if len(troubled) <= _MOST_LABELLED_EDGES else ends)
    if len(looks) > _MOST_NAMED_NODES:
        middles = np.array([along(curve, t) for _, curve in blamed for t in (0.25, 0.5, 0.75)] or [0])
        for name in list(first)[:_MOST_LABELLED_EDGES]:
            around = [places[name] + cmath.rect(14, math.tau * step / 8) for step in range(8)]
            around.sort(key=lambda at: -np.abs(middles - at).min())
            write_name(name, 8, around)
        write_owners()
        return
    taken += [(place, radius) for place in places.values()]
    rise = dict.fromkeys(looks, 0.0)  # a name goes on the side that its node's edges leave free
    for each, curve in ranked:
        rise[each.edge.tail] += (curve[1] - curve[0]).imag
        rise[each.edge.head] += (curve[2] - curve[3]).imag
    for name in dict.fromkeys([*first, *places]):
        place, away = places[name], max(radius + 7.5, 11.5) * (-1j if rise[name] < -1 else 1j)
        if len(name) <= 3 and radius >= 8:
            _text(axes, place, name, 8)
        else:
            write_name(name, 8 if radius >= 8 else 6.5, [place - away, place + away])
    for each, curve in ranked if len(edges) <= _MOST_LABELLED_EDGES else blamed:
        colour = each.status.colour if each.status.is_to_blame else MUTED
        write(each.in_short, 7, colour, [along(curve, t) for t in (0.45, 0.35, 0.55, 0.25)])
    write_owners()


def _text(axes: Axes, at: complex, text: str, size: float, **look: object) -> Text:
    written = axes.text(
        round(at.real, 1), round(at.imag, 1), text, size=size, ha="center", va="center_baseline"
    )
    written.set(zorder=5, **look)
    return written


def _legend_keys(edges: list[EdgeFlow], looks: dict[str, _Look]) -> Iterator[Line2D]:
    counts = Counter(each.status for each in edges)
    for status in STATUSES:
        if count := counts[status]:
            yield Line2D([], [], color=status.colour, linewidth=2, label=f"{status.words} ({count:,})")
    nodes = Counter(looks.values())
    for look in _LOOKS[1:]:
        if nodes[look]:
            label = f"{look.words} ({nodes[look]:,})"
            yield Line2D(
                [],
                [],
                linestyle="",
                marker=look.marker,
                markerfacecolor=look.fill,
                color=look.rim,
                label=label,
            )
