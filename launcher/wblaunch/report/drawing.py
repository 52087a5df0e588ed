"""The network, with flows against bounds and the cut. The larger it is, the less detail is drawn.

Everything is measured in points from the figure's lower left corner, as complex numbers.
"""

import cmath
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from wblaunch.report.edges import STANDINGS, EdgeFlow, Standing
from wblaunch.report.layout import place_nodes
from wblaunch.report.style import INK, MUTED, RED, WIDTH_IN, short_name
from wblaunch.runs.folder import Run

MOST_EDGES = 60_000

_WIDTH = WIDTH_IN * 72
_HIGHEST = 470.0
_LEGEND_ROW = 15.0
_CUT_FILL = "#fbd0cb"
_MOST_NAMED_NODES = 60
_MOST_LABELLED_EDGES = 32
_MOST_ARROWS = 400
_MOST_VECTOR_EDGES = 5000

_Curve = tuple[complex, complex, complex, complex]
"""A cubic Bézier curve."""


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    size: complex
    radius: float
    nodes: dict[str, complex]
    edges: list[complex]
    """A point on each edge."""


def draw_network(run: Run, edges: list[EdgeFlow]) -> Drawing:
    count = len(run.network.by_id)
    inside = set(run.cut.nodes if run.cut else ())
    keys = list(_legend_keys(edges, len(inside), count))
    columns = 4 if len(keys) == 4 else 3
    radius = 10.0 if count <= _MOST_NAMED_NODES else max(0.5, min(5.0, 45 / math.sqrt(count)))
    has_loops = any(each.edge.tail == each.edge.head for each in edges)
    places, size = _fit(
        place_nodes(run.network, _WIDTH / _HIGHEST),
        margin=14 + radius * (6 if has_loops else 2.5),
        foot=_LEGEND_ROW * math.ceil(len(keys) / columns) + 6,
    )
    figure = Figure(figsize=(size.real / 72, size.imag / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size.real), ylim=(0, size.imag))
    axes.set_axis_off()
    curves = list(_curves(edges, places, radius))
    _draw_edges(axes, edges, curves)
    _draw_nodes(axes, places, inside, radius)
    _label(axes, edges, curves, places, inside)
    if keys:
        figure.legend(
            handles=keys, loc="lower center", ncols=columns, fontsize=8, handlelength=1.1, columnspacing=1.2
        )
    return Drawing(figure, size, radius, places, [_along(curve, 0.4) for curve in curves])


def _fit(places: dict[str, complex], margin: float, foot: float) -> tuple[dict[str, complex], complex]:
    """Scales the places to the page, and returns them with the size of the figure."""
    points = np.array(list(places.values()))
    width, height = float(np.ptp(points.real)), float(np.ptp(points.imag))
    scale = min(170, (_WIDTH - 2 * margin) / max(width, 1e-9), _HIGHEST / max(height, 1e-9))
    margin += 20 * (height < 0.5)  # room for curves beside a straight row of nodes
    corner = complex(points.real.min(), points.imag.min())
    shift = complex((_WIDTH - width * scale) / 2, foot + margin)
    fitted = {name: (place - corner) * scale + shift for name, place in places.items()}
    return fitted, complex(_WIDTH, round(height * scale + 2 * margin + foot))


def _curves(edges: list[EdgeFlow], places: dict[str, complex], radius: float) -> Iterator[_Curve]:
    """Edges bend to their right, and each parallel one further, so that none hides another."""
    totals = Counter((each.edge.tail, each.edge.head) for each in edges)
    seen: Counter[tuple[str, str]] = Counter()
    least_bend = 0.1 if len(edges) <= _MOST_ARROWS else 0.06
    for each in edges:
        ends = (each.edge.tail, each.edge.head)
        start, end, rank = places[ends[0]], places[ends[1]], seen[ends]
        seen[ends] += 1
        if ends[0] == ends[1]:
            out = cmath.rect(5 * radius, math.pi / 2 + math.tau * rank / totals[ends])
            yield start, start + out * (1 + 0.6j), start + out * (1 - 0.6j), end
        else:
            span = end - start
            bend = -1j * span * (least_bend + rank * min(0.17, 0.5 / totals[ends]))
            yield start, start + span / 3 + bend, end - span / 3 + bend, end


def _along(curve: _Curve, t: float) -> complex:
    s = 1 - t
    return s**3 * curve[0] + 3 * s * s * t * curve[1] + 3 * s * t * t * curve[2] + t**3 * curve[3]


def _draw_edges(axes: Axes, edges: list[EdgeFlow], curves: list[_Curve]) -> None:
    """Edges that look alike share one path, since a path for each would be slow to write and to show."""
    largest = max((abs(each.flow or 0) for each in edges), default=0) or 1
    thinnest = max(0.15, min(0.9, 22 / math.sqrt(len(edges) + 1)))
    groups: dict[tuple[Standing, int], list[_Curve]] = {}
    for each, curve in zip(edges, curves, strict=True):
        weight = round(4 * math.sqrt(abs(each.flow or 0) / largest))
        groups.setdefault((each.standing, weight), []).append(curve)
    dense = len(edges) > _MOST_VECTOR_EDGES
    few_to_blame = sum(each.standing.is_to_blame for each in edges) <= _MOST_ARROWS
    any_to_blame = any(standing.is_to_blame for standing, _ in groups)
    for standing, weight in sorted(groups, key=lambda key: (STANDINGS.index(key[0]), key[1])):
        group, stressed = groups[standing, weight], standing.is_to_blame and few_to_blame
        width = (
            1.4 + 0.3 * weight if stressed else thinnest * (1 + (0.35 if thinnest > 0.8 else 0.7) * weight)
        )
        alpha = 0.4 if any_to_blame and not standing.is_to_blame else 1
        look = {"color": standing.colour, "alpha": alpha, "rasterized": dense}
        for first in range(0, len(group), 2000):  # the bitmap renderer has a limit for one path
            lines = _path(group[first : first + 2000], [Path.MOVETO, *[Path.CURVE4] * 3])
            axes.add_artist(PathPatch(lines, fill=False, linewidth=width)).set(**look)
        if stressed or len(edges) <= _MOST_ARROWS:
            heads = [_arrowhead(curve, 2.4 + 1.1 * width) for curve in group]
            filled = _path(heads, [Path.MOVETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY])
            axes.add_artist(PathPatch(filled, linewidth=0)).set(**look)


