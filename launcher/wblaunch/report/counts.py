"""The figure of counts: each beside its reconciled flow, both with error bars."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from wbagent.model.network import Edge
from wblaunch.report.edge_status import STATUSES, EdgeFlow
from wblaunch.report.style import FAINT, INK, LONGEST_NAME, MUTED, new_figure, plain_ticks, short_name
from wblaunch.statistics.counts import GOOD_GEH, Change, good_matches, significant

_MOST_ROWS = 20
"""Of more counts, only the worst have a row, and a second plot shows them all."""

_ROW_IN, _FRAME_IN, _ALL_IN = 0.3, 1.05, 3.0
_LINEAR_SIGMAS = 5
_APART = 0.17
_MOST_VECTOR_POINTS = 2000

_Counted = list[tuple[EdgeFlow, Change]]


def counts_figure(edges: list[EdgeFlow]) -> Figure | None:
    """None if no flow was fitted to a count."""
    counted = [(each, each.change) for each in edges if each.change]
    if not counted:
        return None
    if len(counted) <= _MOST_ROWS:
        figure = new_figure(_FRAME_IN + _ROW_IN * len(counted))
        _plot_rows(figure.subplots(), counted, "")
        return figure
    worst = sorted(counted, key=lambda pair: pair[0].urgency)[: _MOST_ROWS // 2]
    rows_in = _FRAME_IN + _ROW_IN * len(worst)
    figure = new_figure(rows_in + _ALL_IN)
    grid = figure.add_gridspec(2, height_ratios=(rows_in, _ALL_IN))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _plot_rows(above.subplots(), worst, f"the worst {len(worst)}")
    _plot_all(below.subplots(), counted)
    return figure


def _plot_rows(axes: Axes, counted: _Counted, heading: str) -> None:
    """Each row is in units of its own sigma, so that large and small meters can share an axis."""
    reach = 3.0
    for row, (each, change) in enumerate(counted):
        at, spread = float(change.amount) / each.count_sigma, (each.flow_sigma or 0) / each.count_sigma
        reach = max(reach, abs(at) + spread)
        axes.errorbar(0, row - _APART, xerr=1, fmt="o", color=MUTED, markerfacecolor="white", markersize=4)
        axes.errorbar(at, row + _APART, xerr=spread, fmt="o", color=each.status.colour, markersize=4.5)
        axes.axhspan(row - 0.5, row + 0.5, color="#f4f6f9" if row % 2 else "none", linewidth=0, zorder=0)
    rows = range(len(counted))
    axes.set_yticks(rows, [_short_label(each.edge) for each, _ in counted], size=8.5)
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.grid(False, axis="y")
    axes.set(ylim=(len(counted) - 0.5, -0.5), xlabel="distance from the count, in its sigmas")
    _scale_in_sigmas(axes, reach)
    _write_column(axes, [heading], -6, 0)
    columns = (
        ["count", *(_with_error(f"{change.count:,f}", each.count_sigma) for each, change in counted)],
        ["flow", *(_with_error(each.flow_text, each.flow_sigma) for each, _ in counted)],
        ["z", *("" if each.z is None else f"{each.z:,.1f}" for each, _ in counted)],
    )
    offset = 0.0
    for column in columns:
        if any(column[1:]):
            offset += 10 + 5 * max(map(len, column))
            _write_column(axes, column, offset, 1)
    keys = [Line2D([], [], color=MUTED, marker="o", markerfacecolor="white", markersize=4, label="count")]
    keys += [
        Line2D([], [], color=status.colour, marker="o", markersize=4.5, label=f"flow: {status.words}")
        for status in STATUSES
        if any(each.status is status for each, _ in counted)
    ]
    axes.figure.legend(handles=keys, loc="outside upper center", ncols=3, fontsize=8.5)


def _scale_in_sigmas(axes: Axes, reach: float) -> None:
    """Far out it is logarithmic, or one gross error would shrink every bar to a point."""
    plain_ticks(axes.xaxis, whole=False)
    if reach > 3 * _LINEAR_SIGMAS:
        decades = math.ceil(math.log10(reach))
        axes.set_xscale("symlog", linthresh=_LINEAR_SIGMAS, linscale=max(1, decades / 2))
        plain_ticks(axes.xaxis, whole=False)
        ticks = [3, *(10**power for power in range(decades, 0, -math.ceil(decades / 2)) if power > 1)]
        ticks += [10, 30] if decades <= 2 else []
        axes.xaxis.set_major_locator(FixedLocator([0, *ticks, *(-tick for tick in ticks)]))
        axes.xaxis.set_minor_locator(FixedLocator([]))
        reach = max(1.5 * reach, 10.0**decades if decades > 2 else 0)
    axes.set_xlim(-1.08 * reach, 1.08 * reach)


def _write_column(axes: Axes, cells: list[str], offset: float, side: int) -> None:
    """The first cell is the heading. The offset is in points, from the left side (0) or the right (1)."""
    for row, cell in enumerate(cells, -1):
        axes.annotate(
            cell,
            (side, row),
            xycoords=axes.get_yaxis_transform(),
            xytext=(offset, 0),
            textcoords="offset points",
            ha="right",
            va="center_baseline",
            size=8.5,
            color=MUTED if row < 0 else INK,
            annotation_clip=False,
        )


def _with_error(value: str, sigma: float | None) -> str:
    return short_name(f"{value} ± {significant(sigma, 2)}" if sigma else value, 24)


def _short_label(edge: Edge) -> str:
    if edge.name:
        return short_name(edge.name, LONGEST_NAME)
    return " → ".join(short_name(end, LONGEST_NAME // 2) for end in (edge.tail, edge.head))


def _plot_all(axes: Axes, counted: _Counted) -> None:
    is_dense = len(counted) > _MOST_VECTOR_POINTS
    counts = [float(change.count) for _, change in counted]
    sigmas = np.array([each.count_sigma for each, _ in counted])
    axes.vlines(
        counts, -sigmas, sigmas, color=FAINT, linewidth=1.6, rasterized=is_dense, label="count ± sigma"
    )
    for status in STATUSES:
        if group := [(each, change) for each, change in counted if each.status is status]:
            at = [float(change.count) for _, change in group]
            moved = np.array([float(change.amount) for _, change in group])
            spread = np.array([each.flow_sigma or 0 for each, _ in group])
            colour = status.colour
            axes.vlines(at, moved - spread, moved + spread, color=colour, linewidth=0.6, rasterized=is_dense)
            axes.plot(at, moved, "o", color=colour, markersize=3.5, markeredgewidth=0, rasterized=is_dense)
    if good_matches([change for _, change in counted]) is not None:
        # GEH is g where the change d solves 2 d^2 = g^2 (2 count + d).
        count = np.linspace(0, 1, 80) ** 2 * 1.05 * max(counts)
        middle = GOOD_GEH**2 / 4
        reach = np.sqrt(middle**2 + GOOD_GEH**2 * count)
        least = np.maximum(middle - reach, -count)
        axes.set_ylim(axes.get_ylim())  # precise meters lie far inside the band, which must not hide them
        axes.fill_between(
            count, least, middle + reach, color="#e3edf9", zorder=0, label=f"GEH under {GOOD_GEH}"
        )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=2)
    axes.set(xlabel="count", ylabel="flow less count", title=f"All {len(counted):,} counts")
    plain_ticks(axes.xaxis, whole=False)
    axes.locator_params("x", nbins=6)  # counts are wide numbers
    plain_ticks(axes.yaxis, whole=False)
