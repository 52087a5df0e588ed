"""The figure of counts: how far each had to move, and which stand out."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wbagent.model.network import Edge
from wblaunch.report.edges import BELIEVED, MOVED, SUSPECT, EdgeFlow
from wblaunch.report.style import MUTED, new_figure, plain_ticks, short_name
from wblaunch.runs.counts import GOOD_GEH, Change

_MOST_BARS = 10
_MOST_VECTOR_POINTS = 5000

_Counted = list[tuple[Change, str]]
"""Each change, with its colour."""


def counts_figure(edges: list[EdgeFlow]) -> Figure | None:
    """None if no count had to move."""
    counted = [(each.change, each.standing.colour) for each in edges if each.change]
    moved = sorted((pair for pair in counted if pair[0].amount), key=lambda pair: -pair[0].sigmas)
    if not moved:
        return None
    figure = new_figure(3.2)
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    _plot_suspects(left, moved[:_MOST_BARS])
    _plot_changes(right, counted)
    return figure


def _plot_suspects(axes: Axes, moved: _Counted) -> None:
    rows = range(len(moved))
    axes.barh(rows, [each.sigmas for each, _ in moved], color=[colour for _, colour in moved], height=0.65)
    axes.set_yticks(rows, [_short_label(each.edge) for each, _ in moved], size=8.5)
    axes.set(ylim=(max(len(moved), 5) - 0.4, -0.6), xlabel="change, in sigmas", title="The first to suspect")
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    plain_ticks(axes.xaxis, whole=False)


def _short_label(edge: Edge) -> str:
    return short_name(edge.name, 22) if edge.name else f"{short_name(edge.tail)} → {short_name(edge.head)}"


def _plot_changes(axes: Axes, counted: _Counted) -> None:
    axes.axhline(0, color=MUTED, linewidth=0.8)
    for colour in (standing.colour for standing in (BELIEVED, MOVED, SUSPECT)):
        group = [each for each, own in counted if own == colour]
        axes.plot(
            [float(each.count) for each in group],
            [float(each.amount) for each in group],
            "o",
            color=colour,
            markersize=6 if len(counted) <= 30 else 3.5,
            markeredgewidth=0,
            rasterized=len(counted) > _MOST_VECTOR_POINTS,
        )
    if all(each.geh is not None for each, _ in counted):
        # GEH is g where the change d solves 2 d^2 = g^2 (2 count + d).
        count = np.linspace(0, 1, 80) ** 2 * 1.05 * max(1.0, *(float(each.count) for each, _ in counted))
        middle = GOOD_GEH**2 / 4
        reach = np.sqrt(middle**2 + GOOD_GEH**2 * count)
        least = np.maximum(middle - reach, -count)
        axes.fill_between(
            count, least, middle + reach, color="#e3edf9", zorder=0, label=f"GEH under {GOOD_GEH}"
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    axes.set(xlabel="count", ylabel="flow less count", title="Every count")
    plain_ticks(axes.xaxis)
    axes.locator_params("x", nbins=5)  # counts are wide numbers
    plain_ticks(axes.yaxis, whole=False)
