"""The comparison plot: for each algorithm, the median and the spread of each measure."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wblaunch.report.style import BLUE, GREEN, MUTED, RED, log_ticks, new_figure, percent
from wblaunch.runs.summary import counted, delay_label
from wblaunch.sweep.medians import PACKETS, ROUNDS, TIME, VERDICT, Value, by_setting, quantile
from wblaunch.sweep.rows import Row

_LOOKS = {"gradient": (GREEN, "o"), "flow-change": (BLUE, "s"), "desired-flow": (RED, "D")}
_MOST_TICKS = 6


def sweep_figure(rows: Sequence[Row]) -> Figure:
    """Loss runs along the axis, with a row of panels for each delay. With one loss, delay takes its place."""
    groups = by_setting(rows)
    drops = sorted({setting.drop for setting in groups})
    delays = sorted({setting.delay_ms for setting in groups})
    by_delay = len(drops) == 1 and len(delays) > 1
    if by_delay:
        ticks = {float(place): delay_label(delay) for place, delay in enumerate(delays)}
    else:
        ticks = {drop: percent(drop) for drop in drops}
    span = max(ticks) - min(ticks) or 1
    algorithms = list(dict.fromkeys(row.algorithm for row in rows))  # set a little apart, so none is hidden
    is_infeasible = any(row.outcome == "infeasible" for row in rows)
    measures = (VERDICT if is_infeasible else ROUNDS, TIME, PACKETS)
    lines = 1 if by_delay else len(delays)
    figure = new_figure(1.1 + 2.5 * lines, 9)
    panels = figure.subplots(lines, 3, sharex=True, sharey="col", squeeze=False)
    for column, measure in enumerate(measures):
        series: dict[tuple[int, str], dict[float, list[Value]]] = {}
        for (algorithm, drop, delay), group in groups.items():
            line, x = (0, float(delays.index(delay))) if by_delay else (delays.index(delay), drop)
            if values := measure.values(group):
                series.setdefault((line, algorithm), {})[x] = values
        for (line, algorithm), points in series.items():
            aside = (algorithms.index(algorithm) - (len(algorithms) - 1) / 2) * span / 35
            _plot_series(panels[line, column], algorithm, {x + aside: points[x] for x in points})
        margin = span / (12 if len(ticks) > 1 else 8)
        panels[0, column].set_xlim(min(ticks) - margin, max(ticks) + margin)
        _scale(panels[0, column], [value.number for value in measure.values(rows)], ticks)
        panels[0, column].set_title(measure.name)
        panels[-1, column].set_xlabel("delay (ms)" if by_delay else "packets lost")
        if by_delay:
            panels[-1, column].tick_params("x", labelrotation=30)
    for line in range(lines):
        panels[line, 0].set_ylabel(
            f"{percent(drops[0])} lost" if by_delay else f"delay {delay_label(delays[line])} ms"
        )
    keys = _legend_keys(rows)
    columns = len(keys) if len(keys) < 5 and not is_infeasible else 2
    figure.legend(handles=keys, loc="outside lower center", ncols=columns)
    return figure


def _plot_series(axes: Axes, algorithm: str, points: Mapping[float, list[Value]]) -> None:
    colour, marker = _LOOKS[algorithm]
    xs = sorted(points)
    lower, median, upper = ([quantile(points[x], share).number for x in xs] for share in (0.25, 0.5, 0.75))
    axes.fill_between(xs, lower, upper, color=colour, alpha=0.18, linewidth=0)
    if len(xs) == 1:  # a band would have no width
        axes.vlines(xs, lower, upper, color=colour, alpha=0.18, linewidth=12)
    axes.plot(xs, median, color=colour, linewidth=1.5)
    for x in xs:
        axes.vlines(x, min(points[x]).number, max(points[x]).number, color=colour, linewidth=0.9)
        middle = quantile(points[x], 0.5)
        fill = "white" if middle.is_lower_bound else colour
        axes.plot(x, middle.number, marker, color=colour, markerfacecolor=fill, markersize=4.5, zorder=4)
        if stopped := sorted({value.number for value in points[x] if value.is_lower_bound}):
            axes.plot([x] * len(stopped), stopped, marker=10, linestyle="", color=colour, markersize=9)


def _scale(axes: Axes, numbers: list[float], ticks: Mapping[float, str]) -> None:
    positive = [number for number in numbers if number > 0] or [1]
    if numbers and min(numbers) > 0:
        axes.set(yscale="log", ylim=(min(positive) / 1.6, max(positive) * 1.9))
    else:  # a logarithm has no room for a network that starts out balanced
        axes.set_yscale("symlog", linthresh=min(positive))
        axes.set_ylim(-0.1 * min(positive), max(positive) * 1.9)
    log_ticks(axes.yaxis)
    gap = (max(ticks) - min(ticks)) / (_MOST_TICKS + 0.5)
    shown: list[float] = []
    for x in ticks:
        if not shown or x - shown[-1] >= gap:
            shown.append(x)
    axes.set_xticks(shown, [ticks[x] for x in shown])


def _legend_keys(rows: Sequence[Row]) -> list[Line2D | Patch]:
    keys: list[Line2D | Patch] = []
    for algorithm in dict.fromkeys(row.algorithm for row in rows):
        colour, marker = _LOOKS[algorithm]
        ran = any(row.decided_by == "agents" for row in rows if row.algorithm == algorithm)
        label = algorithm if ran else f"{algorithm} (not run: infeasible)"
        keys.append(Line2D([], [], color=colour, marker=marker, markersize=4.5, label=label))
    seeds = counted(len({row.seed for row in rows}), "seed")
    keys.append(Patch(color=MUTED, alpha=0.25, linewidth=0, label=f"median, quartiles and range of {seeds}"))
    if any(row.is_stopped for row in rows):
        keys += [
            Line2D([], [], color=MUTED, linestyle="", marker="^", label="run stopped at a limit"),
            Line2D(
                [], [], color=MUTED, linestyle="", marker="o", mfc="white", label="median is a lower bound"
            ),
        ]
    return keys
