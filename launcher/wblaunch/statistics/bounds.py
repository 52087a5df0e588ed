"""The flows that a bound holds, where the statistics, which ignore bounds, may not describe them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from wbagent.model.network import Network
from wbagent.store.result import Flow
from wblaunch.statistics.measurements import Measurements


def at_bound(network: Network, measurements: Measurements, flows: Sequence[Flow]) -> list[int]:
    """Fixed flows are left out. So is one that can leave its bound if only unmeasured flows change."""
    held, free_ways = [], []
    for flow in flows:
        low, high = network.edges[flow.edge].low, network.edges[flow.edge].high
        if low != high and flow.flow in (low, high):
            held.append(flow.edge)
        if ends := measurements.unmeasured.get(flow.edge):
            free_ways += [ends] * (flow.flow != high) + [ends[::-1]] * (flow.flow != low)
    tails, heads = np.array(free_ways, dtype=np.intp).reshape(-1, 2).T
    nodes = len(measurements.imbalance)
    residual = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    cycle = connected_components(residual, connection="strong")[1]
    loose = {edge for edge, (tail, head) in measurements.unmeasured.items() if cycle[tail] == cycle[head]}
    return [edge for edge in held if edge not in loose]
