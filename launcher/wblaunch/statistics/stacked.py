"""The least squares of all intervals at once, as one electrical network with a component for each.

Arrays have a row for each interval and a column for each *place* where a fault could be: each edge, and then
each closed node. A place's *score* is the slope of -chi-square / 2 in an error there, which at a node is a
leak. Its *information* is the variance of that score, and 0 where nothing checks the place.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from wbagent.model.node import STOCK
from wblaunch.statistics.laplacian import Floats, Indices, Laplacian, components
from wblaunch.statistics.measurements import OUTSIDE, NoStatisticsError
from wblaunch.statistics.medians import running_median
from wblaunch.statistics.series import Fault, MeasurementSeries

MOST_PLACES = 2_000
MOST_WORK = 5 * 10**9
"""Intervals times the square of the places."""
_CACHE_BYTES = 100 * 2**20


class Stacked:
    def __init__(self, series: MeasurementSeries, blanked: Iterable[Fault] = ()) -> None:
        self.intervals, self.edges, nodes = len(series.snapshots), len(series.edges), len(series.supplies)
        self.places = self.edges + nodes - 1
        if self.places > MOST_PLACES or self.intervals * self.places**2 > MOST_WORK:
            raise NoStatisticsError("the network is too large for that")
        self.counts: Floats = np.zeros((self.intervals, self.places))
        self.variance: Floats = np.zeros_like(self.counts)
        for row, snapshot in enumerate(series.snapshots):
            numbers = np.asarray(snapshot.edges)
            self.counts[row, numbers], self.variance[row, numbers] = snapshot.counts, snapshot.variances
        for fault in blanked:
            self.counts[fault.start : fault.stop, fault.edge] = np.nan
        unmeasured = np.isnan(self.counts)
        self.counts[unmeasured] = self.variance[unmeasured] = 0
        self.is_tank = np.array([key.head == STOCK for key in series.edges])
        ends = np.array([*series.ends, *((OUTSIDE, node) for node in range(1, nodes))])
        firsts = nodes * np.arange(self.intervals)
        tails, heads = firsts[:, None] + ends[:, 0], firsts[:, None] + ends[:, 1]
        joined = components(nodes * self.intervals, tails[unmeasured], heads[unmeasured])
        supplies = np.bincount(joined, np.tile(series.supplies, self.intervals)).astype(float)
        self._solve(joined[tails], joined[heads], joined[firsts + OUTSIDE], supplies)
        self.response = lru_cache(max(2, _CACHE_BYTES // self.counts.nbytes))(self._response)
        """The scores that an error of 1 at a place gives, in every interval."""
        self.information = np.column_stack([self.response(at)[:, at].copy() for at in range(self.places)])

    @cached_property
    def smoothed(self) -> Floats:
        """Each count as the meter's own before and after would have it."""
        return running_median(np.where(self.variance > 0, self.counts, np.nan), self.variance > 0)

    def scores_of(self, errors: Floats) -> Floats:
        return self._laplacian.transfers(errors.ravel()).reshape(errors.shape)

    def standardised(self, scores: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """The measurement test in these intervals, with its sign. NaN where there is none."""
        information = self.information[rows]
        return scores[rows] / np.sqrt(np.where(information > 0, information, np.nan))

    def likeness(self, place: int, rows: slice) -> Floats:
        """The size of the correlation between the scores at this place and at each, in these intervals."""
        most = np.sqrt(self.information[rows, place, None] * self.information[rows]).sum(axis=0)
        return np.abs(self.response(place)[rows]).sum(axis=0) / np.maximum(most, 1e-300)  # type: ignore[no-any-return]

    def flows(self, errors: Floats) -> Floats:
        """Reconciled, once the counts have lost these errors."""
        return self.counts - errors - self.variance * (self.scores - self.scores_of(errors))

    def _solve(self, tails: Indices, heads: Indices, outside: Indices, supplies: Floats) -> None:
        nodes, is_counted = len(supplies), self.variance > 0
        part = components(nodes, tails[is_counted], heads[is_counted])
        is_checked = (is_counted | (np.arange(self.places) >= self.edges)) & (part[tails] == part[heads])
        counts = self.counts.ravel()
        injected = (
            supplies + np.bincount(heads.ravel(), counts, nodes) - np.bincount(tails.ravel(), counts, nodes)
        )
        injected[outside] -= np.bincount(part, injected)[part[outside]]
        loops = np.where(is_checked, heads, tails)
        self._laplacian = Laplacian(nodes, tails.ravel(), loops.ravel(), self.variance.ravel())
        self.scores: Floats = -self._laplacian.drops(injected).reshape(self.counts.shape)

    def _response(self, place: int) -> Floats:
        errors = np.zeros_like(self.counts)
        errors[:, place] = 1
        return self.scores_of(errors)
