"""All that a live agent knows by itself. An edge belongs to its tail, and its head hears of it from there."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import ClassVar, NamedTuple, Self

from wbagent.model.cost_function import CostFunction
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

    noun: ClassVar[str] = "node"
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


class Unit(NamedTuple):
    """The unit of a table's flows. Two units are the same if their keys are."""

    text: str = ""
    key: str = ""
    place: str = ""
    """Where the table states it."""


class OwnTable(NamedTuple):
    """What sets an owner's own table apart from its part of a network file.

    There, a neighbour's id stands for that whole owner, and each side has its own row for a border.
    """

    source: str
    places: dict[int, str]
    """Of the rows that are borders, by edge."""
    default_lowers: frozenset[int]
    """The borders whose lower bound is only a default."""
    unit: Unit = Unit()


@dataclass(frozen=True, slots=True)
class DistrictInputs:
    """The inputs of an owner. They pose the problem of all its nodes together."""

    noun: ClassVar[str] = "owner"
    id: str
    goal: Goal
    resolution: Decimal
    neighbours: frozenset[str]
    """Other owners."""
    nodes: dict[str, NodeInputs]
    edges: tuple[Edge, ...]
    """All that touch the district, in the order of its file."""
    numbers: tuple[int | None, ...]
    beyond: dict[str, str]
    """The owner of each border's far end."""
    table: OwnTable | None
    step_edges: list[StepEdge] = field(compare=False)
    cost_functions: list[CostFunction | None] = field(compare=False)
    """Like `step_edges`, they are worked out as the file is read, and not in each epoch."""

    @classmethod
    def of(
        cls, network: Network, owner: str, neighbours: Collection[str] = (), table: OwnTable | None = None
    ) -> Self:
        """From a network with owners, or else from the owner's own table and the neighbours that it lists."""
        own = network.by_id.keys() - set(neighbours) if table else set(network.districts[owner])
        places = [place for place, edge in enumerate(network.edges) if edge.tail in own or edge.head in own]
        edges, numbers = tuple(network.edges[place] for place in places), _numbers(network)
        far = (end for edge in edges for end in (edge.tail, edge.head) if end not in own)
        beyond = {end: network.owner_of[end] for end in far}
        steps = [edge.in_steps() for edge in edges]
        return cls(
            owner,
            goal_of(network.fit, network.any_solution, network.gap),
            network.resolution,
            frozenset({*neighbours, *beyond.values()}),
            {name: inputs for name, inputs in inputs_by_node(network).items() if name in own},
            edges,
            tuple(numbers[place] for place in places),
            beyond,
            table,
            steps,
            [edge.cost_function(network.fit) if edge.stated.is_priced else None for edge in steps],
        )


Inputs = NodeInputs | DistrictInputs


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


def _numbers(network: Network) -> Sequence[int | None]:
    """Each edge's place in the whole network's file, if this one tells."""
    if network.part is None:
        return range(len(network.edges))
    return network.part.edge_numbers or (None,) * len(network.edges)
