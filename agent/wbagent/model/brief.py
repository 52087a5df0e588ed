"""All that a live node knows by itself. An edge belongs to its tail, and its head hears of it from there."""

from dataclasses import dataclass

from wbagent.model.network import Edge, Network
from wbagent.model.view import Goal, goal_of


@dataclass(frozen=True, slots=True)
class Brief:
    """Equal briefs pose the same problem. Addresses and other settings are no part of one."""

    id: str
    supply: int
    open: bool
    goal: Goal
    neighbours: frozenset[str]
    edges: tuple[Edge, ...]
    """Those that leave this node, each to a neighbour or to the node itself."""
    numbers: tuple[int | None, ...]
    """Each edge's place in the whole network's file, if there is one."""


def briefs(network: Network) -> dict[str, Brief]:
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
        name: Brief(
            name,
            node.supply,
            node.open,
            goal,
            frozenset(around[name] - {name}),
            tuple(owned[name].values()),
            tuple(owned[name]),
        )
        for name, node in network.by_id.items()
        if not local or name == local.id
    }
