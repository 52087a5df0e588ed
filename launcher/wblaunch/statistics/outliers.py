"""Finds the readings that no gain and no leak explains: isolated gross ones, and those of stuck meters."""

import numpy as np
from numpy.typing import NDArray

from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.series import SHORTEST, Fault
from wblaunch.statistics.stacked import Stacked

_GROSS = 4.5
"""The z above which a reading may be gross."""
_SETTLED = 0.5
_MOST_PASSES = 40
_FROZEN, _VARIES = 6, 3.0
"""A stuck meter repeats so many readings, while half of its errors stray from their median by so much z."""
_NEAR = 0.2
_SPIKE = 6
"""In the meter's usual jumps from one reading to the next."""
_MEDIAN_SIZE = 0.6745
"""Of a standard normal value."""


def dispersion(stack: Stacked, scores: Floats) -> Floats:
    """By place, a low estimate of how many times more its scores scatter than the sigmas say. At least 1.

    It compares intervals that are two apart. That cancels a lasting fault, and they share no tank's level.
    """
    z = stack.standardised(scores)
    differences = np.abs(z[2:] - z[:-2])
    sizes = np.maximum(np.count_nonzero(~np.isnan(differences), axis=0), 1)
    estimate = np.nan_to_num(_medians(differences.T)) / _MEDIAN_SIZE / np.sqrt(2)
    return np.maximum(estimate / (1 + 2 / np.sqrt(sizes)), 1)  # type: ignore[no-any-return]


class HampelFilter:
    """A reading is gross if it is far from what the others give, and its neighbours in time are not."""

    def __init__(self, stack: Stacked) -> None:
        self._stack, self._meters = stack, slice(stack.edges)
        self._root = np.sqrt(stack.information[:, self._meters])
        counts = np.where(self._root > 0, stack.counts[:, self._meters], np.nan)
        jumps = counts - _running_median(counts, self._root > 0)
        usual = np.fmax(
            _medians(np.abs(np.diff(counts, axis=0)).T) / _MEDIAN_SIZE,
            np.sqrt(stack.variance[:, self._meters]),
        )
        self._is_spike = (np.abs(jumps) > _SPIKE * usual) | ((counts == 0) & (jumps != 0))
        self._jumps = np.nan_to_num(jumps) * self._root
        """How far each reading is from the meter's own before and after, on the scale of z."""

    def errors(self, scores: Floats, spread: Floats) -> Floats:
        """By how much each isolated reading is off.

        A spike in a meter's own readings counts unless the others bear it out. Those go first, since they
        would blur the medians.
        """
        errors, root, limit = np.zeros_like(scores), self._root, _GROSS * spread[self._meters]
        z, divisor = self._z(scores), np.where(root > 0, root, np.nan)
        is_due = self._is_spike & ((z - self._jumps) ** 2 - z**2 < limit**2 / 2)
        errors[:, self._meters] = np.where(is_due, self._jumps / divisor, 0)
        z = self._mend(scores, errors, np.zeros_like(z), limit * np.inf)
        self._mend(scores, errors, _running_median(z / divisor, np.abs(z) > limit) * root, limit)
        return errors

    def _mend(self, scores: Floats, errors: Floats, usual: Floats, limit: Floats) -> Floats:
        """Each pass brings the worst z of each interval to its usual value. Returns the z that are left."""
        rows, found = np.arange(len(scores)), errors[:, self._meters]
        for _ in range(_MOST_PASSES):
            z = self._z(scores - self._stack.scores_of(errors))
            excess = np.abs(z - usual)
            is_gross = (np.abs(z) > limit) & (excess > limit + np.abs(usual))
            # Where the balances could blame several readings, it is the one that jumped by as much.
            jumps = self._jumps - found * self._root
            likeness = 1 - np.abs(jumps - z + usual) / (np.abs(jumps) + excess + 1e-300)
            urgency = excess * (1 + 3 * likeness) * np.where(found != 0, excess > _SETTLED, is_gross)
            worst = urgency.argmax(axis=1)
            if not (is_due := urgency[rows, worst] > 0).any():
                break
            due = rows[is_due], worst[is_due]
            found[due] += (z[due] - usual[due]) / self._root[due]
        return z

    def _z(self, scores: Floats) -> Floats:
        return scores[:, self._meters] / np.where(self._root > 0, self._root, np.inf)


def stuck_runs(stack: Stacked) -> list[Fault]:
    """Where a meter repeats one reading, though the others say that its flow varies. No two interfere."""
    z, found = stack.standardised(stack.scores), list[Fault]()
    for edge in range(stack.edges):
        read = np.flatnonzero(stack.variance[:, edge])
        ends = np.flatnonzero(np.diff(stack.counts[read, edge], prepend=np.nan, append=np.nan))
        for at in np.flatnonzero(np.diff(ends) >= _FROZEN):
            run = read[ends[at] : ends[at + 1]]
            rows = run[stack.information[run, edge] > 0]
            if len(rows) < _FROZEN:
                continue
            counts, root = stack.counts[rows, edge], np.sqrt(stack.information[rows, edge])
            errors = z[rows, edge] / root
            if np.median(np.abs(errors - _medians(errors[None])) * root) > _VARIES:
                gain = float(errors.sum() / ((counts - errors).sum() or 1))
                own = float(np.sqrt(np.sum(z[rows, edge] ** 2)))
                found.append(Fault(edge, None, int(run[0]), int(run[-1]) + 1, gain, own, float(counts[0])))
    found.sort(key=lambda run: -(run.z**2) / (run.stop - run.start))
    return [
        run for at, run in enumerate(found) if not any(_interfere(stack, run, each) for each in found[:at])
    ]


def _interfere(stack: Stacked, one: Fault, other: Fault) -> bool:
    start, stop = max(one.start, other.start), min(one.stop, other.stop)
    return start < stop and stack.likeness(one.edge or 0, slice(start, stop))[other.edge or 0] > _NEAR


def _running_median(values: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Down each column, without NaN. It is so wide that a shorter run than `SHORTEST` vanishes."""
    medians = np.zeros_like(values)
    for column in np.flatnonzero(wanted.any(axis=0)):
        known = np.flatnonzero(~np.isnan(values[:, column]))
        ats, width = np.flatnonzero(wanted[known, column]), min(2 * SHORTEST - 1, len(known))
        windows = np.clip(ats - width // 2, 0, len(known) - width)[:, None] + np.arange(width)
        medians[known[ats], column] = _medians(values[known[windows], column])
    return medians


def _medians(rows: Floats) -> Floats:
    """Without NaN, which sorts last. Of the two in the middle it is the smaller in size."""
    rising, sizes = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    low, high = (rising[np.arange(len(rows)), middle] for middle in ((sizes - 1) // 2, sizes // 2))
    return np.where(np.abs(low) < np.abs(high), low, high)  # type: ignore[no-any-return]
