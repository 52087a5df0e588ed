"""All that a live node knows by itself. An edge belongs to its tail, and its head hears of it from there."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from wbagent.model.edge import StepEdge
from wbagent.model.network import Edge, Network
from wbagent.model.resolution import WHOLE, in_units
from wbagent.model.view import Goal, goal_of
from wbfields import MAX_NUMBER


class Limit(NamedTuple):
    """What a head will take on each edge from one neighbour, in steps. None leaves that bound to the tail."""

    low: int | None = None
    high: int | None = None

    @property
    def is_sound(self) -> bool:
        """Whether a file could have held it."""
        bounds = [each for each in self if each is not None]
        return bounds == sorted(bounds) and all(abs(each) <= MAX_NUMBER for each in bounds)

    def nearest(self, flow: int) -> int:
        """The flow, moved into the limit."""
        flow = flow if self.high is None else min(flow, self.high)
        return flow if self.low is None else max(flow, self.low)

    def interval(self, resolution: Decimal) -> str:
        low, high = ("no limit" if each is None else in_units(each, resolution) for each in self)
        return f"[{low}, {high}]"


NO_LIMIT = Limit()


@dataclass(frozen=True, slots=True)
class NodeInputs:
    """Equal inputs pose the same problem. Addresses and other settings are no part of them."""

    id: str
    supply: int
    """In steps."""
    open: bool
    goal: Goal
    neighbours: frozenset[str]
    edges: tuple[Edge, ...]
    """Those that leave this node, each to a neighbour or to the node itself, as its file states them."""
    numbers: tuple[int | None, ...]
    """Each edge's place in the whole network's file, if there is one."""
    resolution: Decimal = WHOLE
    incoming: tuple[tuple[str, Limit], ...] = ()
    """What this node will take on each edge from a neighbour, in the order of their ids."""

    @property
    def step_edges(self) -> list[StepEdge]:
        """`edges`, as the protocol has them."""
        return [edge.in_steps() for edge in self.edges]


def inputs_by_node(network: Network) -> dict[str, NodeInputs]:
    """For every node of a whole network, or for the one node of a split file."""
    local = network.local
    owned: dict[str, dict[int, Edge]] = {name: {} for name in network.by_id}
    around: dict[str, set[str]] = {name: set() for name in network.by_id}
    for place, edge in enumerate(network.edges):
        owned[edge.tail][local.edge_numbers[place] if local else place] = edge
        around[edge.tail].add(edge.head)
        around[edge.head].add(edge.tail)
    goal = goal_of(network.fit, network.any_solution, network.gap)
    return {
        name: NodeInputs(
            name,
            network.in_steps(node.supply),
            node.open,
            goal,
            frozenset(around[name] - {name}),
            tuple(owned[name].values()),
            tuple(owned[name]),
            network.resolution,
        )
        for name, node in network.by_id.items()
        if not local or name == local.id
    }
