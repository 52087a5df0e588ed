"""Least squares the textbook way, with dense matrices, to check the statistics against.

It knows nothing of graphs. The flows are `base + free @ t` for any t, and t is fitted to the counts. With
`Fraction` as `number` it is exact, however far apart the sigmas are.
"""

import math
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2


class Dense(NamedTuple):
    flows: list
    """None where undetermined, as in `flow_sigma`."""
    flow_sigma: list
    z: list
    chi_square: float
    degrees: int

    @property
    def p_value(self):
        return chi2.sf(self.chi_square, self.degrees) if self.degrees else None


def reduced(matrix):
    """The rows of its reduced echelon form that are not 0, and the column of each one's pivot."""
    matrix, pivots = matrix.copy(), []
    for column in range(matrix.shape[1]):
        row = len(pivots)
        if len(below := np.flatnonzero(matrix[row:, column])):
            matrix[[row, row + below[0]]] = matrix[[row + below[0], row]]
            matrix[row] = matrix[row] / matrix[row, column]
            others = [each for each in np.flatnonzero(matrix[:, column]) if each != row]
            matrix[others] -= np.outer(matrix[others, column], matrix[row])
            pivots.append(column)
    return matrix[: len(pivots)], pivots


def solutions(equations):
    """One solution, and a basis of the differences between solutions. The last column is the right side."""
    rows, pivots = reduced(equations)
    size = equations.shape[1] - 1
    assert size not in pivots, "the equations contradict each other"
    loose = [column for column in range(size) if column not in pivots]
    base, free = np.zeros(size, equations.dtype), np.zeros((size, len(loose)), equations.dtype)
    base[pivots], free[pivots], free[loose, range(len(loose))] = rows[:, -1], -rows[:, loose], 1
    return base, free


def dense(network, blanked=(), number=Fraction):
    edges, kind = network.edges, float if number is float else object
    equations = [
        [(edge.tail == node.id) - (edge.head == node.id) for edge in edges] + [node.supply]
        for node in network.by_id.values()
        if not node.open
    ]
    for at, edge in enumerate(edges):
        if edge.lower == edge.upper:
            equations.append([each == at for each in range(len(edges))] + [edge.lower])
    rows = [[number(each) for each in row] for row in equations]
    base, free = solutions(np.array(rows, kind).reshape(-1, len(edges) + 1))

    counted = [at for at, edge in enumerate(edges) if edge.count is not None and at not in blanked]
    counts = np.array([number(edges[at].count) for at in counted], kind)
    variance = np.array(
        [number(edges[at].sigma ** 2 if edges[at].sigma else max(abs(edges[at].count), 1)) for at in counted],
        kind,
    )
    seen = np.array([[*map(number, row), number(0)] for row in free[counted]], kind).reshape(
        -1, free.shape[1] + 1
    )
    is_open = (free @ solutions(seen)[1] != 0).any(axis=1)
    free = free[:, reduced(seen)[1]]

    size, weighted = free.shape[1], free[counted].T / variance
    inverse = reduced(np.hstack([weighted @ free[counted], np.eye(size, dtype=int).astype(kind)]))[0][
        :, size:
    ]
    flows = base + free @ (inverse @ (weighted @ (counts - base[counted])))
    covariance = free @ inverse @ free.T
    of_changes = np.diag(variance) - covariance[np.ix_(counted, counted)]
    changes, noise = flows[counted] - counts, 1e-9 if number is float else 0
    z = {
        at: abs(changes[n]) / math.sqrt(of_changes[n, n])
        for n, at in enumerate(counted)
        if of_changes[n, n] > noise * variance[n]
    }
    return Dense(
        flows=[None if is_open[at] else float(flow) for at, flow in enumerate(flows)],
        flow_sigma=[
            None if is_open[at] else math.sqrt(max(covariance[at, at], 0)) for at in range(len(edges))
        ],
        z=[z.get(at) for at in range(len(edges))],
        chi_square=float(sum(changes**2 / variance)),
        degrees=len(counted) - size,
    )


def dense_suspects(network, number=Fraction):
    """Serial elimination, solving afresh at each step. A list holds the counts with the largest z."""
    suspects = []
    while True:
        fit = dense(network, [at for equals in suspects for at in equals], number)
        checked = {at: z for at, z in enumerate(fit.z) if z is not None}
        if not checked or fit.p_value >= 0.05:
            return suspects
        largest = max(checked.values())
        if largest <= NormalDist().inv_cdf((1 + 0.95 ** (1 / len(checked))) / 2):
            return suspects
        suspects.append([at for at, z in checked.items() if z >= largest * (1 - 1e-6)])
