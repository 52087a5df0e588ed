"""The node file: all that the owner of one live node writes. An edge belongs to its tail's file alone."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from wbagent.errors import InputError, listed
from wbagent.model.brief import Brief, briefs
from wbagent.model.likeness import near_miss
from wbagent.model.netfile import as_yaml
from wbagent.model.network import (
    AlgorithmName,
    Edge,
    Edges,
    FileVersion,
    Gap,
    HostAndPort,
    Network,
    Node,
    RoundLength,
)
from wbagent.model.tariff import Fit
from wbagent.model.view import digest, goal_of
from wbnetem import Faults
from wbnetem.fields import FieldError, Name, Section, Whole

NODE_FILE_VERSION = 2
"""Node files are numbered as network files are, whose edges they share."""


def only_gradient(algorithm: AlgorithmName) -> AlgorithmName:
    if algorithm != "gradient":
        raise FieldError(f"a live agent cannot run {algorithm}, which answers only once; use gradient")
    return algorithm


class NodeFile(Section):
    """One node of a live network, its neighbours' addresses, and the edges that leave it."""

    version: FileVersion = NODE_FILE_VERSION
    id: Name
    address: HostAndPort | None = None
    supply: Whole = 0
    open: bool = False
    algorithm: Annotated[AlgorithmName, AfterValidator(only_gradient)] = "gradient"
    round_ms: RoundLength | None = None
    fit: Fit = "squares"
    any_solution: bool = False
    gap: Gap | None = None
    neighbours: dict[Name, HostAndPort] = Field(default_factory=dict)
    edges: Edges = ()
    faults: Faults = Field(default_factory=Faults)

    @cached_property
    def brief(self) -> Brief:
        goal, unnumbered = goal_of(self.fit, self.any_solution, self.gap), (None,) * len(self.edges)
        edges = _spelt_out(self.edges)
        return Brief(self.id, self.supply, self.open, goal, frozenset(self.neighbours), edges, unnumbered)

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
        for peer, address in self.neighbours.items():
            if (owner := owners.setdefault(address, peer)) != peer:
                cause = f"the address {address} is repeated: node {owner} has it too"
                raise FieldError(cause, "neighbours", peer)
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
        vars(self)["version"] = NODE_FILE_VERSION
        return self


def node_files(network: Network) -> dict[str, NodeFile]:
    """Each node's own part of a network in which every node has an address."""
    return {name: part_of(network, brief) for name, brief in briefs(network).items()}


def part_of(network: Network, brief: Brief) -> NodeFile:
    nodes, around = network.by_id, sorted(brief.neighbours)
    _require_addresses(nodes[peer] for peer in around)
    try:
        only_gradient(network.algorithm)
    except FieldError as error:
        raise InputError(str(error)) from None
    return NodeFile(
        id=brief.id,
        address=nodes[brief.id].address,
        supply=brief.supply,
        open=brief.open,
        round_ms=network.round_ms,
        fit=network.fit,
        any_solution=network.any_solution,
        gap=network.gap,
        neighbours={peer: str(nodes[peer].address) for peer in around},
        edges=_spelt_out(brief.edges),
        faults=network.faults.felt_by(brief.id, around),
    )


def dump_node_file(file: NodeFile) -> str:
    """As YAML, with one neighbour or edge a line. Reading it gives an equal file."""
    data: dict[str, Any] = {"version": file.version} | file.model_dump(exclude_defaults=True)
    for edge in data.get("edges", ()):
        del edge["from"]
    text = as_yaml({key: value for key, value in data.items() if value != {}})
    return text if file.neighbours else text + "neighbours: {}\n"


def inputs_digest(brief: Brief) -> str:
    """Tells which inputs an answer was for. It is the same whichever kind of file held them."""

    def exactly(*numbers: Decimal | None) -> list[tuple[int, int] | None]:
        return [None if each is None else each.as_integer_ratio() for each in numbers]

    edges = [
        (edge.head, edge.name, edge.low, edge.high, edge.initial, exactly(edge.cost, edge.count, edge.sigma))
        for edge in brief.edges
    ]
    goal = (brief.goal.fit, brief.goal.any_solution, str(brief.goal.gap))
    return digest(brief.id, brief.supply, brief.open, goal, sorted(brief.neighbours), edges).hex()


def _spelt_out(edges: Iterable[Edge]) -> tuple[Edge, ...]:
    """The default lower bound depends on the rest of the file."""
    return tuple(
        edge.model_copy(update={"lower": Decimal(edge.low)}) if edge.lower is None else edge for edge in edges
    )


def _require_addresses(nodes: Iterable[Node]) -> None:
    if homeless := [node.id for node in nodes if node.address is None]:
        raise InputError(
            f"these nodes have no address: {listed(homeless)}; add them with wblaunch convert --hosts"
        )
