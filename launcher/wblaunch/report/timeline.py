"""The figures of a run over time: its cost, and the paper's two plots.

Those are total imbalance, true in blue and perceived in red, and each node's balance.
"""

from dataclasses import dataclass
from textwrap import fill

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import NDArray

from wbagent.model.resolution import Quantity, places, size, total
from wblaunch.records.logs import node_logs
from wblaunch.report.style import BLUE, FAINT, GREEN, MUTED, RED, new_figure, percent, plain_ticks, short_name
from wblaunch.runs.folder import Run
from wblaunch.runs.history import History

_ALL_NAMED = 20
_SOME_NAMED = 8
_TITLE_WIDTH = 92
_MOST_VECTOR_STEPS = 8000
"""Beyond this, the unnamed lines become a bitmap inside the figure, which keeps it small and quick."""


@dataclass(frozen=True)
class Timeline:
    history: History
    unit: str
    unit_ms: float
    end_ms: float
    all_knew_ms: float | None
    least_imbalance: float
    """Of an infeasible network."""
    title: str
    has_whole_flows: bool

    @property
    def named(self) -> list[str]:
        """The nodes that get a colour: all, or else those that were furthest from balance. Furthest first."""
        balances = self.history.balances
        ranked = sorted(balances, key=lambda name: -max(size(off) for _, off in balances[name]))
        return ranked if len(ranked) <= _ALL_NAMED else ranked[:_SOME_NAMED]

    def steps(self, changes: list[tuple[float, Quantity]]) -> NDArray[np.float64]:
        """The corners of a step function that lasts to the end of the run."""
        points = np.array(changes, float)
        times = np.append(points[:, 0].repeat(2)[1:], self.end_ms) / self.unit_ms
        return np.column_stack([times, points[:, 1].repeat(2)])


def timeline_of(run: Run, title: str) -> Timeline | None:
    """None if the logs hold no history."""
    entries = [entry for log in run.logs.values() for entry in log]
    of_nodes = (entry for log in node_logs(run.network, run.logs).values() for entry in log)
    began_s = min((entry["time"] for entry in of_nodes if entry["event"] == "flows"), default=None)
    if began_s is None:
        return None
    verdicts = [entry for entry in entries if entry["event"] == "verdict"]
    all_knew = run.outcome != "undecided" and bool(verdicts)
    # Agents linger after the verdict, and that is no part of the story.
    last_ms = (max(entry["time"] for entry in (verdicts if all_knew else entries)) - began_s) * 1000
    end_ms = max(last_ms, run.history.times_ms[-1], *run.history.stage_times_ms)
    if run.result.mode == "simulate":
        unit, unit_ms = "round", run.network.round_length_ms
    else:
        unit, unit_ms = ("time (s)", 1000.0) if end_ms >= 2000 else ("time (ms)", 1.0)
    least = float(total(map(size, run.result.unbalanced.values()))) if run.outcome == "infeasible" else 0
    return Timeline(
        run.history,
        unit,
        unit_ms,
        max(end_ms, unit_ms),
        last_ms if all_knew else None,
        least,
        fill(title, _TITLE_WIDTH, break_on_hyphens=False),
        not places(run.network.resolution),
    )


def imbalance_figure(timeline: Timeline) -> Figure:
    figure = new_figure(3.3)
    axes = figure.subplots()
    _plot_imbalance(axes, timeline)
    axes.set(xlabel=timeline.unit, title=timeline.title)
    return figure


def balances_figure(timeline: Timeline) -> Figure:
    figure = new_figure(3.5)
    _plot_balances(figure.subplots(), timeline)
    return figure


def paper_figure(timeline: Timeline) -> Figure:
    """One above the other, as the paper sets them."""
    figure = new_figure(6.4)
    top, bottom = figure.subplots(2, sharex=True)
    _plot_imbalance(top, timeline)
    _plot_balances(bottom, timeline)
    top.set_title(timeline.title)
    return figure


def cost_figure(timeline: Timeline) -> Figure | None:
    """What each stage's flows cost, and how near the least they were proved to be. None without a stage."""
    history = timeline.history
    if not history.costs:
        return None
    figure = new_figure(4.4)
    top, bottom = figure.subplots(2, sharex=True)
    times = [time_ms / timeline.unit_ms for time_ms in history.stage_times_ms]
    top.plot(times, history.costs, "o-", color=BLUE, drawstyle="steps-post", markersize=4)
    top.set(ylabel="cost")
    _scale_time(top, timeline)
    top.yaxis.set_major_locator(MaxNLocator(4))
    _plot_gaps(bottom, times, history.gaps)
    bottom.set(xlabel=timeline.unit, ylabel="proved gap")
    figure.align_ylabels()
    return figure


