"""Each meter's lasting errors, which are fitted with normal priors.

A sound meter's error is mostly calibration, which does not average out. Without it, enough intervals would
accuse every meter. The first error is a multiple of the meter's sigma: a gain where that is a percentage, and
an offset where it is absolute. A real meter has some of the other kind too, which is the second.
"""

import numpy as np
from scipy.linalg import solve_triangular

from wblaunch.statistics.laplacian import Floats
from wblaunch.statistics.stacked import Stacked

_SECOND = 0.7
"""The prior of the second error, in the meter's usual sigmas. That of the first is 1."""
_STALE = 4
"""The chi-square that a change of shape could be worth, beyond which it is worked out again."""


class Calibration:
    """Its parameters are the first error of each edge, and then the second of each."""

    def __init__(self, stack: Stacked, flows: Floats) -> None:
        """`flows` are reconciled, with 1 at the nodes."""
        self._stack, self._shapes, self.size = stack, _shapes(stack, flows), 2 * stack.edges
        normal, crossed = np.eye(self.size), np.empty((stack.places, self.size))
        for place in range(stack.places):
            shared = self.scores(stack.response(place))
            crossed[place] = np.einsum("t,tk->k", flows[:, place], shared)
            if place < stack.edges:
                normal[place :: stack.edges] += np.einsum("ts,tk->sk", self._shapes[:, :, place], shared)
        self.whitener = whitener(normal)
        total = np.maximum((flows**2 * stack.information).sum(axis=0), 1e-300)
        self.absorbed: Floats = np.minimum(((crossed @ self.whitener) ** 2).sum(axis=1) / total, 1 - 1e-9)
        """By place, how much of the evidence for a fault in every interval calibration explains away."""

    def scores(self, of_places: Floats) -> Floats:
        """By interval, those of its parameters."""
        return (of_places[:, None, : self._stack.edges] * self._shapes).reshape(-1, self.size)

    def errors(self, parameters: Floats) -> Floats:
        """By interval and edge."""
        return (self._shapes * parameters.reshape(2, -1)).sum(axis=1)  # type: ignore[no-any-return]

    def suits(self, flows: Floats) -> bool:
        information = self._stack.information[:, None, : self._stack.edges]
        return bool(
            ((_shapes(self._stack, flows) - self._shapes) ** 2 * information).sum(axis=0).max() < _STALE
        )


def whitener(normal: Floats) -> Floats:
    """W, such that W W' is the inverse of a normal matrix."""
    if not len(normal):
        return normal
    return solve_triangular(np.linalg.cholesky(normal), np.eye(len(normal)), lower=True).T


def _shapes(stack: Stacked, flows: Floats) -> Floats:
    """By interval, kind and edge, the error that a parameter of 1 brings.

    Each follows the reconciled flow, since the reading would fit the noise to itself. A sigma grows as a
    power of the flow: 1 for a percentage, and 0 if it is absolute. A lasting error of a level cancels.
    """
    shapes = np.zeros((stack.intervals, 2, stack.edges))
    for edge in np.flatnonzero(~stack.is_tank & stack.variance[:, : stack.edges].any(axis=0)):
        sigmas, sizes, flow = np.sqrt(stack.variance[:, edge]), np.abs(stack.counts[:, edge]), flows[:, edge]
        is_read = (sigmas > 0) & (sizes > 1e-6 * sizes.max())
        if not is_read.any():
            shapes[:, 0, edge] = sigmas
            continue
        logs = np.log(sizes[is_read])
        logs -= logs.mean()
        power = np.clip(np.sum(logs * np.log(sigmas[is_read])) / (np.sum(logs**2) + 1e-9), 0, 1).round(2)
        factors = np.full(stack.intervals, np.median(own := sigmas[is_read] / sizes[is_read] ** power))
        factors[is_read] = own
        shapes[:, 0, edge] = factors * np.abs(flow) ** power * (np.sign(flow) if power == 1 else 1)
        other = 1 if power > 0.5 else flow / np.median(sizes[is_read])
        shapes[:, 1, edge] = _SECOND * np.median(sigmas[is_read]) * other
    return shapes * (stack.variance[:, None, : stack.edges] > 0)
