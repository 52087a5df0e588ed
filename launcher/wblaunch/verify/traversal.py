"""Searches of a multigraph whose nodes are numbered from 0. Direction is ignored."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


def hops_from(starts: Iterable[int], neighbours: Sequence[Sequence[int]]) -> list[int]:
    """Each node's distance from the first of the starts in its component, or -1 if there is none."""
    hops = [-1] * len(neighbours)
    for start in starts:
        if hops[start] < 0:
            hops[start], reached = 0, [start]
            for node in reached:
                for other in neighbours[node]:
                    if hops[other] < 0:
                        hops[other] = hops[node] + 1
                        reached.append(other)
    return hops


def incidence(nodes: int, ends: Mapping[int, tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """Each node's edges, with the node at the other end."""
    incident: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for edge, (tail, head) in ends.items():
        incident[tail].append((edge, head))
        incident[head].append((edge, tail))
    return incident


class Bridges(NamedTuple):
    """The edges that lie on no cycle, each with the nodes on its far side."""

    order: list[int]
    """Each node's place in the order of the search."""
    beyond: dict[int, range]
    """By edge, the places of the nodes that it cuts off from the first node of their component."""


def find_bridges(nodes: int, ends: Mapping[int, tuple[int, int]]) -> Bridges:
    """By Tarjan's depth-first search. A loop is no bridge, and nor is an edge that has a parallel one."""
    incident = incidence(nodes, ends)
    order, lowest, seen = [-1] * nodes, [0] * nodes, 0
    beyond = {}
    for root in range(nodes):
        if order[root] >= 0:
            continue
        order[root] = lowest[root] = seen
        seen += 1
        path = [(root, -1, iter(incident[root]))]
        while path:
            node, came_by, untried = path[-1]
            for edge, other in untried:
                if order[other] < 0:
                    order[other] = lowest[other] = seen
                    seen += 1
                    path.append((other, edge, iter(incident[other])))
                    break
                if edge != came_by:
                    lowest[node] = min(lowest[node], order[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
                    if lowest[node] == order[node]:
                        beyond[came_by] = range(order[node], seen)
    return Bridges(order, beyond)


class DisjointSets:
    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def find(self, member: int) -> int:
        parent = self._parent
        while parent[member] != member:
            parent[member] = parent[parent[member]]
            member = parent[member]
        return member

    def join(self, one: int, other: int) -> bool:
        """Whether they were apart."""
        one, other = self.find(one), self.find(other)
        self._parent[one] = other
        return one != other
