"""The figure of costs: what each stage's flows cost, and how near the least they were proved to be."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from wblaunch.report.style import BLUE, GREEN, MUTED, new_figure, percent
from wblaunch.report.timeline import Timeline, scale_time


def cost_figure(timeline: Timeline) -> Figure | None:
    """None if no stage was finished."""
    history = timeline.history
    if not history.costs:
        return None
    figure = new_figure(4.4)
    top, bottom = figure.subplots(2, sharex=True)
    times = [time_ms / timeline.unit_ms for time_ms in history.stage_times_ms]
    top.plot(times, history.costs, "o-", color=BLUE, drawstyle="steps-post", markersize=4)
    top.set(ylabel="cost")
    scale_time(top, timeline)
    top.yaxis.set_major_locator(MaxNLocator(4))
    _plot_gaps(bottom, times, history.gaps)
    bottom.set(xlabel=timeline.unit, ylabel="proved gap")
    figure.align_ylabels()
    return figure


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
