"""The node file: all that the owner of one live node writes. An edge belongs to its tail's file alone."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SerializeAsAny, model_validator

from wbagent.errors import InputError, listed
from wbagent.migrations.network_files import OLDEST_NODE_FILE, version_of
from wbagent.model.address import parse_address
from wbagent.model.algorithms import DEFAULT, parse_algorithm, traits_of
from wbagent.model.cost_function import Fit
from wbagent.model.edge import Edge, Edges, UpperBound, resolved
from wbagent.model.fields import (
    FileVersion,
    Gap,
    HostAndPort,
    Resolution,
    RoundLength,
    Stated,
    require_few_steps,
    require_multiple,
)
from wbagent.model.inputs import NO_LIMIT, Inputs, Limit, NodeInputs, inputs_by_node
from wbagent.model.network import Network
from wbagent.model.public_key import Listed, as_tuple, parse_keys, repeated_keys
from wbagent.model.resolution import WHOLE, in_steps, step_name, steps_above, steps_below
from wbagent.model.similar_ids import near_miss
from wbagent.model.view import goal_of
from wbagent.routing.tables import BOTH_WAYS
from wbfields import FieldError, Name, Number, Section, shown
from wbnetem import Faults


def only_gradient(algorithm: str) -> str:
    if not traits_of(algorithm).runs_live:
        raise FieldError(f"a live agent cannot run {algorithm}, which answers only once; use {DEFAULT}")
    return algorithm


class Neighbour(Section):
    """A neighbour whose link is encrypted. Of several keys, packets to it are encrypted for the first."""

    address: HostAndPort
    key: Annotated[Listed | None, BeforeValidator(lambda value: parse_keys(value, "this neighbour"))] = None


def _address_or_neighbour(value: object) -> str | Neighbour:
    if isinstance(value, str):
        return str(parse_address(value))
    if not isinstance(value, dict | Neighbour):
        raise ValueError(f"expected host:port, or {{address: host:port, key: PUBLIC}}, not {shown(value)}")
    neighbour = Neighbour.model_validate(value)
    return neighbour if neighbour.key else neighbour.address


AddressOrNeighbour = Annotated[str | Neighbour, PlainValidator(_address_or_neighbour), SerializeAsAny()]
"""One with no key is always just its address."""


class Incoming(Section):
    """One entry of a node file's `incoming`, in the user's units."""

    tail: Name = Field(validation_alias="from", serialization_alias="from")
    lower: Number | None = None
    upper: UpperBound = None

    def in_steps(self, resolution: Decimal) -> Limit:
        return Limit(
            None if self.lower is None else steps_above(self.lower, resolution),
            None if self.upper is None else steps_below(self.upper, resolution),
        )

    def require_usable(self, resolution: Decimal, *path: str | int) -> None:
        """Raises `FieldError` if it limits nothing, or allows nothing."""
        require_few_steps(self.lower or 0, resolution, *path, "lower")
        require_few_steps(self.upper or 0, resolution, *path, "upper")
        low, high = limit = self.in_steps(resolution)
        if limit == NO_LIMIT:
            raise FieldError(f"this limit on edges from {self.tail} has neither lower nor upper", *path)
        if low is not None and high is not None and low > high:
            raise FieldError(f"there is no {step_name(resolution)} in [{self.lower}, {self.upper}]", *path)


class NodeFile(Section):
    """One node of a live network, its neighbours' addresses, and the edges that leave it."""

    version: FileVersion = OLDEST_NODE_FILE
    id: Name
    address: HostAndPort | None = None
    supply: Stated = 0
    open: bool = False
    algorithm: Annotated[str, PlainValidator(parse_algorithm), AfterValidator(only_gradient)] = DEFAULT
    round_ms: RoundLength | None = None
    fit: Fit = "squares"
    any_solution: bool = False
    gap: Gap | None = None
    resolution: Resolution = WHOLE
    neighbours: dict[Name, AddressOrNeighbour] = Field(default_factory=dict)
    edges: Edges = ()
    incoming: tuple[Incoming, ...] = ()
    faults: Faults = Field(default_factory=Faults)

    @cached_property
    def addresses(self) -> dict[str, str]:
        """Of every neighbour."""
        return {p: each if isinstance(each, str) else each.address for p, each in self.neighbours.items()}

    @cached_property
    def public_keys(self) -> dict[str, tuple[str, ...]]:
        """Of the neighbours whose links are encrypted."""
        return {p: as_tuple(each.key) for p, each in self.neighbours.items() if isinstance(each, Neighbour)}

    @property
    def least_version(self) -> int:
        """The oldest version of the file that can hold it."""
        return version_of(self)

    @cached_property
    def inputs(self) -> NodeInputs:
        goal, unnumbered = goal_of(self.fit, self.any_solution, self.gap), (None,) * len(self.edges)
        edges, supply = tuple(map(Edge.spelt_out, self.edges)), in_steps(self.supply, self.resolution)
        incoming = tuple(sorted((each.tail, each.in_steps(self.resolution)) for each in self.incoming))
        around = frozenset(self.neighbours)
        return NodeInputs(
            self.id, supply, self.open, goal, around, edges, unnumbered, self.resolution, incoming
        )

    @model_validator(mode="before")
    @classmethod
    def _edges_leave_here(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if isinstance(data.get("neighbours"), list):
            example = '{well: "well.example:9000"}'
            raise FieldError(f"expected each neighbour with its address, as in {example}", "neighbours")
        if not isinstance(edges := data.get("edges"), list | tuple):
            return data
        for place, edge in enumerate(edges):
            if isinstance(edge, dict) and "from" in edge:
                cause = "every edge here leaves this node, so it has no 'from'"
                raise FieldError(f"{cause}; one that enters is in its tail's file", "edges", place, "from")
        tail = {"from": data.get("id")}
        return data | {"edges": [edge | tail if isinstance(edge, dict) else edge for edge in edges]}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.open and self.supply:
            raise FieldError(f"node {self.id} is open, so it has no supply: it takes any amount", "open")
        if self.id in self.neighbours:
            raise FieldError("a node is not its own neighbour; a loop needs none", "neighbours", self.id)
        owners = {self.address: self.id}
        for peer, address in self.addresses.items():
            if (owner := owners.setdefault(address, peer)) != peer:
                cause = f"the address {address} is repeated: node {owner} has it too"
                raise FieldError(cause, "neighbours", peer)
        for peer, cause in repeated_keys(self.public_keys.items()):
            raise FieldError(cause, "neighbours", peer, "key")
        for place, edge in enumerate(self.edges):
            if edge.tail != self.id:
                raise FieldError(
                    f"this edge leaves {edge.tail}, so it is in that node's file", "edges", place
                )
            if edge.head != self.id and edge.head not in self.neighbours:
                hint = near_miss(edge.head, [*self.neighbours, self.id])
                raise FieldError(
                    f"node {edge.head} is not listed under neighbours{hint}", "edges", place, "to"
                )
        for place, link in enumerate(self.faults.links):
            if {link.sender, link.receiver} not in ({self.id, peer} for peer in self.neighbours):
                cause = f"{link.sender} and {link.receiver} are not this node and one of its neighbours"
                raise FieldError(cause, "faults", "links", place)
        self._check_incoming()
        require_multiple(self.supply, self.resolution, "supply")
        vars(self)["edges"] = resolved(self.edges, self.resolution)
        vars(self)["version"] = self.least_version
        return self

    def _check_incoming(self) -> None:
        limited = set()
        for place, limit in enumerate(self.incoming):
            if (tail := limit.tail) not in self.neighbours:
                cause = f"node {tail} is not listed under neighbours{near_miss(tail, list(self.neighbours))}"
                raise FieldError(cause, "incoming", place, "from")
            if tail in limited:
                cause = f"node {tail} has a limit already, which holds for every edge from it"
                raise FieldError(cause, "incoming", place, "from")
            limit.require_usable(self.resolution, "incoming", place)
            limited.add(tail)


def node_files(network: Network) -> dict[str, NodeFile]:
    """Each node's own part of a network in which every node has an address."""
    return {name: part_of(network, inputs) for name, inputs in inputs_by_node(network).items()}


def part_of(network: Network, inputs: Inputs) -> NodeFile:
    """An owner's has only its settings and its neighbours."""
    nodes, around = network.agents, sorted(inputs.neighbours)
    require_both_ways(network)
    require_addresses(network, around)
    try:
        only_gradient(network.algorithm)
    except FieldError as error:
        raise InputError(str(error)) from None
    keys = network.link_keys(inputs.id, around)
    problem: dict[str, Any] = {}
    if isinstance(inputs, NodeInputs):
        edges = tuple(map(Edge.spelt_out, inputs.edges))
        problem = {"supply": network.in_units(inputs.supply), "open": inputs.open, "edges": edges}
    return NodeFile(
        id=inputs.id,
        address=nodes[inputs.id].address,
        round_ms=network.round_ms,
        fit=network.fit,
        any_solution=network.any_solution,
        gap=network.gap,
        resolution=network.resolution,
        neighbours={peer: Neighbour(address=str(nodes[peer].address), key=keys.get(peer)) for peer in around},
        faults=network.faults.felt_by(inputs.id, around),
        **problem,
    )


def require_both_ways(network: Network, source: str | None = None) -> None:
    """Routes would have to follow the network as it changes, and as relays come and go."""
    if network.is_routed:
        place = f"{source}: " if source else ""
        cause = (
            "live agents need links that work both ways, but this network's communication has one-way links"
        )
        raise InputError(f"{place}{cause}; run it once instead, or set communication to {BOTH_WAYS}")


def require_addresses(network: Network, agents: Iterable[str]) -> None:
    if homeless := [name for name in agents if network.agents[name].address is None]:
        who = "owners" if network.has_owners else "nodes"
        raise InputError(
            f"these {who} have no address: {listed(homeless)}; add them with wblaunch convert --hosts"
        )
