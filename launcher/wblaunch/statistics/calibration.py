"""Each meter's lasting error: a multiple of its sigma in each interval, with a standard normal prior.

A sound meter's error is mostly calibration, which does not average out. Without it, enough intervals would
accuse every meter.
"""

import numpy as np
from scipy.linalg import solve_triangular

from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.stacked import Stacked

_STALE = 4
"""The chi-square that a change of shape could be worth, beyond which it is worked out again."""


class Calibration:
    def __init__(self, stack: Stacked, flows: Floats) -> None:
        """`flows` are reconciled, with 1 at the nodes."""
        self._stack, self.shape = stack, _shape(stack, flows)
        """By interval and edge, the error of a meter whose multiple is 1."""
        normal, crossed = np.eye(stack.edges), np.empty((stack.places, stack.edges))
        for place in range(stack.places):
            shared = stack.response(place)[:, : stack.edges] * self.shape
            crossed[place] = np.einsum("t,te->e", flows[:, place], shared)
            if place < stack.edges:
                normal[place] += np.einsum("t,te->e", self.shape[:, place], shared)
        self.whitener = whitener(normal)
        total = np.maximum((flows**2 * stack.information).sum(axis=0), 1e-300)
        self.absorbed: Floats = np.minimum(((crossed @ self.whitener) ** 2).sum(axis=1) / total, 1 - 1e-9)
        """By place, how much of the evidence for a fault in every interval calibration explains away."""

    def suits(self, flows: Floats) -> bool:
        information = self._stack.information[:, : self._stack.edges]
        return bool(((_shape(self._stack, flows) - self.shape) ** 2 * information).sum(axis=0).max() < _STALE)


def whitener(normal: Floats) -> Floats:
    """W, such that W W' is the inverse of a normal matrix."""
    if not len(normal):
        return normal
    return solve_triangular(np.linalg.cholesky(normal), np.eye(len(normal)), lower=True).T


def _shape(stack: Stacked, flows: Floats) -> Floats:
    """The sigma that the reconciled flow would have. That of the reading would fit the noise to itself.

    It grows as a power of the flow: 1 for a percentage, and 0 for an absolute sigma. A tank has none, since
    a lasting error of its level cancels.
    """
    shape = np.zeros((stack.intervals, stack.edges))
    for edge in np.flatnonzero(~stack.is_tank & stack.variance[:, : stack.edges].any(axis=0)):
        sigmas, sizes, flow = np.sqrt(stack.variance[:, edge]), np.abs(stack.counts[:, edge]), flows[:, edge]
        is_read = (sigmas > 0) & (sizes > 1e-6 * sizes.max())
        if not is_read.any():
            shape[:, edge] = sigmas
            continue
        logs = np.log(sizes[is_read])
        logs -= logs.mean()
        power = np.clip(np.sum(logs * np.log(sigmas[is_read])) / (np.sum(logs**2) + 1e-9), 0, 1).round(2)
        factors = np.full(stack.intervals, np.median(own := sigmas[is_read] / sizes[is_read] ** power))
        factors[is_read] = own
        shape[:, edge] = (sigmas > 0) * factors * np.abs(flow) ** power * (np.sign(flow) if power == 1 else 1)
    return shape
