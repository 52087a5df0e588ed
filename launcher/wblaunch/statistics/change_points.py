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
_LARGE_GAIN = 0.1
_MOST_CLIMBS = 6
_CANCELLED = 1e-8

_Stretch = tuple[int, int]


class Candidate(NamedTuple):
    fault: Hypothesis
    size: float
    z: float
    merit: float
    """z^2, less the price of its end."""


def price_of_end(start: int | Indices, stop: int | Indices, intervals: int) -> Floats:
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
        merits -= price_of_end(starts, starts + length, stack.intervals)[:, None]
        rows = merits.argmax(axis=0)
        is_better = merits[rows, places] > best
        best[is_better] = merits[rows, places][is_better]
        stretches[is_better] = starts[rows[is_better], None] + (0, length)
    return best, [(start, stop) for start, stop in stretches.tolist()]


def best_at(fit: JointFit, place: int, guess: _Stretch, may_move: bool = True) -> Candidate:
    overlap, scale = fit.overlap(place), fit.scales[:, place]
    for _ in range(3):
        profile = _Profile(fit, place, scale, overlap)
        found = profile.best(guess) if may_move else profile.at(guess)
        if place >= fit.stack.edges or not found.size:
            return found
        guess = found.fault.start, found.fault.stop
        gain, scale = _true_flows(fit, found)
        if abs(gain) < _LARGE_GAIN:
            break
    return _Profile(fit, place, scale, overlap).at(guess)


def _true_flows(fit: JointFit, found: Candidate) -> tuple[float, Floats]:
    """A meter's gain, and its flows without the pull that this gain has on them."""
    stack, (place, start, stop, scale) = fit.stack, found.fault
    at = np.s_[start:stop, place]
    redundancy, errors = stack.variance[at] * stack.information[at], found.size * scale[start:stop]
    true = (stack.counts[at] - fit.gross[at] - fit.errors[at] - errors) * (redundancy > 0)
    gain, flows = float(errors @ true / (true @ true + 1e-300)), fit.scales[:, place].copy()
    flows[start:stop] /= np.maximum(1 + gain * (1 - redundancy), redundancy / 2 + 1e-3)
    return gain, flows


class _Profile:
    """The exact test of each stretch at one place."""

    def __init__(self, fit: JointFit, place: int, scale: Floats, overlap: Floats) -> None:
        self._place, self._scale, self._intervals = place, scale, fit.stack.intervals
        self._scores = _sums(scale * fit.residual[:, place])
        self._information = _sums(scale**2 * fit.stack.information[:, place])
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
        score, variance = (float(each[0]) for each in self._test(np.array(stretch[:1]), stretch[1]))
        z, price = abs(score) / math.sqrt(variance), float(price_of_end(*stretch, self._intervals))
        return Candidate(Hypothesis(self._place, *stretch, self._scale), -score / variance, z, z**2 - price)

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
        scores, variances = self._test(others, fixed)
        prices = (
            price_of_end(others, fixed, self._intervals)
            if is_stop
            else price_of_end(fixed, others, self._intervals)
        )
        other = int(others[np.argmax(scores**2 / variances - prices)])
        return (other, fixed) if is_stop else (fixed, other)

    def _test(self, others: Indices, fixed: int) -> tuple[Floats, Floats]:
        """The scores from `fixed` to each of a range of others, and the variances that the fit leaves."""
        rows = slice(others[0], others[-1] + 1)
        own = np.abs(self._information[rows] - self._information[fixed])
        shared = np.einsum("tk,k->t", self._overlap[rows], self._overlap[fixed])
        left = own - (self._squares[rows] + self._squares[fixed] - 2 * shared)
        is_left = left > _CANCELLED * self._information[-1]
        return self._scores[rows] - self._scores[fixed], np.where(is_left, left, np.inf)


def _sums(terms: Floats) -> Floats:
    """Row t is the sum of the rows before t."""
    return np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])


def _lengths(intervals: int) -> Iterator[int]:
    length = SHORTEST
    while length < intervals:
        yield length
        length = math.ceil(length * _GROWTH)
    yield intervals
