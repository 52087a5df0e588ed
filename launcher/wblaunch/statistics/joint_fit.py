"""Fits some faults together with every meter's calibration, by generalised least squares."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wblaunch.statistics.calibration import Calibration, whitener
from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.stacked import Stacked

_MOST_GAIN = 10**4
_MENDED = 2.0
"""As a change of z."""
_RIDGE = 1e-10
"""Keeps faults that are exactly alike from making the normal matrix singular."""


class Hypothesis(NamedTuple):
    """A fault at one place, from `start` to just before `stop`."""

    place: int
    start: int
    stop: int
    scale: Floats
    """In every interval, the error that a size of 1 would bring: the meter's true flow, or 1 for a leak."""

    @property
    def regressor(self) -> Floats:
        column = np.zeros_like(self.scale)
        column[self.start : self.stop] = self.scale[self.start : self.stop]
        return column


class JointFit:
    def __init__(
        self,
        stack: Stacked,
        calibration: Calibration,
        gross: Floats,
        spread: Floats,
        faults: Sequence[Hypothesis],
        normal: Floats | None = None,
    ) -> None:
        """`gross` holds errors that are already known. `normal` is the faults' rows of the normal matrix."""
        self.spread = spread
        """By place, the dispersion of its scores."""
        self.stack, self.calibration, self.gross, self.faults = stack, calibration, gross, list(faults)
        self.places, meters = [fault.place for fault in faults], calibration.size
        self._design = np.array([fault.regressor for fault in faults]).reshape(-1, stack.intervals).T
        if normal is None:
            rows = [np.einsum("t,tk->k", fault.regressor, self._shared(fault.place)) for fault in faults]
            normal = np.reshape(rows, (len(faults), meters + len(faults)))
        self._normal, own = normal, normal[:, meters:]
        self._coupling = normal[:, :meters] @ calibration.whitener
        self._whitener = whitener(own + _RIDGE * np.diag(own.diagonal()) - self._coupling @ self._coupling.T)
        self._scores = stack.scores - stack.scores_of(gross)
        of_meters = calibration.scores(self._scores).sum(axis=0)
        white = self.whitened(
            np.concatenate([of_meters, (self._scores[:, self.places] * self._design).sum(axis=0)])
        )
        self.explained = float(white @ white)
        """The fall in chi-square."""
        self.sizes: Floats = self._whitener @ white[meters:]
        self._lasting = calibration.whitener @ (white[:meters] - self.sizes @ self._coupling)

    def without(self, number: int) -> "JointFit":
        normal = np.delete(np.delete(self._normal, number, axis=0), self.calibration.size + number, axis=1)
        faults = self.faults[:number] + self.faults[number + 1 :]
        return JointFit(self.stack, self.calibration, self.gross, self.spread, faults, normal)

    @cached_property
    def errors(self) -> Floats:
        """Those of the faults alone."""
        errors = np.zeros_like(self.gross)
        for place, column in zip(self.places, (self._design * self.sizes).T, strict=True):
            errors[:, place] += column
        return errors

    @cached_property
    def residual(self) -> Floats:
        """The scores that are left."""
        errors = self.errors.copy()
        errors[:, : self.stack.edges] += self.calibration.errors(self._lasting)
        return self._scores - self.stack.scores_of(errors)

    @cached_property
    def scales(self) -> Floats:
        return scales_of(self.stack, self.gross, self.errors)

    def witnesses(self, fault: Hypothesis) -> int:
        """How many of its intervals check it, and have no gross reading whose mending bears on it."""
        at = np.s_[fault.start : fault.stop, fault.place]
        mended = self.stack.scores[at] - self._scores[at]
        return int(np.count_nonzero(mended**2 < _MENDED**2 * self.stack.information[at]))

    def corrected(self, place: int) -> Floats:
        """A meter's readings, less the errors that are fitted."""
        return self.stack.counts[:, place] - self.gross[:, place] - self.errors[:, place]

    def true_flows(self, place: int, *more: tuple[Hypothesis, float]) -> Floats:
        """A meter's reconciled flows without the pull of its gains: those fitted, and any `more`.

        Each gain is measured against the readings less their errors, which holds however large it is.
        """
        own = [
            (fault, size) for fault, size in zip(self.faults, self.sizes, strict=True) if fault.place == place
        ]
        redundancy = self.stack.variance[:, place] * self.stack.information[:, place]
        true = self.corrected(place) - sum(size * fault.regressor for fault, size in more)
        gains = np.zeros_like(true)
        for fault, size in (*own, *more):
            weights = fault.regressor * (redundancy > 0)
            errors, flows = size * (weights @ fault.scale), weights @ true
            gains[fault.start : fault.stop] += errors / flows if flows > abs(errors) / _MOST_GAIN else 0
        pulled = self.scales[:, place] + self.errors[:, place] * (1 - redundancy)
        flows = pulled / np.maximum(1 + gains * (1 - redundancy), redundancy / 2 + 1 / _MOST_GAIN)
        return np.where(
            self.gross[:, place] != 0,
            self.stack.smoothed[:, place] / np.maximum(1 + gains, 1 / _MOST_GAIN),
            flows,
        )

    @property
    def z(self) -> Floats:
        return np.abs(self.sizes) / np.sqrt((self._whitener**2).sum(axis=1))  # type: ignore[no-any-return]

    @property
    def correlation(self) -> Floats:
        """Between the sizes."""
        rows = self._whitener / np.sqrt((self._whitener**2).sum(axis=1, keepdims=True))
        return rows @ rows.T  # type: ignore[no-any-return]

    def overlap(self, place: int) -> Floats:
        """By interval, what an error of 1 here shares with all that is fitted, as independent parts."""
        return self.whitened(self._shared(place))

    def whitened(self, crossed: Floats) -> Floats:
        meters = crossed[..., : self.calibration.size] @ self.calibration.whitener
        faults = (crossed[..., self.calibration.size :] - meters @ self._coupling.T) @ self._whitener
        return np.concatenate([meters, faults], axis=-1)

    def _shared(self, place: int) -> Floats:
        response = self.stack.response(place)
        return np.hstack([self.calibration.scores(response), response[:, self.places] * self._design])


def scales_of(stack: Stacked, gross: Floats, errors: Floats | float) -> Floats:
    """A gain multiplies the reconciled flow, which unlike the reading shares no noise with the scores.

    That of a gross reading is only as sure as the blame for it, so its neighbours in time stand in.
    """
    scales = np.where(gross != 0, stack.smoothed, stack.flows(gross + errors))
    scales[:, stack.edges :] = 1
    return scales
