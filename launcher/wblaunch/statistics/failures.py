"""Finds the meters that have failed outright: stuck, dead, or off by a large factor.

Their errors are hundreds of sigmas, so the least misfit of a gain would get other meters accused. They are
told by their own readings, and are blanked before anything is fitted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wblaunch.statistics.laplacian import Floats, Indices
from wblaunch.statistics.medians import running_median
from wblaunch.statistics.outliers import GROSS
from wblaunch.statistics.series import SHORTEST, Fault
from wblaunch.statistics.stacked import Stacked

_FEWEST = 6
"""In readings that others check."""
_VARIES = 3.0
"""How many times more than usual a stuck meter's error moves."""
_FACTOR = 1.6
"""A reading this many times too high or too low is wild."""
_TRACKS = 0.3
"""Readings track a flow if their ratio to it varies by less than this share of what they do themselves."""
_DEAD, _NOISE = 0.05, 0.4
"""A dead meter may still read noise: a small ratio to its flow, with a logarithm that varies widely."""
_REVERSED = 0.15
"""How far from -1 the ratio of a meter with the wrong sign may be."""
_NEAR = 0.2
"""The correlation at which one meter's error shows in another."""
_ALIKE = 0.99


class _Failure(NamedTuple):
    fault: Fault
    misfit: float
    """How much the logarithm of its ratio varies. It is 0 if its own readings show the failure."""


def failures(stack: Stacked) -> list[list[Fault]]:
    """Each with those that cannot be told from it. More may show once these are blanked."""
    checked = np.flatnonzero(stack.information[:, : stack.edges].any(axis=0)).tolist()
    meters = (_Meter(stack, edge) for edge in checked)
    found = [each for meter in meters for each in (*meter.stuck(), *meter.wild())]
    found.sort(key=lambda each: (each.misfit, each.fault.stuck_at is None, -each.fault.z))
    groups: list[list[_Failure]] = []
    for each in found:
        if (
            group := next((own for own in groups if _interfere(stack, each.fault, own[0].fault)), None)
        ) is None:
            groups.append([each])
        elif each.misfit < 1.5 * group[0].misfit:
            group.append(each)
    return [[each.fault for each in group] for group in groups]


