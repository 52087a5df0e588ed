"""The network model: what a network file may say, and the rules that it must keep."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    FailFast,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from wbagent.errors import listed
from wbagent.migrations.network_files import version_of
from wbagent.model.algorithms import DEFAULT, Traits, parse_algorithm, traits_of
from wbagent.model.bellman_ford import negative_cycle
from wbagent.model.cost_function import Fit
from wbagent.model.edge import Edge as Edge
from wbagent.model.edge import Edges, StepEdge, resolved
from wbagent.model.fields import (
    FileVersion,
    Gap,
    HostAndPort,
    Resolution,
    RoundLength,
    Stated,
    require_multiple,
)
from wbagent.model.limits import counted
from wbagent.model.public_key import Listed, as_tuple, parse_keys, repeated_keys
from wbagent.model.resolution import WHOLE, Quantity, in_steps, in_units
from wbagent.model.similar_ids import near_miss
from wbagent.model.tree import Tree, spanning_forest
from wbfields import FieldError, Name, Number, Section, Whole
from wbnetem import Faults


class Node(Section):
    """A node. Its balance is `supply` plus inflow minus outflow."""

    id: Name
    address: HostAndPort | None = None
    supply: Stated = 0
    open: bool = False
    """It need not balance: it gives or takes any amount."""
    x: Number | None = None
    y: Number | None = None
    key: Listed | None = None
    """Its public key, or several while one replaces another. It is no part of the problem."""

    @property
    def public_keys(self) -> tuple[str, ...]:
        return as_tuple(self.key)

    @field_validator("key", mode="before")
    @classmethod
    def _public_keys_only(cls, value: object, info: ValidationInfo) -> Listed | None:
        return parse_keys(value, f"node {info.data.get('id')}")

    @model_validator(mode="after")
    def _open_has_no_supply(self) -> Self:
        if self.open and self.supply:
            raise FieldError(f"node {self.id} is open, so it has no supply: it takes any amount", "open")
        return self


def _nodes_to_check(nodes: object) -> object:
    return counted(nodes, "nodes checked") if isinstance(nodes, list) else nodes


class Local(Section):
    """Marks a file that holds one node's view, and keeps what only the whole network could tell it."""

    id: Name
    root: Name
    parent: Name | None = None
    children: tuple[Name, ...] = ()
    edge_numbers: tuple[Whole, ...] = ()
    network: str
    staged: bool = False
    """Of the whole network: see `Network.needs_stages`."""


class Steps(NamedTuple):
    """A network's amounts in steps of its resolution. It is what the agents solve, and the checks prove."""

    edges: list[StepEdge]
    supplies: dict[str, int]
    starts: list[int]
    """Each flow before any agent has acted."""


