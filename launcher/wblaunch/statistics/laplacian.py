"""A weighted graph Laplacian, factorised so that its weights may differ by any factor.

With one potential for each node, a diagonal entry such as 1e18 + 1 forgets its weak edges, and all that
depends on them is wrong. So edges are sorted into levels of similar conductance. Those of the first level
join nodes into clusters, those of the next join clusters into larger ones, and so on. Each unknown is the
potential of one cluster above the cluster that it was joined to. A strong edge then has no part in the
unknowns of weaker levels, and the error depends only on the spread within a level. With one level, this is
the usual grounded Laplacian.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from wblaunch.verify.traversal import DisjointSets

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_DECADES_IN_A_LEVEL = 4
_FEW_NODES, _FEW_EDGES = 64, 200
_BLOCK = 8
"""How many right-hand sides are solved at once. More wake BLAS threads, which cost more than they save."""


def components(nodes: int, tails: Indices, heads: Indices, strong: bool = False) -> Indices:
    """Each node's connected component, numbered from 0. Only `strong` ones heed the edges' direction."""
    if not strong and len(tails) <= _FEW_EDGES and nodes <= _FEW_NODES:  # where scipy's checks take longest
        groups, numbers = DisjointSets(nodes), dict[int, int]()
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            groups.join(tail, head)
        return np.array(
            [numbers.setdefault(groups.find(node), len(numbers)) for node in range(nodes)], np.intp
        )
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    return connected_components(graph, directed=strong, connection="strong")[1].astype(np.intp)


def blocks(size: int) -> Iterator[slice]:
    return (slice(first, min(first + _BLOCK, size)) for first in range(0, size, _BLOCK))


def laplacian_of(nodes: int, tails: Indices, heads: Indices, conductance: Floats) -> "Laplacian":
    """A dense one where that is faster, and one level will do."""
    positive = conductance[conductance > 0]
    is_small = nodes <= _FEW_NODES and 0 < len(positive) <= len(tails) <= _FEW_EDGES
    is_dense = is_small and positive.max() < positive.min() * 10**_DECADES_IN_A_LEVEL
    return (_DenseLaplacian if is_dense else Laplacian)(nodes, tails, heads, conductance)


class Laplacian:
    """An electrical network. Loops, parallel edges and several components are all allowed.

    An edge of no conductance only probes its ends, which must be in one component.
    """

    def __init__(self, nodes: int, tails: Indices, heads: Indices, conductance: Floats) -> None:
        self._conductance = conductance
        self._clusters = _clusters(nodes, tails, heads, conductance)
        self._incidence = csr_array(self._clusters[tails] - self._clusters[heads])
        self._incidence.eliminate_zeros()
        self.rank: int = self._clusters.shape[1]
        weighted = csr_array(self._incidence.multiply(conductance[:, None]))
        matrix = csc_array(self._incidence.T @ weighted)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
        # It is positive definite, so it needs no pivoting, and can keep the order that fills in least.
        self._factors = (
            splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            if self.rank
            else None
        )

    @property
    def entries(self) -> int:
        """Of the factors. Each solution takes time in proportion."""
        return 0 if self._factors is None else self._factors.nnz

    def drops(self, injected: NDArray[Any]) -> Floats:
        """The drop in potential along each edge, when each node injects that current.

        Exact numbers are added up exactly, so large currents that cancel within a cluster leave no trace.
        """
        entries = self._clusters.tocoo()
        totals = np.zeros(self.rank, dtype=injected.dtype)
        np.add.at(totals, entries.col, injected[entries.row])
        return self._incidence @ self._solve(totals.astype(float))

    def transfer(self, edge: int) -> Floats:
        """The drop along each edge, when a unit of current is sent from this one's tail to its head."""
        incidence, ends = self._incidence, np.zeros(self.rank)
        row = slice(incidence.indptr[edge], incidence.indptr[edge + 1])
        ends[incidence.indices[row]] = incidence.data[row]
        return incidence @ self._solve(ends)

    def transfers(self, currents: Floats) -> Floats:
        """The sum of `transfer` over all edges, each times its current."""
        return self._incidence @ self._solve(self._incidence.T @ currents)

    def resistances(self, edges: Indices) -> Floats:
        """The effective resistance between the ends of each of these edges."""
        rows = self._incidence[edges]
        columns = csc_array(rows)
        used, found = np.flatnonzero(np.diff(columns.indptr)), np.zeros(len(edges))
        for block in blocks(len(used)):
            units = np.zeros((self.rank, len(used[block])), order="F")
            units[used[block], np.arange(units.shape[1])] = 1
            entries = columns[:, used[block]].tocoo()
            drops = rows[entries.row] @ self._solve(units)
            np.add.at(found, entries.row, entries.data * drops[np.arange(entries.nnz), entries.col])
        return found

    def power(self, voltages: Floats) -> Floats:
        """The power that sources in series with the edges dissipate. Each column is one set of sources.

        It is a sum of squares at its minimum, so nothing cancels, and an error in the solution hardly shows.
        """
        driven = self._incidence.T @ (self._conductance[:, None] * voltages)
        left = voltages - self._incidence @ self._solve(driven)
        return np.einsum("e,ek,ek->k", self._conductance, left, left)  # type: ignore[no-any-return]

    def _solve(self, currents: Floats) -> Floats:
        return currents if self._factors is None else self._factors.solve(currents)


