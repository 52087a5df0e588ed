"""The doubly stochastic matrix that balanced positive flows give, with which nodes can average values.

In each step a node moves its value towards the value at the tail of each edge into it, by the edge's flow
times a step that all share. So each row adds up to 1. Each column does too, because inflow equals outflow,
and that is what keeps the total of the values, and makes their common limit the average.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from wbagent.errors import InputError, Option, listed
from wblaunch.runs.flowfile import as_cell, as_csv
from wblaunch.runs.folder import Run
from wblaunch.statistics.counts import label

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MOST_DENSE_NODES = 2000


def averaging_matrix(run: Run) -> "NDArray[np.float64]":
    """The matrix W for which repeating `x = W @ x` takes each node to the average of its connected part.

    Rows and columns are in the order of `run.network.by_id`. Raises `InputError` unless the run is balanced,
    with positive flows, no supplies and no open nodes.
    """
    import numpy as np

    rows = shares(run)
    place = {name: at for at, name in enumerate(rows)}
    matrix = np.zeros((len(rows), len(rows)))
    for head, row in rows.items():
        for tail, share in row.items():
            matrix[place[head], place[tail]] = share
    return matrix


def shares(run: Run) -> dict[str, dict[str, Fraction]]:
    """For each node, the share that it takes of its own value, and of each that an edge brings it."""
    if obstacle := next(_obstacles(run), None):
        raise InputError(f"{run.folder or 'this run'} gives no averaging matrix: ", obstacle)
    inflows: dict[str, Counter[str]] = {name: Counter() for name in run.network.by_id}
    for flow in run.flows:
        if flow.tail != flow.head:
            inflows[flow.head][flow.tail] += run.network.in_steps(flow.flow)
    # Every node keeps at least half of its own value. With less, values can circle a ring for a long time.
    scale = 2 * max(inflow.total() for inflow in inflows.values()) or 1
    return {
        head: {head: 1 - Fraction(inflow.total(), scale)}
        | {tail: Fraction(flow, scale) for tail, flow in inflow.items()}
        for head, inflow in inflows.items()
    }


def _obstacles(run: Run) -> Iterator[str]:
    network, needed = run.network, "inflow must equal outflow at every node"
    if network.open_nodes:
        yield f"{needed}, and these are open: {listed(sorted(network.open_nodes))}"
    if supplied := [node.id for node in network.nodes if node.supply]:
        yield f"{needed}, and these have a supply: {listed(supplied)}"
    if run.outcome != "balanced":
        yield f"it is {run.outcome}, not balanced"
    for flow in run.flows:
        if flow.flow <= 0 and flow.tail != flow.head:
            edge = network.edges[flow.edge]
            cause = f"weights must be positive, and edges[{flow.edge}], {label(edge)}, carries {flow.flow}"
            yield f"{cause}; give every edge a lower bound of at least {network.resolution:f}"


def matrix_as_csv(run: Run, sparse: bool = False) -> str:
    """The whole matrix, with the ids along its top and its side, or one line for each entry that is not 0."""
    rows = shares(run)
    if sparse:
        entries = (
            (as_cell(head), as_cell(tail), float(share))
            for head, row in rows.items()
            for tail, share in row.items()
        )
        return as_csv([("row", "column", "weight"), *entries])
    if len(rows) > MOST_DENSE_NODES:
        size = f"a whole matrix is written for up to {MOST_DENSE_NODES:,} nodes, not {len(rows):,}"
        raise InputError(f"{size}; add ", Option("sparse"))
    lines = (
        (as_cell(head), *(float(row[tail]) if tail in row else 0 for tail in rows))
        for head, row in rows.items()
    )
    return as_csv([("node", *map(as_cell, rows)), *lines])
