"""A network as least squares sees it: balances, counts with their variances, and unmeasured flows."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property
from typing import NamedTuple

from wbagent.model.network import Edge, Network
from wbagent.model.resolution import EXACT
from wblaunch.verify.restated import once_per_network
from wblaunch.verify.traversal import Bridges, find_bridges

OUTSIDE = 0
"""The node that stands for all open nodes. None of them need balance, so together they act as one."""


class NoStatisticsError(Exception):
    """Why there are none."""


class GrossError(NamedTuple):
    """One step of the search for wrong counts."""

    z: float
    errors: dict[int, float]
    """The suspect and its equals, by edge number. Each has its count less the flow that the rest give."""
    leaks: dict[int, float]
    """By node number, the size of each leak that would explain as much."""


def variance_of(edge: Edge) -> float:
    """Of an edge's count. Where it has no sigma, that is the default of `squares`."""
    return max(abs(float(edge.count or 0)), 1.0) if edge.sigma is None else float(edge.sigma) ** 2


def is_fixed(edge: Edge) -> bool:
    return edge.upper is not None and edge.low == edge.high


def _sort_key(edge: Edge) -> tuple[str | Decimal | int, ...]:
    return edge.tail, edge.head, edge.count or 0, edge.sigma or 0, edge.lower_or_default, edge.upper or 0


@dataclass(frozen=True)
class Measurements:
    """Nodes and edges by number, in the user's units. There are no bounds, and fixed flows are supplies."""

    imbalance: list[Decimal]
    """Each node's balance, if every counted flow were its count and every unmeasured one were 0."""
    counted: dict[int, tuple[int, int]]
    """The tail and head of each counted edge."""
    variance: dict[int, float]
    unmeasured: dict[int, tuple[int, int]]
    names: Sequence[str] = ()
    """Of the closed nodes, from number 1."""

    @staticmethod
    @once_per_network
    def of(network: Network) -> "Measurements":
        """Nodes and edges are sorted, so that not even rounding depends on the order of a file's rows."""
        closed = [node for _, node in sorted(network.by_id.items()) if not node.open]
        place = dict.fromkeys(network.open_nodes, OUTSIDE) | {node.id: n for n, node in enumerate(closed, 1)}
        supplies = [Decimal(0), *(Decimal(node.supply) for node in closed)]
        self = Measurements(supplies, {}, {}, {}, [node.id for node in closed])
        with localcontext(EXACT):
            for number, edge in sorted(enumerate(network.edges), key=lambda each: _sort_key(each[1])):
                ends = place[edge.tail], place[edge.head]
                if is_fixed(edge):
                    self._carry(ends, fixed := Decimal(edge.low))
                    if edge.count is None:
                        continue
                    # To test the count, it becomes the only edge of a new node that supplies the fixed flow.
                    ends = (len(self.imbalance), OUTSIDE)
                    self.imbalance.append(fixed)
                if edge.count is None:
                    self.unmeasured[number] = ends
                else:
                    self.counted[number], self.variance[number] = ends, variance_of(edge)
                    self._carry(ends, edge.count)
        return self

    def _carry(self, ends: tuple[int, int], flow: Decimal) -> None:
        self.imbalance[ends[0]] -= flow
        self.imbalance[ends[1]] += flow

    @cached_property
    def deduced(self) -> Bridges:
        """The unmeasured edges whose flow is the balance of the nodes beyond them."""
        return find_bridges(len(self.imbalance), self.unmeasured)

    @property
    def undetermined(self) -> list[int]:
        """The others lie on a cycle of unmeasured edges, round which any amount can be sent unnoticed."""
        return sorted(self.unmeasured.keys() - self.deduced.beyond.keys()) if self.unmeasured else []

    @property
    def forced(self) -> list[int]:
        """The edges whose flows follow from the supplies alone, whatever is counted."""
        return list(find_bridges(len(self.imbalance), self.counted | self.unmeasured).beyond)
