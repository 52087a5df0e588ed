"""A shallow spanning tree for each connected component, on which the verdict travels.

Every agent that reads the same topology must derive the same tree, so the result depends on the ids and
on who neighbours whom, never on bounds or on the order of a file.
"""

from collections.abc import Iterable
from typing import NamedTuple

_SWEEPS = 6


class Tree(NamedTuple):
    """One node's place in its tree."""

    root: str
    parent: str | None
    children: tuple[str, ...]


def spanning_forest(nodes: Iterable[str], edges: Iterable[tuple[str, str]]) -> dict[str, Tree]:
    around: dict[str, set[str]] = {node: set() for node in nodes}
    for tail, head in edges:
        around[tail].add(head)
        around[head].add(tail)
    neighbours = {node: sorted(around[node]) for node in sorted(around)}
    forest: dict[str, Tree] = {}
    for start in neighbours:
        if start not in forest:
            root = _centre(start, neighbours)
            parents, _ = _search(root, neighbours)
            for node, parent in parents.items():
                children = tuple(other for other in neighbours[node] if parents[other] == node)
                forest[node] = Tree(root, parent, children)
    return forest


def _search(start: str, neighbours: dict[str, list[str]]) -> tuple[dict[str, str | None], dict[str, int]]:
    """Breadth-first parents and depths, in order of depth."""
    parents: dict[str, str | None] = {start: None}
    depths = {start: 0}
    queue = [start]
    for node in queue:
        for other in neighbours[node]:
            if other not in parents:
                parents[other] = node
                depths[other] = depths[node] + 1
                queue.append(other)
    return parents, depths


def _centre(start: str, neighbours: dict[str, list[str]]) -> str:
    """A node of small eccentricity, in a fixed number of searches rather than one from every node.

    Each sweep finds the node farthest from the candidate. The next candidate is whichever node is
    closest to all the far nodes found so far.
    """
    tried: dict[str, int] = {}
    reach: dict[str, int] = {}
    candidate = start
    while candidate not in tried and len(tried) < _SWEEPS:
        farthest, tried[candidate] = _search(candidate, neighbours)[1].popitem()
        _, depths = _search(farthest, neighbours)
        reach = {node: max(depth, reach.get(node, 0)) for node, depth in depths.items()}
        candidate = min(reach, key=reach.__getitem__)
    return min(tried, key=tried.__getitem__)