class _DenseLaplacian(Laplacian):
    """Of a few nodes, where setting up sparse matrices would take most of the time."""

    _incidence: Any

    def __init__(self, nodes: int, tails: Indices, heads: Indices, conductance: Floats) -> None:
        part, grounds = components(nodes, tails, heads).tolist(), dict[int, int]()
        self._free = [node for node in range(nodes) if grounds.setdefault(part[node], node) != node]
        clusters = np.eye(nodes)[:, self._free]
        self._conductance, self._incidence = conductance, clusters[tails] - clusters[heads]
        self._inverse = np.linalg.inv(self._incidence.T @ (conductance[:, None] * self._incidence))
        self._drops: Floats = self._incidence @ self._inverse
        self.rank = len(self._free)

    @property
    def entries(self) -> int:
        return self.rank**2

    def drops(self, injected: NDArray[Any]) -> Floats:
        return self._drops @ np.array(injected[self._free], dtype=np.float64)

    def transfer(self, edge: int) -> Floats:
        return self._incidence @ self._drops[edge]  # type: ignore[no-any-return]

    def resistances(self, edges: Indices) -> Floats:
        return np.einsum("ek,ek->e", self._drops, self._incidence)[edges]  # type: ignore[no-any-return]

    def _solve(self, currents: Floats) -> Floats:
        return self._inverse @ currents


def _clusters(nodes: int, tails: Indices, heads: Indices, conductance: Floats) -> csr_array:
    """A column for each unknown, with 1 at the nodes whose potential it is a part of."""
    joins = (tails != heads) & (conductance > 0)
    tails, heads, decades = tails[joins], heads[joins], np.log10(conductance[joins])
    levels = (decades.max(initial=-np.inf) - decades) // _DECADES_IN_A_LEVEL
    cluster, size, unknowns = np.arange(nodes), nodes, 0
    rows, columns = [cluster[:0]], [cluster[:0]]
    for level in np.unique(levels):
        joined = components(size, cluster[tails[levels == level]], cluster[heads[levels == level]])
        # The cluster with the most edges is the ground of those that it joins, which keeps the matrix sparse.
        crosses = cluster[tails] != cluster[heads]
        degree = np.bincount(cluster[np.concatenate([tails[crosses], heads[crosses]])], minlength=size)
        by_degree = np.argsort(-degree, kind="stable")
        grounds = by_degree[np.unique(joined[by_degree], return_index=True)[1]]
        is_unknown = np.ones(size, dtype=bool)
        is_unknown[grounds] = False
        members = np.flatnonzero(is_unknown[cluster])
        rows.append(members)
        columns.append(unknowns + np.cumsum(is_unknown)[cluster[members]] - 1)
        cluster, size, unknowns = joined[cluster], len(grounds), unknowns + size - len(grounds)
    row, column = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.ones(len(row)), (row, column)), shape=(nodes, unknowns))
