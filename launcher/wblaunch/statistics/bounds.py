"""The flows that a bound holds, where the statistics, which ignore bounds, may not describe them."""

from collections.abc import Set

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from wblaunch.statistics.measurements import Measurements


def at_bound(measurements: Measurements, at_lower: Set[int], at_upper: Set[int]) -> list[int]:
    """Fixed flows are left out. So is one that can leave its bound if only unmeasured flows change."""
    free_ways = []
    for edge, ends in measurements.unmeasured.items():
        free_ways += [ends] * (edge not in at_upper) + [ends[::-1]] * (edge not in at_lower)
    tails, heads = np.array(free_ways, dtype=np.intp).reshape(-1, 2).T
    nodes = len(measurements.imbalance)
    residual = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    cycle = connected_components(residual, connection="strong")[1]
    loose = {edge for edge, (tail, head) in measurements.unmeasured.items() if cycle[tail] == cycle[head]}
    return sorted((at_lower ^ at_upper) - loose)
