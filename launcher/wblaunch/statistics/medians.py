"""Medians of arrays in which NaN stands for a missing value."""

import numpy as np
from numpy.typing import NDArray

from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.series import SHORTEST


def running_median(values: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Down each column, without NaN. It is so wide that a shorter run than `SHORTEST` vanishes."""
    medians = np.zeros_like(values)
    for column in np.flatnonzero(wanted.any(axis=0)):
        known = np.flatnonzero(~np.isnan(values[:, column]))
        ats, width = np.flatnonzero(wanted[known, column]), min(2 * SHORTEST - 1, len(known))
        windows = np.clip(ats - width // 2, 0, len(known) - width)[:, None] + np.arange(width)
        medians[known[ats], column] = medians_of(values[known[windows], column])
    return medians


def medians_of(rows: Floats) -> Floats:
    """Without NaN, which sorts last. Of the two in the middle it is the smaller in size."""
    rising, sizes = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    low, high = (rising[np.arange(len(rows)), middle] for middle in ((sizes - 1) // 2, sizes // 2))
    return np.where(np.abs(low) < np.abs(high), low, high)  # type: ignore[no-any-return]