class _Meter:
    """The readings of one edge that others check, beside the flows that those others give."""

    def __init__(self, stack: Stacked, edge: int) -> None:
        self._edge, self._rows = edge, np.flatnonzero(stack.information[:, edge] > 0)
        self._stack, self._readings = stack, stack.counts[self._rows, edge]
        self._root = np.sqrt(stack.information[self._rows, edge])
        self._errors = stack.scores[self._rows, edge] / self._root**2
        self._flows = self._readings - self._errors

    def stuck(self) -> Iterator[_Failure]:
        """It repeats one reading while a flow like its usual ones varies, and by more than a single step."""
        for run in _runs(self._readings):
            others = np.delete(self._errors * self._root, run)
            usual = max(1, np.median(np.abs(np.diff(others)))) if len(others) > _FEWEST else 1
            errors, root = self._errors[run], self._root[run]
            steps = (np.abs(errors[lag:] - errors[:-lag]) * root[lag:] for lag in (1, len(run) // 8 + 1))
            if max(map(np.median, steps)) > _VARIES * usual and self._explains_most(run):
                moving = self._readings[self._readings != self._readings[run[0]]]
                if len(moving) < _FEWEST or _is_among(self._flows[run], moving):
                    yield _Failure(self._fault(run), 0)

    def wild(self) -> Iterator[_Failure]:
        """Its readings are a multiple of its flow, or mere noise, or have sunk while its flow has not.

        Readings that have merely risen are no proof, since a burst pipe does that too.
        """
        is_off, flows = np.abs(self._errors) * self._root > GROSS, self._flows
        ratios = self._readings / np.where(flows != 0, flows, np.inf)
        if not (is_wild := is_off & ((ratios > _FACTOR) | (ratios < 1 / _FACTOR))).any():
            return
        # While nothing flows, as through a pump that is off, no factor would show.
        telling = np.flatnonzero(is_off | (np.abs(flows) * self._root > 2 * GROSS))
        mostly = running_median(is_wild[telling, None].astype(float), np.ones((len(telling), 1), dtype=bool))
        sound = self._readings[~is_off]
        for run in (telling[each] for each in _runs(mostly[:, 0]) if mostly[each[0], 0]):
            is_scattered = np.mean(np.diff(run) > 1) > 1 / SHORTEST  # as dropouts are, where little flows
            if is_scattered or self._outlasts(run) or not self._explains_most(run):
                continue
            readings = self._readings[run]
            ratio, misfit, varies = np.median(ratios[run]), _spread(ratios[run]), _spread(readings)
            tracks, is_noise = ratio > 0 and misfit < _TRACKS * varies, abs(ratio) < _DEAD and varies > _NOISE
            is_reversed = abs(ratio + 1) < _REVERSED and misfit < _REVERSED
            has_sunk = abs(ratio) < 1 and len(sound) >= _FEWEST and _is_among(flows[run], sound)
            if has_sunk and not _is_among(readings, sound):
                yield _Failure(self._fault(run), 0)
            elif len(run) >= 2 * _FEWEST and (tracks or is_noise or is_reversed):
                yield _Failure(self._fault(run), misfit)

    def _outlasts(self, run: Indices) -> bool:
        """Whether the error goes on at either side, as that of a leak does when the flow rises."""
        sides = self._errors[: run[0]][-_FEWEST:], self._errors[run[-1] + 1 :][:_FEWEST]
        own = np.median(self._errors[run])
        return any(len(side) == _FEWEST and np.median(side) * own > own**2 / 2 for side in sides)

    def _explains_most(self, run: Indices) -> bool:
        """Whether no place has a larger z that would account for half of this one's."""
        stack, rows = self._stack, self._rows[run]
        likeness = stack.likeness(self._edge, slice(rows[0], rows[-1] + 1))
        z = np.abs(stack.standardised(stack.scores, rows))
        own = z[:, self._edge, None]
        return bool(np.mean(((_ALIKE * z > own) & (likeness * z > own / 2)).any(axis=1)) < 0.5)

    def _fault(self, run: Indices) -> Fault:
        """It lasts, if no flow that could show it has passed since."""
        rows, readings = self._rows, self._readings[run]
        start, stop = int(rows[run[0]]), int(rows[run[-1]]) + 1
        later = slice(run[-1] + 1, None)
        if not (np.abs(self._flows[later]) * self._root[later] > 2 * GROSS).any():
            stop = self._stack.intervals
        gain = np.median(self._errors[run] / np.where(self._flows[run] != 0, self._flows[run], np.inf))
        z = np.sqrt(np.sum((self._errors[run] * self._root[run]) ** 2))
        stuck_at = float(readings[0]) if (readings == readings[0]).all() else None
        return Fault(self._edge, None, start, stop, float(gain), float(z), stuck_at)


def _is_among(values: Floats, usual: Floats) -> bool:
    """Whether their median is in the range of the usual ones, give or take a tenth."""
    low, high = np.quantile(usual, (0.05, 0.95))
    return bool(low - abs(low) / 10 <= np.median(values) <= high + abs(high) / 10)


def _spread(values: Floats) -> float:
    """The median absolute deviation of their logarithms."""
    logs = np.log(np.abs(values) + 1e-300)
    return float(np.median(np.abs(logs - np.median(logs))))


def _runs(values: Floats) -> Iterator[Indices]:
    """The places of equal values that follow each other, where there are enough."""
    ends = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    return (np.arange(ends[at], ends[at + 1]) for at in np.flatnonzero(np.diff(ends) >= _FEWEST))


def _interfere(stack: Stacked, one: Fault, other: Fault) -> bool:
    start, stop = max(one.start, other.start), min(one.stop, other.stop)
    return start < stop and stack.likeness(one.edge or 0, slice(start, stop))[other.edge or 0] > _NEAR