class Network(Section):
    """A network, with the settings for balancing it."""

    version: FileVersion = 1
    algorithm: Annotated[str, PlainValidator(parse_algorithm)] = DEFAULT
    round_ms: RoundLength | None = None
    fit: Fit = "squares"
    any_solution: bool = False
    gap: Gap | None = None
    resolution: Resolution = WHOLE
    """Flows are whole multiples of it."""
    nodes: Annotated[tuple[Node, ...], FailFast(), BeforeValidator(_nodes_to_check)] = ()
    """The declared nodes. If there are none, the nodes are those that the edges name: see `by_id`."""
    edges: Edges
    faults: Faults = Field(default_factory=Faults)
    local: Local | None = None

    @cached_property
    def by_id(self) -> dict[str, Node]:
        """Every node, declared or not, in order of first mention."""
        if self.nodes:
            return {node.id: node for node in self.nodes}
        named = dict.fromkeys(end for edge in self.edges for end in (edge.tail, edge.head))
        return {name: Node(id=name) for name in counted(named, "nodes found")}

    @cached_property
    def forest(self) -> dict[str, Tree]:
        """Each node's place in the spanning tree of its connected component."""
        return spanning_forest(self.by_id, ((edge.tail, edge.head) for edge in self.edges))

    @cached_property
    def open_nodes(self) -> frozenset[str]:
        return frozenset(node.id for node in self.nodes if node.open)

    @cached_property
    def public_keys(self) -> dict[str, tuple[str, ...]]:
        """Of the nodes that have any."""
        return {node.id: node.public_keys for node in self.nodes if node.key}

    def link_keys(self, node: str, neighbours: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """The public keys of those neighbours whose links to `node` are encrypted: both ends have a key."""
        keys = self.public_keys
        return {peer: keys[peer] for peer in neighbours if peer in keys} if node in keys else {}

    @cached_property
    def is_priced(self) -> bool:
        """Whether any edge has a cost or a count."""
        return any(edge.is_priced for edge in self.edges)

    @property
    def traits(self) -> Traits:
        """What its algorithm can do."""
        return traits_of(self.algorithm)

    @property
    def is_optimised(self) -> bool:
        """Whether the agents look for the best flows, and not just for any."""
        return self.traits.optimises and not self.any_solution and self.is_priced

    @property
    def needs_stages(self) -> bool:
        """Whether an algorithm that optimises would run stages here, whichever algorithm is chosen now."""
        if self.local and self.local.staged:
            return True
        return (self.is_priced and not self.any_solution) or bool(self.open_nodes)

    @property
    def is_staged(self) -> bool:
        """Whether the agents run stages."""
        return self.needs_stages if self.traits.optimises else bool(self.open_nodes)

    @cached_property
    def steps(self) -> Steps:
        edges = [edge.in_steps() for edge in self.edges]
        # Only an algorithm that optimises knows of counts.
        counts = self.traits.optimises
        starts = [edge.start if counts or edge.stated.initial is not None else edge.low for edge in edges]
        return Steps(edges, {name: self.in_steps(node.supply) for name, node in self.by_id.items()}, starts)

    @cached_property
    def starts(self) -> list[Quantity]:
        """Each flow before any agent has acted."""
        return [self.in_units(start) for start in self.steps.starts]

    def in_units(self, steps: int) -> Quantity:
        return in_units(steps, self.resolution)

    def in_steps(self, amount: Quantity) -> int:
        """Raises `ValueError` unless the amount is a multiple of the resolution."""
        return in_steps(amount, self.resolution)

    @property
    def least_version(self) -> int:
        """The oldest version of the file that can hold this network."""
        return version_of(self)

    @property
    def round_length_ms(self) -> float:
        """`round_ms`, or else 10, stretched for `desired-flow` until every packet fits in half a round.

        A node's clock can trail its neighbour's by the shortest delay, so that counts too.
        """
        if self.round_ms is not None:
            return self.round_ms
        needed_ms = 2 * sum(self.faults.worst.delay_ms) + 4 if self.traits.phases > 1 else 0
        return float(max(10, math.ceil(needed_ms)))

    def empty_edges(self) -> Iterator[str]:
        """Names each edge whose interval holds no multiple of the resolution."""
        for number, edge in enumerate(self.edges):
            if emptiness := edge.emptiness:
                yield f"edges[{number}] ({edge.tail} -> {edge.head}) {emptiness}"

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """New edges take the copy's resolution."""
        copy = super().model_copy(update=update, deep=deep)
        if update and update.keys() & {"edges", "resolution"}:
            vars(copy)["edges"] = tuple(edge.with_resolution(copy.resolution) for edge in copy.edges)
        return copy

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not self.by_id:
            raise FieldError("the network has no nodes and no edges", "edges")
        self._check_nodes()
        self._check_edges()
        vars(self)["edges"] = resolved(self.edges, self.resolution)
        if self.local is None:
            self._check_supplies()
            self._check_faults()
        else:
            self._check_local(self.local)
        self._check_goal()
        vars(self)["version"] = self.least_version
        return self

    def _check_nodes(self) -> None:
        ids: set[str] = set()
        owners: dict[str, str] = {}
        for place, node in enumerate(self.nodes):
            if node.id in ids:
                raise FieldError(f"the id {node.id} is repeated", "nodes", place, "id")
            ids.add(node.id)
            if node.supply:
                require_multiple(node.supply, self.resolution, "nodes", place, "supply")
            if node.address and (owner := owners.setdefault(node.address, node.id)) != node.id:
                cause = f"the address {node.address} is repeated: node {owner} has it too"
                raise FieldError(cause, "nodes", place, "address")
        for name, cause in repeated_keys(self.public_keys.items()):
            raise FieldError(cause, "nodes", list(self.by_id).index(name), "key")

    def _check_edges(self) -> None:
        nodes = self.by_id
        for place, edge in enumerate(self.edges):
            for key, name in (("from", edge.tail), ("to", edge.head)):
                if name not in nodes:
                    hint = near_miss(name, self.by_id)
                    raise FieldError(f"node {name} is not declared under nodes{hint}", "edges", place, key)

    def _check_supplies(self) -> None:
        if not any(node.supply for node in self.nodes):
            return
        components: dict[str, list[Node]] = {}
        for node in self.nodes:
            components.setdefault(self.forest[node.id].root, []).append(node)
        for members in components.values():
            if (total := sum(self.in_steps(node.supply) for node in members)) and not any(
                node.open for node in members
            ):
                names = listed([node.id for node in members])
                where = f" in the connected part that holds {names}" if len(components) > 1 else ""
                cause = f"the supplies add up to {self.in_units(total)}{where}; they must add up to 0"
                raise FieldError(cause, "nodes")

    def _check_goal(self) -> None:
        if self.open_nodes and not self.traits.optimises:
            cause = f"{self.algorithm} balances every node, so it cannot have open ones; use {DEFAULT}"
            raise FieldError(f"{cause}, or close {listed(sorted(self.open_nodes))}", "algorithm")
        if self.is_optimised and any(edge.upper is None and (edge.cost or 0) < 0 for edge in self.edges):
            self._check_minimum()

    def _check_minimum(self) -> None:
        places, arcs = [], []
        for place, edge in enumerate(self.steps.edges):
            if edge.high is None and (slope := edge.cost_function(self.fit).rounded().last_slope) is not None:
                tail, head = (None if end in self.open_nodes else end for end in (edge.tail, edge.head))
                places.append(place)
                arcs.append((tail, head, slope))
        if cycle := [places[arc] for arc in negative_cycle(arcs)]:
            way = listed([f"{self.edges[place].tail} -> {self.edges[place].head}" for place in cycle])
            cause = f"the cost has no minimum: each unit sent along {way} lowers it, for ever"
            raise FieldError(f"{cause}; give one of these edges an upper bound", "edges", cycle[0])

    def _check_faults(self) -> None:
        for name, path in self.faults.names():
            if name not in self.by_id:
                raise FieldError(f"there is no node {name}", "faults", *path)
        if self.faults.links:
            joined = {frozenset((edge.tail, edge.head)) for edge in self.edges}
            for place, link in enumerate(self.faults.links):
                if link.sender == link.receiver:
                    raise FieldError("a node sends no packets to itself", "faults", "links", place)
                if frozenset((link.sender, link.receiver)) not in joined:
                    cause = f"no edge joins {link.sender} and {link.receiver}, so they trade no packets"
                    raise FieldError(cause, "faults", "links", place)

    def _check_local(self, local: Local) -> None:
        if local.id not in self.by_id:
            raise FieldError(f"there is no node {local.id}", "local", "id")
        if not len(self.edges) == len(local.edge_numbers) == len(set(local.edge_numbers)):
            raise FieldError("there must be one distinct number for each edge", "local", "edge_numbers")
        if min(local.edge_numbers, default=0) < 0:
            raise FieldError("edges are numbered from 0", "local", "edge_numbers")
        for place, edge in enumerate(self.edges):
            if local.id not in (edge.tail, edge.head):
                raise FieldError(f"this edge does not touch node {local.id}", "edges", place)
        neighbours = {end for edge in self.edges for end in (edge.tail, edge.head)} - {local.id}
        relatives = [*local.children, *([] if local.parent is None else [local.parent])]
        if not neighbours.issuperset(relatives) or len(set(relatives)) < len(relatives):
            raise FieldError("the parent and the children must be distinct neighbours", "local")
        if (local.parent is None) != (local.root == local.id):
            raise FieldError("every node but the root has a parent", "local")
