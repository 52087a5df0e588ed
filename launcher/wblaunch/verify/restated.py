"""The problem in steps, worked out afresh from the bounds and supplies that the user stated.

The agents solve `Network.steps`. A check that read the same would pass whatever was wrong with it.
"""

import weakref
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple, TypeVar

from wbagent.model.edge import Edge
from wbagent.model.network import Network
from wbagent.model.resolution import Quantity, step_name
from wblaunch.records import steps

_Value = TypeVar("_Value")


class Arc(NamedTuple):
    """An edge, with the least and the most steps that its bounds allow."""

    tail: str
    head: str
    low: int
    high: int | None
    stated: Edge

    def allows(self, flow: int) -> bool:
        return self.low <= flow and (self.high is None or flow <= self.high)

    def nearest(self, flow: int) -> int:
        return max(self.low, flow if self.high is None else min(flow, self.high))


class Restated(NamedTuple):
    arcs: list[Arc]
    supplies: dict[str, int]
    resolution: Decimal

    def in_steps(self, amount: Quantity) -> int:
        return steps.in_steps(amount, self.resolution)

    def in_units(self, amount: int) -> Quantity:
        return steps.in_units(amount, self.resolution)

    def breach(self, arc: Arc, flow: int) -> str:
        """What to say of a flow that an edge does not allow, after naming it."""
        return f"carries {self.in_units(flow)}, outside {arc.stated.interval}"

    def empty_edges(self) -> Iterator[str]:
        """Names each edge that allows no flow."""
        flow = step_name(self.resolution)
        for number, (tail, head, low, high, edge) in enumerate(self.arcs):
            if high is not None and high < low:
                yield f"edges[{number}] ({tail} -> {head}) has no {flow} in {edge.interval}"


def once_per_network(work_out: Callable[[Network], _Value]) -> Callable[[Network], _Value]:
    """A cache by the network's id, while it lives. Its hash would take as long to work out as the value."""
    known: dict[int, _Value] = {}

    def cached(network: Network) -> _Value:
        if (key := id(network)) not in known:
            known[key] = work_out(network)
            weakref.finalize(network, known.pop, key, None).atexit = False
        return known[key]

    return cached


@once_per_network
def restated(network: Network) -> Restated:
    resolution = network.resolution
    return Restated(
        [_arc(edge, resolution) for edge in network.edges],
        {name: steps.in_steps(node.supply, resolution) for name, node in network.by_id.items()},
        resolution,
    )


def _arc(edge: Edge, resolution: Decimal) -> Arc:
    high = None if edge.upper is None else steps.floor_steps(edge.upper, resolution)
    return Arc(edge.tail, edge.head, steps.ceiling_steps(edge.lower_or_default, resolution), high, edge)
