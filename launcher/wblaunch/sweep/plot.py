"""The comparison plots: for each algorithm, medians and their spread, against loss, delay, burst or size."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wbagent.model.algorithms import TRAITS
from wblaunch.report import style
from wblaunch.report.style import MUTED, log_ticks, new_figure, percent
from wblaunch.sweep import medians
from wblaunch.sweep.grid import Setting
from wblaunch.sweep.layout import DELAY, burst_label, lay_out
from wblaunch.sweep.medians import Metric, Value, by_setting, by_size, chief_metric, quantile, share_ended
from wblaunch.sweep.one_run import SweepRow
from wblaunch.sweep.summary import links_label, round_label
from wblaunch.wording.summary import counted, delay_label

_Look = tuple[str, str]
"""A colour and a marker."""

_BUILT_IN_LOOKS = [
    (style.GREEN, "o"),
    (style.BLUE, "s"),
    (style.RED, "D"),
    (style.ORANGE, "v"),
    (style.PURPLE, "P"),
    ("#8c5a2b", "X"),
]
_OWN_LOOKS = [(style.INK, "h"), ("#d63fa6", "<"), ("#12a5b8", ">"), ("#8f9a12", "p")]
_MOST_TICKS = 6


def sweep_figure(rows: Sequence[SweepRow]) -> Figure:
    """Against size, if several kinds of network were generated. Otherwise against loss, delay or burst."""
    kinds = {row.setting.generated for row in rows}
    figure = _size_figure(rows) if len(kinds) > 1 else _loss_figure(rows)
    if rows[0].is_routed:
        figure.suptitle(f"over {links_label(rows)}", size=10.5)
    return figure


def _loss_figure(rows: Sequence[SweepRow]) -> Figure:
    """A column of panels for each metric."""
    groups, looks = by_setting(rows), _looks(rows)
    axis, ticks, lines, places = lay_out(list(groups))
    span = max(ticks) - min(ticks) or 1
    algorithms = list(looks)  # set a little apart, so none is hidden
    apart = span / max(35, 9 * len(algorithms))
    metrics = (chief_metric(rows), medians.GIVING if rows[0].is_real else medians.TIME, medians.PACKETS)
    figure = new_figure(1.1 + 2.5 * len(lines) + 0.2 * (len(algorithms) // 4), 9)
    panels = figure.subplots(len(lines), 3, sharex=True, sharey="col", squeeze=False)
    for column, metric in enumerate(metrics):
        series: dict[tuple[int, str], dict[float, list[Value]]] = {}
        for setting, group in groups.items():
            line, x = places[setting]
            if values := metric.values(group):
                series.setdefault((line, setting.algorithm), {})[x] = values
        for (line, algorithm), points in series.items():
            aside = (algorithms.index(algorithm) - (len(algorithms) - 1) / 2) * apart
            _plot_series(panels[line, column], looks[algorithm], {x + aside: points[x] for x in points})
        margin = span / (12 if len(ticks) > 1 else 8)
        panels[0, column].set_xlim(min(ticks) - margin, max(ticks) + margin)
        _scale_y(panels[0, column], metric.values(rows))
        _tick_x(panels[0, column], ticks)
        panels[0, column].set_title(metric.name)
        panels[-1, column].set_xlabel(axis)
        if axis == DELAY:
            panels[-1, column].tick_params("x", labelrotation=30)
    for axes, label in zip(panels[:, 0], lines, strict=True):
        axes.set_ylabel(label)
    keys: list[Line2D | Patch] = []
    for algorithm, look in looks.items():
        own = [row for row in rows if row.algorithm == algorithm]
        remarks = ["not run: infeasible"] if share_ended(own) is None else _stuck(own)
        if medians.rounds_follow_routes(rows):
            remarks.append(f"rounds of {round_label(own)} ms")
        keys.append(_key(look, algorithm, remarks))
    keys += _marks(rows, "median, quartiles and range of")
    is_short = len(keys) < 5 and not any("(" in str(key.get_label()) for key in keys)
    figure.legend(
        handles=keys, loc="outside lower center", ncols=len(keys) if is_short else 2 + len(keys) // 7
    )
    return figure


def _size_figure(rows: Sequence[SweepRow]) -> Figure:
    """Log axes, so that a power law is a line. A column of panels for each loss, a row for all else."""
    series, looks, metric = by_size(rows), _looks(rows), medians.growth_metric(rows)
    drops = sorted({setting.drop for setting in series})
    kinds = list(dict.fromkeys((_describe(setting), setting.burst) for setting in series))
    has_bursts = any(burst for _, burst in kinds)
    sizes = sorted({row.nodes for row in rows})
    figure = new_figure(0.6 + (3.1 + 0.2 * len(looks)) * len(kinds), max(6.5, 0.6 + 4.4 * len(drops)))
    panels = figure.subplots(len(kinds), len(drops), sharex=True, sharey=True, squeeze=False)
    keys: dict[Axes, list[Line2D]] = {}
    for setting, groups in series.items():
        axes, look = (
            panels[kinds.index((_describe(setting), setting.burst)), drops.index(setting.drop)],
            looks[setting.algorithm],
        )
        title = f"{_describe(setting)}, {percent(setting.drop)} lost"
        axes.set_title(f"{title}\n{burst_label(setting)}" if has_bursts else title)
        aside = list(looks).index(setting.algorithm) - (len(looks) - 1) / 2  # so that none is hidden
        remarks = _plot_growth(axes, look, metric, groups, (sizes[-1] / sizes[0]) ** (aside / 90))
        keys.setdefault(axes, []).append(_key(look, setting.algorithm, remarks))
    first = panels[0, 0]
    first.set(xscale="log", xlim=(sizes[0] / 1.2, sizes[-1] * 1.2))
    first.set_xticks(sizes, [f"{nodes:,}" for nodes in sizes])
    first.set_xticks([], minor=True)
    _scale_y(first, [each for group in by_setting(rows).values() for each in _drawn(metric.values(group))])
    for axes, handles in keys.items():
        axes.set_xlabel("nodes")
        axes.tick_params(labelbottom=True, labelleft=True)
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(0, -0.2), borderaxespad=0)
    for axes in panels[:, 0]:
        axes.set_ylabel(metric.name)
    marks = [
        *_marks(rows, "median and quartiles of"),
        Line2D([], [], color=MUTED, linestyle=":", label="fit"),
    ]
    figure.legend(handles=marks, loc="outside lower center", ncols=min(len(marks), 2 * len(drops)))
    return figure


def _drawn(values: Sequence[Value]) -> list[Value]:
    """What a plot without ranges shows of them: the quartiles, and the runs that were stopped."""
    quartiles = [quantile(values, share) for share in (0.25, 0.5, 0.75)] if values else []
    return quartiles + [value for value in values if value.is_lower_bound]


def _plot_growth(
    axes: Axes, look: _Look, metric: Metric, groups: Mapping[int, list[SweepRow]], shift: float
) -> list[str]:
    """Returns what the legend should say of it."""
    points = {nodes * shift: values for nodes, group in groups.items() if (values := metric.values(group))}
    _plot_series(axes, look, points, ranges=False)
    remarks = _stuck([row for group in groups.values() for row in group])
    if law := medians.fit_power_law(metric, groups):
        xs = [nodes * shift for nodes in law.sizes]
        axes.plot(xs, [law.factor * nodes**law.exponent for nodes in law.sizes], ":", color=look[0])
        return [f"exponent {law.exponent:.2f}", *remarks]
    return remarks


def _describe(setting: Setting) -> str:
    assert setting.generated is not None
    bounds = "upper bounds" if setting.generated.upper_bounds else "no upper bounds"
    delay = f", delay {delay_label(setting.delay_ms)} ms" if any(setting.delay_ms) else ""
    return f"{setting.generated.shape}, {bounds}{delay}"


def _looks(rows: Sequence[SweepRow]) -> dict[str, _Look]:
    """A built-in algorithm looks the same in every figure."""
    built_in, own = dict(zip(TRAITS, cycle(_BUILT_IN_LOOKS))), cycle(_OWN_LOOKS)
    return {name: built_in.get(name) or next(own) for name in dict.fromkeys(row.algorithm for row in rows)}


def _plot_series(axes: Axes, look: _Look, points: Mapping[float, list[Value]], ranges: bool = True) -> None:
    """Where half of the runs or more got stuck, there is no median, and the line has a gap."""
    colour, marker = look
    xs = sorted(points)
    lower, median, upper = ([quantile(points[x], share).number for x in xs] for share in (0.25, 0.5, 0.75))
    median = [math.nan if number == math.inf else number for number in median]
    upper = [math.nan if number == math.inf else number for number in upper]
    axes.fill_between(xs, lower, upper, color=colour, alpha=0.18, linewidth=0)
    if len(xs) == 1:  # a band would have no width
        axes.vlines(xs, lower, upper, color=colour, alpha=0.18, linewidth=12)
    axes.plot(xs, median, color=colour, linewidth=1.5)
    for x in xs:
        if ranges and (finite := [value.number for value in points[x] if value.number < math.inf]):
            axes.vlines(x, min(finite), max(finite), color=colour, linewidth=0.9)
        middle = quantile(points[x], 0.5)
        fill = "white" if middle.is_lower_bound else colour
        axes.plot(x, middle.number, marker, color=colour, markerfacecolor=fill, markersize=4.5, zorder=4)
        if stopped := sorted({value.number for value in points[x] if value.is_lower_bound}):
            axes.plot([x] * len(stopped), stopped, marker=10, linestyle="", color=colour, markersize=9)


def _scale_y(axes: Axes, values: Sequence[Value]) -> None:
    numbers = [value.number for value in values if value.number < math.inf]
    positive = [number for number in numbers if number > 0] or [1]
    if numbers and min(numbers) > 0:
        axes.set(yscale="log", ylim=(min(positive) / 1.6, max(positive) * 1.9))
    else:  # a logarithm has no room for a network that starts out balanced
        axes.set_yscale("symlog", linthresh=min(positive))
        axes.set_ylim(-0.1 * min(positive), max(positive) * 1.9)
    log_ticks(axes.yaxis)


def _tick_x(axes: Axes, ticks: Mapping[float, str]) -> None:
    gap = (max(ticks) - min(ticks)) / (_MOST_TICKS + 0.5)
    shown: list[float] = []
    for x in ticks:
        if not shown or x - shown[-1] >= gap:
            shown.append(x)
    axes.set_xticks(shown, [ticks[x] for x in shown])


def _stuck(rows: Sequence[SweepRow]) -> list[str]:
    return [f"stuck in {stuck:,} of {len(rows):,}"] if (stuck := sum(row.is_stuck for row in rows)) else []


def _key(look: _Look, algorithm: str, remarks: Sequence[str]) -> Line2D:
    label = f"{algorithm} ({'; '.join(remarks)})" if remarks else algorithm
    return Line2D([], [], color=look[0], marker=look[1], markersize=4.5, label=label)


def _marks(rows: Sequence[SweepRow], spread: str) -> list[Line2D | Patch]:
    seeds = counted(len({row.seed for row in rows}), "seed")
    keys: list[Line2D | Patch] = [Patch(color=MUTED, alpha=0.25, linewidth=0, label=f"{spread} {seeds}")]
    if any(row.is_stopped for row in rows):
        keys += [
            Line2D([], [], color=MUTED, linestyle="", marker="^", label="run stopped at a limit"),
            Line2D(
                [], [], color=MUTED, linestyle="", marker="o", mfc="white", label="median is a lower bound"
            ),
        ]
    return keys
