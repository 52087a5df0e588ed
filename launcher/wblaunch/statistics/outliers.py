"""Finds isolated gross readings with a Hampel filter, so that a meter that drops out once is no drift."""

import numpy as np

from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.series import SHORTEST
from wblaunch.statistics.stacked import Stacked

_GROSS = 4.5
"""The z above which a reading may be gross."""
_SETTLED = 0.5
_MOST_PASSES = 40
_MEDIAN_DIFFERENCE = 0.9539
"""Of the size of the difference between two standard normal values."""


def dispersion(stack: Stacked, scores: Floats) -> Floats:
    """By place, a low estimate of how many times more its scores scatter than the sigmas say. At least 1.

    It compares intervals that are two apart. That cancels a lasting fault, and they share no tank's level.
    """
    z = stack.standardised(scores)
    differences = np.abs(z[2:] - z[:-2])
    sizes = np.maximum(np.count_nonzero(~np.isnan(differences), axis=0), 1)
    estimate = np.nan_to_num(_medians(differences.T)) / _MEDIAN_DIFFERENCE
    return np.maximum(estimate / (1 + 2 / np.sqrt(sizes)), 1)  # type: ignore[no-any-return]


def gross_errors(stack: Stacked, scores: Floats, spread: Floats) -> Floats:
    """By how much each isolated reading is off. Each pass mends the worst of each interval."""
    errors, rows, meters = np.zeros_like(scores), np.arange(stack.intervals), slice(stack.edges)
    usual, limit = _running_median(stack.standardised(scores)[:, meters]), _GROSS * spread[meters]
    # Of readings that the balances cannot tell apart, the one that jumped is to blame.
    jumps = np.abs(
        np.diff(
            stack.counts[:, meters],
            2,
            axis=0,
            prepend=stack.counts[1:2, meters],
            append=stack.counts[-2:-1, meters],
        )
    )
    favour = 1 + 1e-6 * jumps / (jumps.max(axis=1, keepdims=True) + 1e-300)
    for _ in range(_MOST_PASSES):
        z = np.nan_to_num(stack.standardised(scores - stack.scores_of(errors))[:, meters])
        is_known = errors[:, meters] != 0
        excess = z - np.where(is_known, usual, np.clip(usual, np.minimum(z, 0), np.maximum(z, 0)))
        urgency = np.abs(excess) * (np.abs(excess) > np.where(is_known, _SETTLED, limit)) * favour
        worst = urgency.argmax(axis=1)
        if not (is_due := urgency[rows, worst] > 0).any():
            break
        due = rows[is_due], worst[is_due]
        errors[due] += excess[due] / np.sqrt(stack.information[due])
    return errors


def _running_median(z: Floats) -> Floats:
    """It is so wide that a shorter run than `SHORTEST` vanishes, and is needed only where z is large."""
    width, medians = min(2 * SHORTEST - 1, len(z)), np.zeros_like(z)
    rows, columns = np.nonzero(np.abs(z) > _GROSS)
    windows = np.clip(rows - width // 2, 0, len(z) - width)[:, None] + np.arange(width)
    medians[rows, columns] = _medians(z[windows, columns[:, None]])
    return medians


def _medians(rows: Floats) -> Floats:
    """Without NaN, which sorts last. Of the two in the middle it is the smaller in size."""
    rising, sizes = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    low, high = (rising[np.arange(len(rows)), middle] for middle in ((sizes - 1) // 2, sizes // 2))
    return np.where(np.abs(low) < np.abs(high), low, high)  # type: ignore[no-any-return]
