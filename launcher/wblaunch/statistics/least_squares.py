"""Reconciles counts by weighted least squares, as an electrical network.

The ends of each unmeasured edge are joined, since it can carry any difference between them. Each count is a
conductance of sigma^2, and each node injects its imbalance. The current in an edge is then the change to its
count, and the power is chi-square. With R the effective resistance between its ends, h = sigma^2 x R is the
count's redundancy: 0 if nothing checks it, and 1 if the others settle its flow.
"""

import math
from collections.abc import Iterable, Set
from decimal import Decimal, localcontext

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from wbagent.model.resolution import EXACT
from wblaunch.statistics.laplacian import Floats, Indices, Laplacian, blocks, components, laplacian_of
from wblaunch.statistics.measurements import OUTSIDE, Measurements, NoStatisticsError

MOST_BALANCES = 20_000
MOST_EDGES = 200_000
MOST_WORK = 5 * 10**10
"""Balances times the entries of the factors. Roads need far less, but a dense mesh can need more."""

_CANCELLED = 1e-4
"""Below this, 1 - h has lost too many digits to be trusted."""


class LeastSquares:
    """The adjustment of the counts. Its arrays have an entry for each of `edges`, the counted ones.

    After those come the nodes that could leak, each as an edge from the outside whose count is exactly 0.
    """

    def __init__(self, measurements: Measurements) -> None:
        self._measurements = measurements
        self.edges = list(measurements.counted)
        self._ends = _as_arrays(measurements.counted.values())
        joined = components(len(measurements.imbalance), *_as_arrays(measurements.unmeasured.values()))
        self.tails, self.heads = joined[self._ends[0]], joined[self._ends[1]]
        self._injected = _totals(np.array(measurements.imbalance, dtype=object), joined)
        part = components(len(self._injected), self.tails, self.heads)
        left_over, outside = _totals(self._injected, part), joined[OUTSIDE]
        self._injected[outside] = EXACT.subtract(self._injected[outside], left_over[part[outside]])
        if any(np.delete(left_over, part[outside])):
            raise NoStatisticsError("the fixed flows do not fit the supplies")
        self.balances = len(self._injected) - len(left_over)
        """How many independent balances the counts must meet: the degrees of freedom."""
        if self.balances > MOST_BALANCES or len(self.edges) + len(measurements.unmeasured) > MOST_EDGES:
            raise NoStatisticsError(f"the limit is {MOST_BALANCES:,} balances and {MOST_EDGES:,} edges")
        named = joined[1 : len(measurements.names) + 1]
        self.may_leak: Indices = 1 + np.flatnonzero((named != outside) & (part[named] == part[outside]))
        self.tails = np.concatenate([self.tails, np.full(len(self.may_leak), outside)])
        self.heads = np.concatenate([self.heads, joined[self.may_leak]])
        self.variance: Floats = np.array([*measurements.variance.values(), *[0.0] * len(self.may_leak)])
        self.laplacian, self.drop = self.solved_with(np.arange(self.nodes))
        if self.balances * self.laplacian.entries > MOST_WORK:
            raise NoStatisticsError("the network is too large for one so densely meshed")
        self.resistance = self.laplacian.resistances(np.arange(len(self.tails)))

    def solved_with(self, merged: Indices) -> tuple[Laplacian, Floats]:
        """The network with its nodes renamed as in `merged`, and the drop along each edge."""
        injected = _totals(self._injected, merged)
        laplacian = laplacian_of(len(injected), merged[self.tails], merged[self.heads], self.variance)
        with localcontext(EXACT):
            return laplacian, laplacian.drops(injected)

    @property
    def nodes(self) -> int:
        return len(self._injected)

    @property
    def chi_square(self) -> float:
        return float(np.sum(self.variance * self.drop**2))

    def z(self) -> dict[int, float]:
        """The measurement test, by edge number, of the counts that something checks.

        The last digits vary with the processor, and are dropped, so that equal scores sort as equals.
        """
        scores, are_checked = (
            z_scores(self.drop, self.resistance).tolist(),
            (self.tails != self.heads).tolist(),
        )
        return {edge: float(f"{scores[at]:.10g}") for at, edge in enumerate(self.edges) if are_checked[at]}

    def flow_sigma(self) -> dict[int, float]:
        """By edge number, for the flows that are determined and not fixed."""
        kept = 1 - self.variance * self.resistance
        variance = dict(zip(self.edges, (self.variance * kept).tolist(), strict=False))
        variance |= self._variances_of_counted(np.flatnonzero(kept < _CANCELLED))
        variance |= self._variances_of_deduced()
        variance |= dict.fromkeys(self._measurements.forced, 0.0)
        return {edge: math.sqrt(each) for edge, each in variance.items()}

    def at_bound(self, at_lower: Set[int], at_upper: Set[int]) -> list[int]:
        """The flows that a bound holds, where these figures, which ignore bounds, may not describe them.

        Fixed flows are left out. So is one that can leave its bound if only unmeasured flows change.
        """
        if at_lower == at_upper:
            return []
        unmeasured = self._measurements.unmeasured
        free_ways = [ends for edge, ends in unmeasured.items() if edge not in at_upper]
        free_ways += [(head, tail) for edge, (tail, head) in unmeasured.items() if edge not in at_lower]
        cycle = components(len(self._measurements.imbalance), *_as_arrays(free_ways), strong=True)
        loose = {edge for edge, (tail, head) in unmeasured.items() if cycle[tail] == cycle[head]}
        return sorted((at_lower ^ at_upper) - loose)

    def _variances_of_counted(self, places: Indices) -> dict[int, float]:
        """The variance of a sum of reconciled flows is the power of a unit source in each of their edges."""
        found: list[float] = []
        for block in blocks(len(places)):
            sources = np.arange(len(self.tails))[:, None] == places[block]
            found.extend(self.laplacian.power(sources.astype(float)))
        return {self.edges[at]: each for at, each in zip(places, found, strict=True)}

    def _variances_of_deduced(self) -> dict[int, float]:
        """Such a flow is the counted ones that enter the nodes beyond it, less those that leave."""
        if not self._measurements.unmeasured:
            return {}
        order, beyond = self._measurements.deduced
        tails, heads = (np.array(order)[ends][:, None] for ends in self._ends)
        starts, stops = _as_arrays((side.start, side.stop) for side in beyond.values())
        found: list[float] = []
        for block in blocks(len(beyond)):
            enters, leaves = ((starts[block] <= ends) & (ends < stops[block]) for ends in (heads, tails))
            sources = np.pad(enters.astype(float) - leaves, ((0, len(self.may_leak)), (0, 0)))
            found.extend(self.laplacian.power(sources))
        return dict(zip(beyond, found, strict=True))


def z_scores(drop: Floats, resistance: Floats) -> Floats:
    """Each change over its own standard deviation, and 0 where nothing checks the count."""
    return np.abs(drop) / np.sqrt(np.where(resistance > 0, resistance, np.inf))


def p_value(chi_square: float, degrees: int) -> float | None:
    """How often sound counts would disagree at least this much. None if there is nothing to test."""
    return float(chdtrc(degrees, chi_square)) if degrees else None


def _as_arrays(pairs: Iterable[tuple[int, int]]) -> tuple[Indices, Indices]:
    both = np.array(list(pairs), dtype=np.intp).reshape(-1, 2)
    return both[:, 0], both[:, 1]


def _totals(amounts: NDArray[np.object_], groups: Indices) -> NDArray[np.object_]:
    totals = np.full(groups.max() + 1, Decimal(0), dtype=object)
    with localcontext(EXACT):
        np.add.at(totals, groups, amounts)
    return totals
