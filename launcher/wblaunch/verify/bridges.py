"""The edges of a multigraph that lie on no cycle, by Tarjan's depth-first search. Direction is ignored."""

from collections.abc import Mapping
from typing import NamedTuple


class Bridges(NamedTuple):
    """The bridges, each with the nodes on its far side."""

    order: list[int]
    """Each node's place in the order of the search."""
    beyond: dict[int, range]
    """By edge, the places of the nodes that it cuts off from the first node of their component."""


def find_bridges(nodes: int, ends: Mapping[int, tuple[int, int]]) -> Bridges:
    """Nodes are numbered from 0. A loop is no bridge, and nor is an edge that has a parallel one."""
    incident: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for edge, (tail, head) in ends.items():
        incident[tail].append((edge, head))
        incident[head].append((edge, tail))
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
