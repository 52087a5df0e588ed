"""Prices near the best, for a small network of counts: those of least squares without bounds, in floats.

They only save the exact solver its coarse passes, so they need not be trusted.
"""

import heapq
from collections import defaultdict

from wblaunch.verify.solver_input import ConvexProblem
from wblaunch.verify.traversal import DisjointSets

_MOST_EDGES = 2000
_MOST_WORK = 200_000
"""Updates, as the elimination fills in."""

_Links = defaultdict[int, defaultdict[int, float]]
"""The conductance between each two nodes, both ways."""


def rough_prices(problem: ConvexProblem) -> list[int] | None:
    """None unless each edge has a squared cost, or none, or a fixed flow."""
    edges = [edge for edge in problem.edges if edge.low != edge.high]
    free = [edge for edge in edges if not edge.slopes.squares]
    if (
        len(problem.edges) > _MOST_EDGES
        or free == edges
        or any(edge.slopes.weight or edge.slopes.linear for edge in free)
    ):
        return None
    groups = DisjointSets(len(problem.supplies))
    for edge in free:
        groups.join(edge.tail, edge.head)
    group = list(map(groups.find, range(len(problem.supplies))))
    links: _Links = defaultdict(lambda: defaultdict(float))
    injected = defaultdict[int, float](float)
    for node, supply in zip(group, problem.supplies, strict=True):
        injected[node] += supply
    for tail, head, low, high, _, (linear, weight, pull, _) in problem.edges:
        if (tail := group[tail]) != (head := group[head]):
            flow = low if low == high else (pull - linear) / (2 * weight)
            injected[tail] -= flow
            injected[head] += flow
            if low != high:
                links[tail][head] = links[head][tail] = links[tail][head] + problem.grain / (2 * weight)
    potentials = _potentials(links, injected)
    if potentials is None:
        return None
    ratios = (potentials.get(node, 0.0).as_integer_ratio() for node in group)
    return [top * problem.grain // bottom for top, bottom in ratios]


def _potentials(links: _Links, injected: defaultdict[int, float]) -> dict[int, float] | None:
    """By star-mesh transforms, of the node with the fewest links first. None if that takes too long."""
    heap, stars, work = [(len(star), node) for node, star in links.items()], [], 0
    heapq.heapify(heap)
    while heap:
        degree, node = heapq.heappop(heap)
        if node not in links or degree != len(links[node]):
            continue
        if (work := work + degree**2) > _MOST_WORK:
            return None
        star = links.pop(node)
        stars.append((node, star, total := sum(star.values())))
        for one, conductance in star.items():
            del links[one][node]
            injected[one] += injected[node] * conductance / total
            for other in star.keys() - {one}:
                links[one][other] += conductance * star[other] / total
            heapq.heappush(heap, (len(links[one]), one))
    potentials: dict[int, float] = {}
    for node, star, total in reversed(stars):
        pulled = sum(conductance * potentials[other] for other, conductance in star.items())
        potentials[node] = (injected[node] + pulled) / total if star else 0.0
    return potentials
