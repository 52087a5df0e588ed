"""The network model: what a network file may say, and the rules that it must keep."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, FailFast, Field, model_validator

from wbagent.model.address import parse_address
from wbagent.model.tree import Tree, spanning_forest
from wbnetem import Faults
from wbnetem.fields import FieldError, Milliseconds, Name, Number, Section, Whole

FILE_VERSION = 1
DEFAULT_LOWER = 1

AlgorithmName = Literal["gradient", "flow-change", "desired-flow"]
ALGORITHMS: tuple[AlgorithmName, ...] = get_args(AlgorithmName)


def _infinite_means_none(value: object) -> object:
    spelled = str(value).strip().lower().removeprefix("+") if isinstance(value, str | float | Decimal) else ""
    return None if spelled in ("inf", ".inf", "infinity", "∞") else value


def _known_version(version: int) -> int:
    if version != FILE_VERSION:
        hint = "; upgrade wbagent" if version > FILE_VERSION else ""
        raise ValueError(f"this release reads version {FILE_VERSION}, not {version}{hint}")
    return version


def _long_enough(round_ms: float) -> float:
    if round_ms < 0.1:
        raise ValueError(f"a round lasts at least 0.1 ms, not {round_ms:g}")
    return round_ms


def listed(names: list[str] | tuple[str, ...], most: int = 8, separator: str = ", ") -> str:
    """Node ids or faults for a message, cut short if there are many."""
    rest = len(names) - most
    return separator.join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


class Node(Section):
    """A node. Its balance is `supply` plus inflow minus outflow."""

    id: Name
    address: Annotated[str, AfterValidator(lambda text: str(parse_address(text)))] | None = None
    supply: Whole = 0


class Edge(Section):
    """A directed edge, with its bounds as written. `low` and `high` are the integers that they allow."""

    tail: Name = Field(validation_alias="from", serialization_alias="from")
    head: Name = Field(validation_alias="to", serialization_alias="to")
    lower: Number | None = None
    upper: Annotated[Number | None, BeforeValidator(_infinite_means_none)] = None
    initial: Whole | None = None

    @property
    def low(self) -> int:
        return DEFAULT_LOWER if self.lower is None else math.ceil(self.lower)

    @property
    def high(self) -> int | None:
        return None if self.upper is None else math.floor(self.upper)

    @property
    def start(self) -> int:
        """The flow before any agent has acted."""
        return self.low if self.initial is None else self.initial

    @property
    def interval(self) -> str:
        lower = DEFAULT_LOWER if self.lower is None else self.lower
        return f"[{lower}, {'no limit' if self.upper is None else self.upper}]"

    def allows(self, flow: int) -> bool:
        return self.low <= flow and (self.upper is None or flow <= self.upper)

    @model_validator(mode="after")
    def _starts_within_bounds(self) -> Self:
        if self.initial is not None and not self.allows(self.initial):
            raise FieldError(f"the initial flow {self.initial} is outside {self.interval}", "initial")
        return self


class Local(Section):
    """Marks a file that holds one node's view, and keeps what only the whole network could tell it."""

    id: Name
    root: Name
    parent: Name | None = None
    children: tuple[Name, ...] = ()
    edge_numbers: tuple[Whole, ...] = ()
    network: str


class Network(Section):
    """A network, with the settings for balancing it."""

    version: Annotated[Whole, AfterValidator(_known_version)] = FILE_VERSION
    algorithm: AlgorithmName = "gradient"
    round_ms: Annotated[Milliseconds, AfterValidator(_long_enough)] | None = None
    nodes: Annotated[tuple[Node, ...], FailFast()] = ()
    """The declared nodes. If there are none, the nodes are those that the edges name: see `by_id`."""
    edges: Annotated[tuple[Edge, ...], FailFast()]
    faults: Faults = Field(default_factory=Faults)
    local: Local | None = None

    @cached_property
    def by_id(self) -> dict[str, Node]:
        """Every node, declared or not, in order of first mention."""
        if self.nodes:
            return {node.id: node for node in self.nodes}
        named = dict.fromkeys(end for edge in self.edges for end in (edge.tail, edge.head))
        return {name: Node(id=name) for name in named}

    @cached_property
    def forest(self) -> dict[str, Tree]:
        """Each node's place in the spanning tree of its connected component."""
        return spanning_forest(self.by_id, ((edge.tail, edge.head) for edge in self.edges))

    @property
    def round_length_ms(self) -> float:
        """`round_ms`, or else 10, stretched for `desired-flow` until every packet fits in half a round.

        A node's clock can trail its neighbour's by the shortest delay, so that counts too.
        """
        if self.round_ms is not None:
            return self.round_ms
        needed_ms = 2 * sum(self.faults.worst.delay_ms) + 4 if self.algorithm == "desired-flow" else 0
        return float(max(10, math.ceil(needed_ms)))

    def empty_edges(self) -> Iterator[str]:
        """Names each edge whose interval holds no integer."""
        for number, edge in enumerate(self.edges):
            if not edge.allows(edge.low):
                yield f"edges[{number}] ({edge.tail} -> {edge.head}) has no integer in {edge.interval}"

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not self.by_id:
            raise FieldError("the network has no nodes and no edges", "edges")
        self._check_nodes()
        self._check_edges()
        if self.local is None:
            self._check_supplies()
            self._check_faults()
        else:
            self._check_local(self.local)
        return self

    def _check_nodes(self) -> None:
        ids: set[str] = set()
        owners: dict[str, str] = {}
        for place, node in enumerate(self.nodes):
            if node.id in ids:
                raise FieldError(f"the id {node.id} is repeated", "nodes", place, "id")
            ids.add(node.id)
            if node.address and (owner := owners.setdefault(node.address, node.id)) != node.id:
                cause = f"the address {node.address} is repeated: node {owner} has it too"
                raise FieldError(cause, "nodes", place, "address")

    def _check_edges(self) -> None:
        for place, edge in enumerate(self.edges):
            for key, name in (("from", edge.tail), ("to", edge.head)):
                if name not in self.by_id:
                    raise FieldError(f"node {name} is not declared under nodes", "edges", place, key)

    def _check_supplies(self) -> None:
        if not any(node.supply for node in self.nodes):
            return
        components: dict[str, list[Node]] = {}
        for node in self.nodes:
            components.setdefault(self.forest[node.id].root, []).append(node)
        for members in components.values():
            if total := sum(node.supply for node in members):
                names = listed([node.id for node in members])
                where = f" in the connected part that holds {names}" if len(components) > 1 else ""
                raise FieldError(f"the supplies add up to {total}{where}; they must add up to 0", "nodes")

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
