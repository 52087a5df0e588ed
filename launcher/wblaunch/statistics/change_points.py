"""Finds when a fault at a place would have begun and ended, by a generalised likelihood ratio test.

Cumulative sums give the z of any stretch of intervals at once. A rough scan ranks all places, and the best
are then fitted exactly, beside all that is already in the fit.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wblaunch.statistics.joint_fit import Hypothesis, JointFit
from wblaunch.statistics.laplacian import Floats, Indices
from wblaunch.statistics.series import SHORTEST

TIE = 6.0
"""Hypotheses whose z^2 differ by less cannot be told apart."""
_GROWTH = 1.4
"""From one length of the rough scan to the next."""
_LARGE_GAIN = 0.3
_MOST_CLIMBS = 6
_CANCELLED = 1e-8

_Stretch = tuple[int, int]


class Candidate(NamedTuple):
    fault: Hypothesis
    size: float
    z: float
    price: float
    """Of its end."""
    spread: float
    bias: float
    """The most that the noise in a flow adds to z, should the sigmas be out of proportion."""
    is_far_fetched: bool = False

    @property
    def merit(self) -> float:
        return self.z**2 - self.price * self.spread**2

    def passes(self, bound: float) -> bool:
        """The bound is on z^2."""
        return (
            not self.is_far_fetched and (max(self.z - self.bias, 0) / self.spread) ** 2 - self.price > bound
        )


def _price_of_end(start: int | Indices, stop: int | Indices, intervals: int) -> Floats:
    """In z^2. A fault that ends is one of far more hypotheses, so Bonferroni's bound is higher by this.

    One that was there from the start has the price of a tie, since it mirrors the opposite fault after it.
    """
    return np.where(stop == intervals, 0.0, np.where(start == 0, TIE, max(TIE, 2 * math.log(intervals / 2))))


def rough_scan(fit: JointFit) -> tuple[Floats, list[_Stretch]]:
    """By place, about the best merit, and its stretch."""
    stack, places = fit.stack, np.arange(fit.stack.places)
    scores, information = _sums(fit.scales * fit.residual), _sums(fit.scales**2 * stack.information)
    absorbed = fit.calibration.absorbed / np.maximum(information[-1], 1e-300)
    best, stretches = np.full(stack.places, -np.inf), np.zeros((stack.places, 2), dtype=int)
    for length in _lengths(stack.intervals):
        starts = np.arange(stack.intervals - length, -1, -max(1, length // 4))
        own = information[starts + length] - information[starts]
        own[own <= _CANCELLED * information[-1]] = np.inf
        merits = (scores[starts + length] - scores[starts]) ** 2 / own
        merits /= 1 - np.minimum(own, information[-1]) * absorbed
        merits -= _price_of_end(starts, starts + length, stack.intervals)[:, None] * fit.spread**2
        rows = merits.argmax(axis=0)
        is_better = merits[rows, places] > best
        best[is_better] = merits[rows, places][is_better]
        stretches[is_better] = starts[rows[is_better], None] + (0, length)
    return best, [(start, stop) for start, stop in stretches.tolist()]


def best_at(fit: JointFit, place: int, guess: _Stretch, may_move: bool = True) -> Candidate:
    """A gain multiplies the true flow, which depends on the gain. The reading stands in at first."""
    overlap = fit.overlap(place)

    def tested(scale: Floats, stretch: _Stretch, may_move: bool) -> Candidate:
        profile = _Profile(fit, place, scale, overlap)
        return profile.best(stretch) if may_move else profile.at(stretch)

    earlier = [fault.scale for fault in fit.faults if fault.place == place]
    if earlier or place >= fit.stack.edges:  # two scales at one place would fit their own difference
        return tested(earlier[0] if earlier else fit.scales[:, place], guess, may_move)
    found = tested(fit.corrected(place), guess, False)
    for moves in (may_move, False):
        found = tested(fit.true_flows(place, (found.fault, found.size)), found.fault[1:3], moves)
    return found._replace(is_far_fetched=_is_far_fetched(fit, found))


def _is_far_fetched(fit: JointFit, found: Candidate) -> bool:
    """Whether the true flow would have had to leave its usual range, just as the meter hid that.

    A large gain can mimic any fault nearby, so the balances alone would often blame the wrong meter.
    """
    if found.size < -1.1:  # it would read against its flow
        return True
    place, start, stop, scale = found.fault
    is_read, counts = fit.stack.variance[:, place] > 0, fit.stack.smoothed[:, place]
    inside, usual = is_read[start:stop], counts[is_read & (found.fault.regressor == 0)]
    if abs(found.size) < _LARGE_GAIN or len(usual) < SHORTEST or not inside.any():
        return False
    true, read = (abs(np.median(each[start:stop][inside]) - usual.mean()) for each in (scale, counts))
    return bool(true > read + 2 * usual.std())


class _Profile:
    """The exact test of each stretch at one place."""

    def __init__(self, fit: JointFit, place: int, scale: Floats, overlap: Floats) -> None:
        self._place, self._scale, self._intervals = place, scale, fit.stack.intervals
        self._spread = float(fit.spread[place])
        self._scores = _sums(scale * fit.residual[:, place])
        self._information = _sums(scale**2 * fit.stack.information[:, place])
        self._slack = _sums(fit.stack.variance[:, place] * fit.stack.information[:, place])
        self._overlap = _sums(scale[:, None] * overlap)
        self._squares = np.einsum("tk,tk->t", self._overlap, self._overlap)

    def best(self, guess: _Stretch) -> Candidate:
        """It moves one end at a time, from the guess and from each end of the series."""
        found = [
            self._climbed(self._best_other(fixed, is_stop))
            for fixed, is_stop in ((self._intervals, True), (guess[1], True), (0, False))
        ]
        return max(found, key=lambda each: each.merit)

    def at(self, stretch: _Stretch) -> Candidate:
        size, z, bias = (float(each[0]) for each in self._test(np.array(stretch[:1]), stretch[1]))
        price = float(_price_of_end(*stretch, self._intervals))
        return Candidate(Hypothesis(self._place, *stretch, self._scale), size, z, price, self._spread, bias)

    def _climbed(self, stretch: _Stretch) -> Candidate:
        for _ in range(_MOST_CLIMBS):
            before, stretch = stretch, self._best_other(self._best_other(stretch[0], False)[1], True)
            if stretch == before:
                break
        return self.at(stretch)

    def _best_other(self, fixed: int, is_stop: bool) -> _Stretch:
        others = (
            np.arange(fixed - SHORTEST + 1) if is_stop else np.arange(fixed + SHORTEST, self._intervals + 1)
        )
        _, z, _ = self._test(others, fixed)
        start, stop = (others, fixed) if is_stop else (fixed, others)
        other = int(others[np.argmax(z**2 - _price_of_end(start, stop, self._intervals) * self._spread**2)])
        return (other, fixed) if is_stop else (fixed, other)

    def _test(self, others: Indices, fixed: int) -> tuple[Floats, Floats, Floats]:
        """The size, z and bias of the stretch from each of a range of others to `fixed`."""
        rows = slice(others[0], others[-1] + 1)
        own = np.abs(self._information[rows] - self._information[fixed])
        shared = np.einsum("tk,k->t", self._overlap[rows], self._overlap[fixed])
        left = own - (self._squares[rows] + self._squares[fixed] - 2 * shared)
        left[left <= _CANCELLED * self._information[-1]] = np.inf
        scores, slack = (sums[fixed] - sums[rows] for sums in (self._scores, self._slack))
        return scores / left, np.abs(scores) / np.sqrt(left), np.abs(slack) / np.sqrt(left)


def _sums(terms: Floats) -> Floats:
    """Row t is the sum of the rows before t."""
    return np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])


def _lengths(intervals: int) -> Iterator[int]:
    length = SHORTEST
    while length < intervals:
        yield length
        length = math.ceil(length * _GROWTH)
    yield intervals
