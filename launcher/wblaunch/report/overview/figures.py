"""What is plotted for a finding, and for the global test."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from wbagent.model.node import STOCK
from wblaunch.formats.cells.times import Timeline
from wblaunch.records.series import Finding, Interval
from wblaunch.records.statistics import SIGNIFICANCE
from wblaunch.report.overview.charts import Chart, TimeAxis
from wblaunch.report.overview.history import History, through, zone_of
from wblaunch.report.style import BLUE, GREEN, INK, ORANGE, PURPLE

_CONTEXT = 168
"""A finding is shown with at least so many intervals on each side, where there are any."""


class Figure(NamedTuple):
    axis: TimeAxis
    charts: list[Chart]
    shaded: list[tuple[float, float]]
    joined: Sequence[str] = ()
    """The other nodes of a leak's zone."""
    has_tank: bool = False


def _whole_days(labels: Sequence[str], start: int, stop: int) -> slice:
    """The mean of part of a day would look like a jump."""
    if not (dates := Timeline.of(labels).dates):
        return slice(start, stop)
    last = dates[min(stop, len(dates)) - 1]
    return slice(dates.index(dates[start]), len(dates) - dates[::-1].index(last))


def finding_figure(finding: Finding, labels: Sequence[str], history: History) -> Figure | None:
    """None if the flows lack its meter or node."""
    first = labels.index(finding.since)
    last = len(labels) - 1 if finding.until is None else labels.index(finding.until)
    context = max(_CONTEXT, last - first)
    window = _whole_days(labels, max(0, first - context), max(first, last) + context + 1)
    axis, zone = TimeAxis(labels[window]), set()
    if finding.kind == "meter":
        if finding.edge is None or finding.edge not in history:
            return None
        reading, flow, _ = history[finding.edge][:, window]
        kind = "Change of the level" if finding.edge.head == STOCK else "Meter"
        title, curves = f"{kind} {finding.name}", [("reading", ORANGE, reading)]
        what, difference = "Reading less reconciled flow", reading - flow
        sizes = np.abs(flow[~np.isnan(flow)])
        if sizes.size and sizes.min() > sizes.max() / 20:  # a share of next to nothing would be wild
            what, difference = f"{what}, in % of the flow", 100 * difference / flow
    else:
        zone = zone_of(finding.name, history)
        inward, outward, flow = (values[window] for values in through(zone, history, len(labels)))
        title, curves = (
            f"Node {finding.name}",
            [("metered in", ORANGE, inward), ("metered out", GREEN, outward)],
        )
        what, difference = "Metered in less metered out", inward - outward
    if np.isnan(flow).all():
        return None
    first, last = first - window.start, max(first, last) - window.start
    charts = [
        axis.chart(title, [*curves, ("reconciled flow", BLUE, flow)], None, slice(first, last + 1)),
        axis.chart(what, [("", PURPLE, difference)], 0, slice(first, last + 1)),
    ]
    has_tank = any(key.head == STOCK and key.tail in zone for key in history)
    return Figure(axis, charts, [axis.span(first, last)], sorted(zone - {finding.name}), has_tank)


def global_test_figure(intervals: Sequence[Interval]) -> Figure:
    """Chi-square is over its critical value, which changes with the readings that an interval has."""
    degrees = [min(each.degrees_of_freedom or np.nan, 1e100) for each in intervals]
    ratios = np.array([each.chi_square for each in intervals], dtype=float) / chdtri(degrees, SIGNIFICANCE)
    axis = TimeAxis([each.label for each in intervals])
    chart = axis.chart("Disagreement of the readings: above 1 fails the test", [("", INK, ratios)], rule=1)
    runs = groupby(range(len(intervals)), lambda place: intervals[place].outcome == "balanced")
    unsolved = [list(places) for is_balanced, places in runs if not is_balanced]
    return Figure(axis, [chart], [axis.span(places[0], places[-1]) for places in unsolved])
