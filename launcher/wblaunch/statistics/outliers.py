"""Finds isolated gross readings, so that a meter that drops out now and then is taken for no drift."""

import numpy as np

from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.medians import medians_of, running_median
from wblaunch.statistics.stacked import Stacked

GROSS = 4.5
"""The z above which a reading may be gross."""
_SETTLED = 0.5
_MOST_PASSES = 40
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
    estimate = np.nan_to_num(medians_of(differences.T)) / _MEDIAN_SIZE / np.sqrt(2)
    return np.maximum(estimate / (1 + 2 / np.sqrt(sizes)), 1)  # type: ignore[no-any-return]


class HampelFilter:
    """A reading is gross if it is far from what the others give, and its neighbours in time are not."""

    def __init__(self, stack: Stacked) -> None:
        self._stack, self._meters = stack, slice(stack.edges)
        self._root = np.sqrt(stack.information[:, self._meters])
        counts = np.where(self._root > 0, stack.counts[:, self._meters], np.nan)
        jumps = counts - stack.smoothed[:, self._meters]
        usual = np.fmax(
            medians_of(np.abs(np.diff(counts, axis=0)).T) / _MEDIAN_SIZE,
            np.sqrt(stack.variance[:, self._meters]),
        )
        self._is_spike = (np.abs(jumps) > _SPIKE * usual) | ((counts == 0) & (jumps != 0) & ~stack.is_tank)
        self._jumps = np.nan_to_num(jumps) * self._root
        """How far each reading is from the meter's own before and after, on the scale of z."""

    def errors(self, scores: Floats, spread: Floats) -> Floats:
        """By how much each isolated reading is off.

        A spike in a meter's own readings counts unless the others bear it out. Those go first, since they
        would blur the medians.
        """
        errors, root, limit = np.zeros_like(scores), self._root, GROSS * spread[self._meters]
        z, divisor = self._z(scores), np.where(root > 0, root, np.nan)
        is_due = self._is_spike & ((z - self._jumps) ** 2 - z**2 < limit**2 / 2)
        errors[:, self._meters] = np.where(is_due, self._jumps / divisor, 0)
        z = self._mend(scores, errors, np.zeros_like(z), limit * np.inf)
        self._mend(scores, errors, running_median(z / divisor, np.abs(z) > limit) * root, limit)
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