def _arrowhead(curve: _Curve, size: float) -> _Curve:
    middle = _along(curve, 0.7)
    ahead = cmath.rect(size, cmath.phase(_along(curve, 0.71) - middle))
    return middle + ahead, middle - ahead * (1 + 0.7j), middle - ahead * (1 - 0.7j), middle + ahead


def _path(pieces: list[_Curve], codes: list[np.uint8]) -> Path:
    points = np.array(pieces).ravel().round(1)
    return Path(np.column_stack([points.real, points.imag]), codes * len(pieces))


def _draw_nodes(axes: Axes, places: dict[str, complex], inside: set[str], radius: float) -> None:
    named = len(places) <= _MOST_NAMED_NODES
    for in_cut in (False, True):
        points = np.array([place for name, place in places.items() if (name in inside) == in_cut], complex)
        is_few = bool(inside) and 10 * len(points) < len(places) and not named
        axes.plot(
            points.real.round(1),
            points.imag.round(1),
            "o",
            markersize=max(2 * radius, 6 * is_few),
            markerfacecolor=_CUT_FILL if in_cut else "white",
            markeredgecolor=RED if in_cut else INK if is_few else MUTED,
            markeredgewidth=1.3 if is_few else min(1, radius / 4),
            rasterized=len(places) > _MOST_VECTOR_EDGES,
            zorder=3 + is_few,
        )


def _label(
    axes: Axes, edges: list[EdgeFlow], curves: list[_Curve], places: dict[str, complex], inside: set[str]
) -> None:
    """Writes what there is room for, and first what explains an infeasible network."""
    taken: list[tuple[complex, float]] = []

    def write(text: str, size: float, colour: str, choices: list[complex]) -> Text | None:
        half = 0.32 * size * len(text) + 1
        for at in choices:
            if half <= at.real <= _WIDTH - half and all(
                abs((at - other).real) > half + reach or abs((at - other).imag) > 11 for other, reach in taken
            ):
                taken.append((at, half))
                box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
                return _text(axes, at, text, size, color=colour, bbox=box)
        return None

    blamed = [pair for pair in zip(edges, curves, strict=True) if pair[0].standing.is_to_blame]
    if len(places) <= _MOST_NAMED_NODES:
        for name, place in places.items():
            taken.append((place, 10))
            if len(name) <= 3:
                _text(axes, place, name, 8)
        for name, place in places.items():
            if len(name) > 3:
                write(short_name(name, 16), 8, INK, [place - 17j, place + 17j])
    else:
        ends = dict.fromkeys(end for each, _ in blamed for end in (each.edge.tail, each.edge.head))
        middles = np.array([_along(curve, t) for _, curve in blamed for t in (0.25, 0.5, 0.75)])
        most_inside = 2 * len(inside) > len(places)
        smaller_side = [name for name in ends if (name in inside) != most_inside or not inside]
        for name in smaller_side[:_MOST_LABELLED_EDGES]:
            around = [places[name] + cmath.rect(14, math.tau * step / 8) for step in range(8)]
            around.sort(key=lambda at: -np.abs(middles - at).min())
            write(short_name(name), 8, INK, around)
        return
    rest = [pair for pair in zip(edges, curves, strict=True) if not pair[0].standing.is_to_blame]
    chosen = blamed + rest if len(edges) <= _MOST_LABELLED_EDGES else blamed[:_MOST_LABELLED_EDGES]
    for each, curve in chosen:
        colour = each.standing.colour if each.standing.is_to_blame else MUTED
        write(each.against_bounds, 7, colour, [_along(curve, t) for t in (0.45, 0.35, 0.55, 0.25)])


def _text(axes: Axes, at: complex, text: str, size: float, **look: object) -> Text:
    written = axes.text(
        round(at.real, 1), round(at.imag, 1), text, size=size, ha="center", va="center_baseline"
    )
    written.set(zorder=5, **look)
    return written


def _legend_keys(edges: list[EdgeFlow], in_cut: int, nodes: int) -> Iterator[Line2D]:
    counts = Counter(each.standing for each in edges)
    for standing in STANDINGS:
        if count := counts[standing]:
            yield Line2D([], [], color=standing.colour, linewidth=2, label=f"{standing.words} ({count:,})")
    if in_cut:
        for label, fill, rim in (
            (f"node in the cut ({in_cut:,})", _CUT_FILL, RED),
            (f"other node ({nodes - in_cut:,})", "white", MUTED),
        ):
            yield Line2D([], [], linestyle="", marker="o", markerfacecolor=fill, color=rim, label=label)
