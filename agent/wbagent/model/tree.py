"""A shallow spanning tree for each connected component, on which the verdict travels.

Every agent that reads the same topology must derive the same tree, so the result depends on the ids and
on who neighbours whom, never on bounds or on the order of a file.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

_SWEEPS = 6


class Tree(NamedTuple):
    """One node's place in its tree."""

    root: str
    parent: str | None
    children: tuple[str, ...]


def spanning_forest(nodes: Iterable[str], edges: Iterable[tuple[str, str]]) -> dict[str, Tree]:
    neighbours = neighbours_in(nodes, edges)
    forest: dict[str, Tree] = {}
    for start in neighbours:
        if start not in forest:
            root = _centre(start, neighbours)
            parents, _ = _search(root, neighbours)
            forest |= forest_of(parents, dict.fromkeys(parents, root))
    return forest


def forest_of_districts(owner_of: Mapping[str, str], edges: Sequence[tuple[str, str]]) -> dict[str, Tree]:
    """Trees with the fewest hops between owners, since only those take time.

    A *piece* is a connected part of one district. The tree enters each piece once, and spans it from there.
    """
    inner = [(tail, head) for tail, head in edges if owner_of[tail] == owner_of[head]]
    piece_of = {name: tree.root for name, tree in spanning_forest(owner_of, inner).items()}
    borders: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for ends in edges:
        for near, far in (ends, ends[::-1]) if owner_of[ends[0]] != owner_of[ends[1]] else ():
            borders.setdefault((piece_of[near], piece_of[far]), []).append((near, far))
    neighbours = neighbours_in(owner_of, inner)
    parents: dict[str, str | None] = {}
    depths: dict[str, int] = {}
    roots: dict[str, str] = {}
    for piece, (root, above, _) in spanning_forest(piece_of.values(), borders).items():  # from the top down
        parent, entry = (
            (None, piece)
            if above is None
            else min(borders[above, piece], key=lambda ends: (depths[ends[0]], ends))
        )
        below, distances = _search(entry, neighbours)
        parents |= below | {entry: parent}
        depths |= {
            name: hops + (0 if parent is None else depths[parent] + 1) for name, hops in distances.items()
        }
        roots |= dict.fromkeys(below, root)
    return forest_of(parents, roots)


def spanning_tree(
    nodes: Iterable[str], edges: Iterable[tuple[str, str]], top: str | None
) -> dict[str, str | None]:
    """Each node's parent in one tree, the top first. Parts that no edge joins to the top hang from it."""
    neighbours = neighbours_in(nodes, edges)
    top = _centre(next(iter(neighbours)), neighbours) if top is None else top
    parents = _search(top, neighbours)[0]
    for start in neighbours:
        if start not in parents:
            parents |= _search(start, neighbours)[0] | {start: top}
    return parents


def forest_of(parents: Mapping[str, str | None], roots: Mapping[str, str]) -> dict[str, Tree]:
    children: dict[str | None, list[str]] = {}
    for name in sorted(parents):
        children.setdefault(parents[name], []).append(name)
    return {
        name: Tree(roots[name], parent, tuple(children.get(name, ()))) for name, parent in parents.items()
    }


def depth_in_agents(forest: Mapping[str, Tree], owner_of: Mapping[str, str]) -> int:
    """The most borders between a root and any node below it."""
    reached = [(name, 0) for name, tree in forest.items() if tree.parent is None]
    for name, depth in reached:
        reached += [(child, depth + (owner_of[child] != owner_of[name])) for child in forest[name].children]
    return max(depth for _, depth in reached)


def neighbours_in(nodes: Iterable[str], edges: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """All in the order of their ids."""
    around: dict[str, set[str]] = {node: set() for node in nodes}
    for tail, head in edges:
        around[tail].add(head)
        around[head].add(tail)
    return {node: sorted(around[node]) for node in sorted(around)}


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
