"""Finds the counts with gross errors by serial elimination.

While the global test fails and the largest z passes Sidak's bound, that count is a suspect. It is blanked,
and the rest are tested again, so that a wrong count does not bring its neighbours under suspicion. Counts
that share the largest z are listed and blanked together, since nothing in the data puts one before another.
A second search tries leaks too. A leak is an unmeasured edge to the outside, so it is blanked as a count is.
"""

import math

import numpy as np
from scipy.special import ndtri

from wblaunch.records.statistics import MOST_SUSPECTS, SIGNIFICANCE
from wblaunch.statistics.laplacian import Floats, Indices
from wblaunch.statistics.least_squares import LeastSquares, p_value, z_scores
from wblaunch.statistics.measurements import GrossError

_MOST_UPDATES = 64
"""Each makes the next slower, so after these the network is factorised afresh."""
_CANCELLED = 1e-4
"""A figure that updates have brought below this share of itself has lost too many digits."""
_TIE = 1e-6
"""Scores that differ by less than this share may differ only by rounding."""


def serial_elimination(fit: LeastSquares, with_leaks: bool = False) -> tuple[list[GrossError], float | None]:
    """The suspects, worst first, and the p-value of the counts that are left."""
    counts = len(fit.edges)
    rest = _Remainder(fit, len(fit.tails) if with_leaks else counts)
    found: list[GrossError] = []
    while (p := rest.p_value) is not None and p < SIGNIFICANCE and len(found) < MOST_SUSPECTS:
        z = z_scores(rest.drop, rest.resistance)
        if (largest := float(z.max())) <= sidak_bound(int(np.count_nonzero(rest.resistance[:counts]))):
            break
        worst = rest.equals(np.flatnonzero(z >= largest * (1 - _TIE))).tolist()
        sizes = {at: float(-rest.drop[at] / rest.resistance[at]) for at in worst}
        errors = {fit.edges[at]: size for at, size in sizes.items() if at < counts}
        leaks = {int(fit.may_leak[at - counts]): size for at, size in sizes.items() if at >= counts}
        found.append(GrossError(largest, dict(sorted(errors.items())), leaks))
        for at in worst:
            if rest.resistance[at]:  # or else nothing checks it, now that the others are blanked
                rest.blank(at)
    return found, p


def sidak_bound(tests: int) -> float:
    """The z that the largest of so many sound counts passes with a chance of at most `SIGNIFICANCE`."""
    return float(-ndtri(-math.expm1(math.log1p(-SIGNIFICANCE) / tests) / 2))


class _Remainder:
    """The fit of the counts that are left. Blanking one joins its ends, which is an update of rank one."""

    def __init__(self, fit: LeastSquares, size: int) -> None:
        """Of the first so many of the fit's edges."""
        self._fit, self._size = fit, size
        self._tails, self._heads, self._variance = fit.tails[:size], fit.heads[:size], fit.variance[:size]
        self._merged = np.arange(fit.nodes)
        self._degrees = fit.balances
        self._laplacian, self.drop = fit.laplacian, fit.drop[:size]
        self.resistance = fit.resistance[:size]
        self._solved_resistance, self._solved_chi_square = self.resistance.copy(), fit.chi_square
        self._updates: Floats = np.empty((_MOST_UPDATES, size))
        self._used = 0

    @property
    def p_value(self) -> float | None:
        return p_value(self._chi_square, self._degrees)

    @property
    def _chi_square(self) -> float:
        return float((self._variance * self.drop**2).sum())

    def equals(self, edges: Indices) -> Indices:
        """The counts that enter the same two balances as one of these, so that their errors look the same."""
        tails, heads = self._merged[self._tails], self._merged[self._heads]
        pairs = np.minimum(tails, heads) * self._fit.nodes + np.maximum(tails, heads)
        return np.flatnonzero(
            pairs == pairs[edges[0]] if len(edges) == 1 else np.isin(pairs, pairs[edges], kind="sort")
        )

    def blank(self, edge: int) -> None:
        fit, earlier = self._fit, self._updates[: self._used]
        transfer = self._laplacian.transfer(edge)[: self._size] - np.einsum(
            "k,ke->e", earlier[:, edge], earlier
        )
        self._updates[self._used] = update = transfer / np.sqrt(transfer[edge])
        self._used += 1
        self._degrees -= 1
        self._merged[self._merged == self._merged[fit.tails[edge]]] = self._merged[fit.heads[edge]]
        is_checked = self._merged[self._tails] != self._merged[self._heads]
        self.drop = np.where(is_checked, self.drop - update * (self.drop[edge] / update[edge]), 0)
        self.resistance = np.where(is_checked, self.resistance - update**2, 0)
        lost = np.flatnonzero(is_checked & (self.resistance < _CANCELLED * self._solved_resistance))
        if (
            len(lost)
            or self._used == _MOST_UPDATES
            or self._chi_square < _CANCELLED * self._solved_chi_square
        ):
            self._laplacian, drop = fit.solved_with(self._merged)
            self.drop = drop[: self._size]
            self.resistance[lost] = self._solved_resistance[lost] = self._laplacian.resistances(lost)
            self._solved_chi_square, self._used = self._chi_square, 0
