"""Finds the meters that drifted and the nodes that leaked, by stepwise regression over all intervals.

The best hypothesis joins the fit if it passes Bonferroni's bound. Each that it bears on is then taken out and
looked for afresh, since the first choice may have been a compromise between two faults.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from wblaunch.records.statistics import SIGNIFICANCE
from wblaunch.statistics.calibration import Calibration
from wblaunch.statistics.change_points import TIE, Candidate, best_at, rough_scan
from wblaunch.statistics.failures import failures
from wblaunch.statistics.joint_fit import Hypothesis, JointFit, scales_of
from wblaunch.statistics.measurements import NoStatisticsError
from wblaunch.statistics.outliers import HampelFilter, dispersion
from wblaunch.statistics.series import MOST_FAULTS, SHORTEST, Fault, Faults, MeasurementSeries
from wblaunch.statistics.stacked import Stacked

_LEVEL = SIGNIFICANCE / 2.5
"""For faults that last. Those that end take as much again, and those from the start a little."""
_MOST_FITTED, _MOST_RIVALS = 8, 30
"""Places that are fitted exactly in one search."""
_RELATED, _ALIKE = 0.05, 0.6
"""Correlations: between sizes that bear on each other, and between places that may be rivals."""
_MOST_REVISIONS = 3
_CLEAR = 2.5
"""A z that says something where no search has picked it."""


def find_faults(series: MeasurementSeries) -> Faults:
    stack, failed = Stacked(series), list[list[Fault]]()
    if not stack.information.any():
        raise NoStatisticsError("nothing checks the counts")
    for _ in range(_MOST_REVISIONS):
        if not (runs := failures(stack)):
            break
        failed += runs
        stack = Stacked(series, [first for first, *_ in failed])
    if not stack.information.any():
        return Faults(_joined(failed), {}, {})
    search = _Search(stack)
    for _ in range(2 * MOST_FAULTS):
        if (best := search.best(search.fit)) is None or len(search.fit.faults) == MOST_FAULTS:
            break
        before = _stretches(search.fit.faults)
        search.refit([*search.fit.faults, best.fault])
        search.merge()
        search.revise()
        if _stretches(search.fit.faults) == before:
            best = None
            break
    search.separate()
    return search.result(series, failed, is_cut_short=best is not None)


class _Search:
    def __init__(self, stack: Stacked) -> None:
        self._stack = stack
        tests = np.count_nonzero(stack.information.any(axis=0)) * stack.intervals
        self._bound = float(ndtri(_LEVEL / 2 / tests)) ** 2
        self._filter, spread = HampelFilter(stack), dispersion(stack, stack.scores)
        gross = self._filter.errors(stack.scores, spread)
        self.fit = JointFit(stack, Calibration(stack, scales_of(stack, gross, 0)), gross, spread, [])
        self.refit([])

    def refit(self, faults: Sequence[Hypothesis]) -> None:
        """Which readings are gross, and the true flows, depend on the fit in turn."""
        stack, calibration = self._stack, self.fit.calibration
        draft = JointFit(stack, calibration, self.fit.gross, self.fit.spread, faults)
        scores = draft.residual + stack.scores_of(draft.gross)
        gross = self._filter.errors(scores, spread := dispersion(stack, scores))
        faults = [
            each._replace(scale=draft.true_flows(each.place)) if each.place < stack.edges else each
            for each in faults
        ]
        if not calibration.suits(flows := scales_of(stack, gross, draft.errors)):
            calibration = Calibration(stack, flows)
        self.fit = JointFit(stack, calibration, gross, spread, faults)

    def best(self, fit: JointFit, former: Hypothesis | None = None) -> Candidate | None:
        merits, stretches = rough_scan(fit)
        ranked = (np.argsort(-each)[:_MOST_FITTED].tolist() for each in (merits, merits / fit.spread**2))
        guesses = {at: stretches[at] for places in ranked for at in places}
        guesses |= {former.place: (former.start, former.stop)} if former else {}
        found = (best_at(fit, place, guess) for place, guess in guesses.items())
        sound = (
            each for each in found if each.passes(self._bound) and fit.witnesses(each.fault) >= SHORTEST - 1
        )
        return max(sound, key=lambda each: each.merit, default=None)

    def revise(self) -> None:
        """After one has joined, which is the last."""
        related = np.abs(self.fit.correlation[-1]) > _RELATED
        due = [fault for fault, is_related in zip(self.fit.faults, related, strict=True) if is_related]
        for _ in range(_MOST_REVISIONS):
            revised = [each for fault in due for each in self._revised(fault)]
            if _stretches(revised) == _stretches(due):
                return
            due = revised

    def merge(self) -> None:
        """Replaces the last fault and the one that it is most bound up with, if a single one will do."""
        if len(self.fit.faults) < 2:
            return
        other = int(np.abs(self.fit.correlation[-1, :-1]).argmax())
        rest = self.fit.without(len(self.fit.faults) - 1).without(other)
        if (best := self.best(rest)) and rest.explained + best.z**2 > self.fit.explained - self._bound:
            self.refit([*rest.faults, best.fault])

    def separate(self) -> None:
        """Faults that overlap at one place become successive stretches, each with its whole size."""
        pieces = list(_disjoint(self.fit.faults))
        if _stretches(pieces) != _stretches(self.fit.faults):
            self.refit(list(filter(self.fit.witnesses, pieces)))
        while self.fit.faults and (z := self.fit.z / self.fit.spread[self.fit.places]).min() < _CLEAR:
            self.fit = self.fit.without(int(z.argmin()))

    def result(self, series: MeasurementSeries, failed: list[list[Fault]], is_cut_short: bool) -> Faults:
        stack, fit = self._stack, self.fit
        found = [*map(self._with_rivals, range(len(fit.faults))), *failed]
        explained = {fault.edge for equals in found for fault in equals}
        is_off = np.abs(stack.standardised(stack.scores - stack.scores_of(fit.errors))) > _CLEAR
        suspects = ((row, edge) for row, each in enumerate(series.snapshots) for edge in each.suspects)
        return Faults(
            _joined(found),
            Counter(edge for row, edge in suspects if is_off[row, edge] and edge not in explained),
            Counter(np.nonzero(fit.gross**2 * stack.information > _CLEAR**2)[1].tolist()),
            float(np.median(fit.spread[stack.information.any(axis=0)])),
            is_cut_short,
        )

    def _revised(self, fault: Hypothesis) -> list[Hypothesis]:
        """What takes its place in the fit, if anything does."""
        rest = self.fit.without([each[:3] for each in self.fit.faults].index(fault[:3]))
        found = [best.fault] if (best := self.best(rest, fault)) else []
        self.refit([*rest.faults, *found])
        return found

    def _with_rivals(self, number: int) -> list[Fault]:
        fault, rest = self.fit.faults[number], self.fit.without(number)
        stretch = fault.start, fault.stop
        own = best_at(rest, fault.place, stretch, may_move=False)
        alike = self._stack.likeness(fault.place, slice(*stretch))
        places = [at for at in np.argsort(-alike)[:_MOST_RIVALS].tolist() if alike[at] > _ALIKE]
        others = (best_at(rest, place, stretch) for place in places if place != fault.place)
        rivals = sorted((each for each in others if self._rivals(each, own)), key=lambda each: -each.merit)
        own = own._replace(size=float(self.fit.sizes[number]), z=float(self.fit.z[number]))
        return [self._as_fault(each) for each in (own, *rivals)]

    def _rivals(self, other: Candidate, own: Candidate) -> bool:
        overlaps = max(other.fault.start, own.fault.start) < min(other.fault.stop, own.fault.stop)
        is_tie = other.merit > own.merit - TIE * own.spread**2 and other.z > _CLEAR
        return overlaps and is_tie and not other.is_far_fetched

    def _as_fault(self, found: Candidate) -> Fault:
        """It begins and ends with intervals that could show it, and lasts unless later ones show it gone."""
        (place, start, stop, _), stack = found.fault, self._stack
        edge, node = (place, None) if place < stack.edges else (None, place - stack.edges + 1)
        checked = start + np.flatnonzero(stack.information[start:stop, place])
        has_ended = self.fit.witnesses(found.fault._replace(start=stop, stop=stack.intervals)) > 1
        stop = int(checked[-1]) + 1 if has_ended else stack.intervals
        return Fault(edge, node, int(checked[0]), stop, found.size, found.z / found.spread)


def _joined(found: list[list[Fault]]) -> list[list[Fault]]:
    """By their onsets. A meter that has failed outright in parts of one fault has that fault once."""
    joined: list[list[Fault]] = []
    for fault, *rivals in sorted(found, key=lambda equals: equals[0].start):
        if (same := next((equals for equals in joined if _goes_on(equals[0], fault)), None)) is None:
            joined.append([fault, *rivals])
        else:
            surer, z = max(same[0], fault, key=lambda each: each.z), math.hypot(same[0].z, fault.z)
            same[0] = surer._replace(start=same[0].start, stop=max(same[0].stop, fault.stop), z=z)
    return joined


def _goes_on(earlier: Fault, later: Fault) -> bool:
    is_alike = earlier[:2] == later[:2] and math.isclose(earlier.size, later.size, rel_tol=0.1)
    return is_alike and later.start < earlier.stop + SHORTEST and earlier.stuck_at == later.stuck_at


def _stretches(faults: Sequence[Hypothesis]) -> list[tuple[int, int, int]]:
    return sorted(fault[:3] for fault in faults)


def _disjoint(faults: Sequence[Hypothesis]) -> Iterator[Hypothesis]:
    for place in dict.fromkeys(fault.place for fault in faults):
        own = [fault for fault in faults if fault.place == place]
        for start, stop in pairwise(sorted({end for fault in own for end in (fault.start, fault.stop)})):
            covering = [fault for fault in own if fault.start <= start and stop <= fault.stop]
            if covering and stop - start >= SHORTEST:
                yield covering[-1]._replace(start=start, stop=stop)
