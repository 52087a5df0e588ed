"""Equivalent sets of gross errors: where other counts than the suspects would explain the data as well.

Join the ends of each unmeasured edge. Errors that go round a cycle of counts then change no balance. So if
suspects form a cycle with at most one other count, any one count of that cycle may be the sound one.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from wblaunch.statistics.measurements import Measurements
from wblaunch.verify.traversal import DisjointSets, find_bridges, incidence


class Ambiguity(NamedTuple):
    """What is in doubt about lists of suspects."""

    sure: int
    """How many of the first lists hold one count, which is in every explanation with as few errors."""
    cycle: list[int]
    """If the next list holds one count too, the counts of a cycle that it lies on, itself first."""
    ties: set[int]
    """The places of the lists that may hold several errors: their counts only happen to have the same z."""


def ambiguity_of(
    measurements: Measurements, suspects: Sequence[Collection[int]], excluded: Collection[int] = ()
) -> Ambiguity:
    """The `excluded` counts are taken for unmeasured, whether or not they have been blanked."""
    nodes, counted = len(measurements.imbalance), measurements.counted
    groups = DisjointSets(nodes)
    for tail, head in [*measurements.unmeasured.values(), *(counted[n] for n in excluded if n in counted)]:
        groups.join(tail, head)
    ends = {edge: (groups.find(tail), groups.find(head)) for edge, (tail, head) in counted.items()}
    ties = {at for at, equals in enumerate(suspects) if sum(groups.join(*ends[edge]) for edge in equals) > 1}
    spanned = {edge: way for edge, way in ends.items() if groups.find(way[0]) == groups.find(way[1])}
    bridges = find_bridges(nodes, spanned).beyond.keys()
    sure = len(list(takewhile(lambda equals: len(equals) == 1 and bridges >= {*equals}, suspects)))
    doubted = [*suspects[sure]] if suspects[sure:] else []
    return Ambiguity(sure, _cycle(doubted[0], nodes, spanned) if len(doubted) == 1 else [], ties)


def _cycle(first: int, nodes: int, ends: Mapping[int, tuple[int, int]]) -> list[int]:
    """A shortest one through an edge that is no bridge, by a breadth-first search."""
    incident = incidence(nodes, ends)
    start, node = ends[first]
    queue, came_by = [start], {start: (first, start)}
    for near in queue:
        for edge, far in incident[near]:
            if edge != first and far not in came_by:
                came_by[far] = edge, near
                queue.append(far)
    cycle = [first]
    while node != start:
        edge, node = came_by[node]
        cycle.append(edge)
    return cycle
