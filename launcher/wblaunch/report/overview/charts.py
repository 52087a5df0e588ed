"""Lays out charts over time. The page stretches them to its width, while their text keeps its size."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from wblaunch.formats.cells.times import Timeline
from wblaunch.report.overview.history import Values
from wblaunch.report.style import short_name, short_number

_MOST_POINTS = 750
_PERIODS = {"hour": 1 / 24, "day": 1, "week": 7}
"""In days."""
_PLOT_PX = {"wide": 570, "narrow": 250}
"""The least width of a plot in each of the page's layouts."""
_LETTER_PX = 6.5


class Curve(NamedTuple):
    name: str
    colour: str
    line: str
    dots: str
    band: str
    """Like the line and its lone points, an SVG path in a square of side 1000."""


class Chart(NamedTuple):
    title: str
    curves: list[Curve]
    ticks: list[tuple[float, str]]
    """Each is at a percentage from the top, as is the rule."""
    rule: float | None
    beyond: int
    """How many values are off the scale."""


def fitted(text: str, room_px: float) -> str:
    while _width_px(text) > room_px and len(text) > 4:
        text = short_name(text, min(len(text) - 1, int(room_px / _LETTER_PX)))
    return text


def _width_px(text: str) -> float:
    """Roughly. The scripts of East Asia take twice the room."""
    return _LETTER_PX * sum(1 + (letter >= "\u2e80") for letter in text)


class TimeAxis:
    """Places intervals from 0 to 100. Where they are too many to draw, each point stands for several."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels, timeline = labels, Timeline.of(labels)
        self._dates, at, step = timeline.dates, np.arange(len(labels), dtype=float), 1.0
        bins, self.period = at, ""
        if len(labels) > _MOST_POINTS:
            size = -(-2 * len(labels) // _MOST_POINTS)
            bins, self.period = at // size, f"{size:,} intervals"
        if timeline.times and timeline.step:
            midnight, day = timeline.times[0].replace(hour=0, minute=0, second=0), timedelta(days=1)
            at, step = np.array([(time - midnight) / day for time in timeline.times]), timeline.step / day
            fitting = (name for name, days in _PERIODS.items() if np.ptp(at) <= days * _MOST_POINTS)
            if self.period and (name := next(fitting, None)):
                bins, self.period = (at + 1e-6) // _PERIODS[name], name
        self._half = 50 * step / (np.ptp(at) + step)
        self._x = self._half * (1 + 2 * (at - at.min()) / step)
        self._starts = np.flatnonzero(np.diff(bins, prepend=np.nan))
        self._points = np.add.reduceat(self._x, self._starts) / np.diff(self._starts, append=len(labels))
        steps = np.diff(self._points)
        self._pieces = np.cumsum([0, *(steps > 1.6 * np.median(steps))]) if steps.size else np.zeros(1)

    def span(self, first: int, last: int) -> tuple[float, float]:
        """The left edge and the width of a stretch of intervals."""
        return self._x[first] - self._half, abs(self._x[last] - self._x[first]) + 2 * self._half

    def ticks(self) -> Iterator[tuple[str, float, str]]:
        """For each layout, as many labels as fit. Over days or months, they are the dates that begin one."""
        marks = dict(enumerate(self.labels))
        if (dates := self._dates) and len(set(dates)) > 2:
            marks = {place: date for place, date in enumerate(dates) if not place or date != dates[place - 1]}
            if len(marks) > 100 and (days := Timeline.of(list(marks.values())).times):
                firsts = {place: marks[place] for place, day in zip(marks, days, strict=True) if day.day == 1}
                marks = firsts if len(firsts) > 2 else marks
        texts = {place: fitted(text, 125) for place, text in marks.items()}
        width_px = max(map(_width_px, texts.values()))
        for layout, plot_px in _PLOT_PX.items():
            free_px = -48.0
            for place, text in texts.items():
                left_px = self._x[place] * plot_px / 100 - width_px / 2
                if free_px <= left_px <= plot_px + 12 - width_px:
                    free_px = left_px + width_px + 12
                    yield layout, self._x[place], text

    def chart(
        self,
        title: str,
        curves: Sequence[tuple[str, str, Values]],
        rule: float | None = None,
        stretch: slice = slice(None),
    ) -> Chart:
        """Of names, colours and values. The scale has the rule, and what is usual in the stretch.

        Means are of the intervals that every curve has, so that they can be compared.
        """
        has_band = bool(self.period) and len(curves) == 1
        blank = np.isnan([values for *_, values in curves]).any(axis=0) & bool(self.period)
        runs = [list(self._runs(np.where(blank, np.nan, values))) for *_, values in curves]
        known = curves[0][2] if has_band else np.concatenate([[], *(run[1] for each in runs for run in each)])
        known, focus = (each[~np.isnan(each)] for each in (known, curves[0][2][stretch]))
        needed = [float(np.median(focus))] if focus.size else []
        marks = _marks(known if known.size else np.zeros(1), needed + ([] if rule is None else [0, rule]))
        if is_log := rule and marks[-1] > 30 * rule:
            powers = np.ceil(np.log10(marks[-1])) + 1
            marks = 0.1 * 10 ** (np.ceil(powers / 5) * np.arange(min(powers, 5) + 1))
        bottom, top = marks[0], marks[-1]

        def y(value: float) -> float:
            if is_log:
                return float(100 * np.log(top / max(value, bottom)) / np.log(top / bottom))
            return float(100 * min(1.1, max(-0.1, (top - value) / (top - bottom))))

        def path(points: Iterable[tuple[float, float]]) -> str:
            return "M" + " ".join(f"{10 * x:.1f},{10 * y(value):.0f}" for x, value in points)

        drawn = []
        for (name, colour, _), own in zip(curves, runs, strict=True):
            line = dots = band = ""
            for x, mean, least, most in own:
                line += path(points := list(zip(x, mean, strict=True)))
                if len(points) == 1 or len(self.labels) < 20:
                    dots += "".join(f"{path([point])}h0" for point in points)
                if has_band:
                    band += path([*zip(x, least, strict=True), *zip(x[::-1], most[::-1], strict=True)]) + "z"
            drawn.append(Curve(name, colour, line, dots, band))
        ticks = [(y(mark), short_number(mark + 0.0)) for mark in marks]
        beyond = sum(not -0.01 < y(value) < 100.01 for value in known[(known < bottom) | (known > top)])
        return Chart(title, drawn, ticks, None if rule is None else y(rule), beyond)

    def _runs(self, values: Values) -> Iterator[Values]:
        """For each run of points with no gap: their places, means, least values and greatest values."""
        counts = np.add.reduceat(~np.isnan(values), self._starts, dtype=int)
        means = np.add.reduceat(np.nan_to_num(values), self._starts) / np.maximum(counts, 1)
        extremes = (each.reduceat(values, self._starts) for each in (np.fmin, np.fmax))
        points = np.array([self._points, means, *extremes])
        for (_, is_known), run in groupby(range(len(counts)), lambda at: (self._pieces[at], counts[at] > 0)):
            if is_known:
                yield points[:, list(run)]


def _marks(values: Values, needed: list[float]) -> Values:
    """Round numbers that span these, but for a few wild values."""
    low, high = np.quantile(values, [0.02, 0.98])
    reach = 3 * (high - low) or np.inf
    ends = [max(values.min(), low - reach), min(values.max(), high + reach), *needed]
    locator = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10])
    return np.array(locator.tick_values(*locator.nonsingular(min(ends), max(ends))))