def _plot_imbalance(axes: Axes, timeline: Timeline) -> None:
    history = timeline.history
    for values, colour, width, label in (
        (history.imbalance, BLUE, 3.0, "true"),
        (history.perceived_imbalance, RED, 1.1, "perceived"),
    ):
        corners = timeline.steps(list(zip(history.times_ms, values, strict=True)))
        axes.plot(*corners.T, color=colour, linewidth=width, label=label)
    if timeline.least_imbalance:
        axes.axhline(
            timeline.least_imbalance, color=MUTED, linestyle="--", linewidth=1, label="least possible"
        )
    if timeline.all_knew_ms is not None:
        knew = timeline.all_knew_ms / timeline.unit_ms
        axes.axvline(knew, color=MUTED, linestyle=":", linewidth=1.2, label="all know the verdict")
    highest = float(max(*history.imbalance, *history.perceived_imbalance)) or 1
    axes.set(ylabel="total imbalance", ylim=(-0.03 * highest, 1.22 * highest))
    axes.legend(loc="upper right", bbox_to_anchor=(0.975, 1.03), ncols=4, columnspacing=1.4)
    _scale_time(axes, timeline)


def _plot_balances(axes: Axes, timeline: Timeline) -> None:
    balances, named = timeline.history.balances, timeline.named
    rest = [timeline.steps(changes) for name, changes in balances.items() if name not in named]
    dense = sum(map(len, rest)) > 2 * _MOST_VECTOR_STEPS
    crowd = LineCollection(rest, colors=FAINT, linewidths=0.5, alpha=0.6, rasterized=dense)
    axes.add_collection(crowd)
    shades = [*range(0, 14, 2), 18, 16, 14, *range(1, 20, 2)]  # strong colours first, and grey late
    colours = dict(zip(named, map(colormaps["tab20"], shades), strict=False))
    named = sorted(named, key=lambda name: (len(name), name))
    lines = [axes.plot(*timeline.steps(balances[name]).T, c=colours[name], lw=1.1)[0] for name in named]
    labels = [short_name(name) for name in named] + [f"{len(rest):,} others"] * bool(rest)
    handles = [*lines, crowd][: len(labels)]
    legend = axes.legend(
        handles,
        ["node"] * len(labels),
        loc="upper center",
        bbox_to_anchor=(0.5, -0.2),
        ncols=min(10, max(1, 84 // (max(map(len, labels), default=0) + 5))),
        fontsize=8,
        handlelength=1.2,
        handletextpad=0.5,
        columnspacing=1.3,
        borderaxespad=0,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a label that starts with _ would be left out
    if not any(off for changes in balances.values() for _, off in changes):
        axes.set_ylim(-1, 1)
    axes.set(xlabel=timeline.unit, ylabel="balance of each node")
    _scale_time(axes, timeline)


def _plot_gaps(axes: Axes, times: list[float], gaps: list[float | None]) -> None:
    """A gap shrinks by orders of magnitude, and a log scale has no place for 0: a line marks that."""
    if known := [(time, gap) for time, gap in zip(times, gaps, strict=True) if gap]:
        held = [*known, (times[-1], known[-1][1])]
        axes.plot(*zip(*held, strict=True), color=BLUE, drawstyle="steps-post")
        axes.plot(*zip(*known, strict=True), "o", color=BLUE, markersize=4)
        axes.set(yscale="log", ylim=(min(gap for _, gap in known) / 10, max(gap for _, gap in known) * 10))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        axes.set_yticks([])
        words = "no gap was left" if 0 in gaps else "no finite bound was proved"
        axes.text(0.5, 0.5, words, color=MUTED, ha="center", transform=axes.transAxes)
    if 0 in gaps:
        axes.axvline(times[gaps.index(0)], color=GREEN, linestyle="--", linewidth=1.4, label="proved least")
        axes.legend(loc="lower left")


def _scale_time(axes: Axes, timeline: Timeline) -> None:
    end = timeline.end_ms / timeline.unit_ms
    axes.set_xlim(-0.01 * end, 1.02 * end)
    plain_ticks(axes.xaxis, whole=timeline.unit == "round")
    plain_ticks(axes.yaxis, whole=timeline.has_whole_flows)
