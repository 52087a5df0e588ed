"""The network model: what a network file may say, and the rules that it must keep."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, FailFast, Field, model_validator

from wbagent.errors import listed, unknown_version
from wbagent.model import limits
from wbagent.model.address import parse_address
from wbagent.model.likeness import near_miss
from wbagent.model.tariff import Fit, Tariff, paying_cycle
from wbagent.model.tree import Tree, spanning_forest
from wbnetem import Faults
from wbnetem.fields import (
    FieldError,
    Milliseconds,
    Name,
    Number,
    RangeError,
    Section,
    Whole,
    is_blank,
    parse_name,
    parse_number,
)

FILE_VERSION = 2
"""The newest. A network is written as version 1 if it uses nothing that version 1 lacks."""
DEFAULT_LOWER = 1
MOST_PLACES = 30
LEAST_SIGMA = Decimal("1e-9")
"""With `MOST_PLACES`, it bounds the range of weights, and so the size of a price in a datagram."""

AlgorithmName = Literal["gradient", "flow-change", "desired-flow"]
ALGORITHMS: tuple[AlgorithmName, ...] = get_args(AlgorithmName)


def _upper_bound(value: object) -> Decimal | None:
    try:
        return None if value is None else parse_number(value)
    except ValueError as error:
        spelled = str(value).strip().lower().removeprefix("+")
        if spelled in ("inf", ".inf", "infinity", "∞"):
            return None
        if isinstance(error, RangeError) and not spelled.startswith("-"):
            raise ValueError(f"{error}; for no limit, write inf or leave it blank") from None
        raise


def _known_version(version: int) -> int:
    if not 1 <= version <= FILE_VERSION:
        raise ValueError(unknown_version(version, FILE_VERSION))
    return version


def _few_places(number: Decimal) -> Decimal:
    if 10**MOST_PLACES % number.as_integer_ratio()[1]:
        raise ValueError(f"a cost or a count has at most {MOST_PLACES} decimal places; round {number}")
    return number


def _positive(sigma: Decimal) -> Decimal:
    if sigma < LEAST_SIGMA:
        bar = "positive" if sigma <= 0 else "at least 10^-9"
        raise ValueError(f"sigma must be {bar}, not {sigma}; to fix a flow, give it equal bounds")
    return sigma


def _share(gap: Decimal) -> Decimal:
    if not 0 <= gap <= 1:
        raise ValueError(f"a gap is a share between 0 and 1 (0.001 for 0.1%), not {gap}")
    return gap


def _edge_name(value: object) -> str | None:
    return None if isinstance(value, str) and not value.strip() else parse_name(value, "name")


def _zero_floor_if_counted(edges: Sequence[object]) -> Sequence[object]:
    """Spells out the default lower bound of 0, for edges as a file has them or as Python builds them."""

    def lacks(edge: object, key: str) -> bool:
        return is_blank(key, edge.get(key) if isinstance(edge, dict) else getattr(edge, key, None))

    def floored(edge: object) -> object:
        if isinstance(edge, Edge):
            return edge.model_copy(update={"lower": Decimal(0)})
        return edge | {"lower": 0} if isinstance(edge, dict) else edge

    if all(lacks(edge, "count") for edge in edges):
        return edges
    return tuple(floored(edge) if lacks(edge, "lower") else edge for edge in edges)


def _edges_to_check(edges: object) -> object:
    if isinstance(edges, Iterator):
        edges = tuple(edges)
    if not isinstance(edges, list | tuple):
        return edges
    if len(edges) > limits.MAX_EDGES:
        raise ValueError(limits.too_many_edges())
    return limits.counted(_zero_floor_if_counted(edges), "edges checked")


FileVersion = Annotated[Whole, AfterValidator(_known_version)]
Amount = Annotated[Number, AfterValidator(_few_places)]
Gap = Annotated[Number, AfterValidator(_share)]
RoundLength = Annotated[Milliseconds, AfterValidator(lambda round_ms: _long_enough(round_ms))]
HostAndPort = Annotated[str, AfterValidator(lambda text: str(parse_address(text)))]


class NoMinimumError(FieldError):
    """A cycle of edges with no upper bound pays for ever."""


def _long_enough(round_ms: float) -> float:
    if round_ms < 0.1:
        raise ValueError(f"a round lasts at least 0.1 ms, not {round_ms:g}")
    return round_ms


class Node(Section):
    """A node. Its balance is `supply` plus inflow minus outflow."""

    id: Name
    address: HostAndPort | None = None
    supply: Whole = 0
    open: bool = False
    """It need not balance: it gives or takes any amount."""
    x: Number | None = None
    y: Number | None = None

    @model_validator(mode="after")
    def _open_has_no_supply(self) -> Self:
        if self.open and self.supply:
            raise FieldError(f"node {self.id} is open, so it has no supply: it takes any amount", "open")
        return self


class Edge(Section):
    """A directed edge, with its bounds as written. `low` and `high` are the integers that they allow."""

    tail: Name = Field(validation_alias="from", serialization_alias="from")
    head: Name = Field(validation_alias="to", serialization_alias="to")
    lower: Number | None = None
    upper: Annotated[Decimal | None, BeforeValidator(_upper_bound)] = None
    initial: Whole | None = None
    cost: Amount | None = None
    count: Amount | None = None
    sigma: Annotated[Amount, AfterValidator(_positive)] | None = None
    name: Annotated[str | None, BeforeValidator(_edge_name)] = None

    @property
    def low(self) -> int:
        if self.lower is None:
            return DEFAULT_LOWER if self.count is None else 0
        return math.ceil(self.lower)

    @property
    def high(self) -> int | None:
        return None if self.upper is None else math.floor(self.upper)

    @property
    def start(self) -> int:
        """The flow before any agent has acted."""
        if self.initial is not None:
            return self.initial
        return self.low if self.count is None else self.nearest(round(self.count))

    @property
    def is_priced(self) -> bool:
        return bool(self.cost) or self.count is not None

    @property
    def interval(self) -> str:
        lower = self.low if self.lower is None else self.lower
        return f"[{lower}, {'no limit' if self.upper is None else self.upper}]"

    def allows(self, flow: int) -> bool:
        return self.low <= flow and (self.upper is None or flow <= self.upper)

    def nearest(self, flow: int) -> int:
        """The flow, moved into the bounds."""
        return max(self.low, flow if self.high is None else min(flow, self.high))

    def tariff(self, fit: Fit) -> Tariff:
        cost = Fraction(self.cost or 0)
        if self.count is None:
            return Tariff(cost)
        count, squares = Fraction(self.count), fit == "squares"
        if self.sigma is not None:
            spread = Fraction(self.sigma) ** (2 if squares else 1)
        else:
            spread = max(abs(count), Fraction(1)) if squares else Fraction(1)
        return Tariff(cost, count, 1 / spread, squares)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.sigma is not None and self.count is None:
            raise FieldError("sigma is the error of a count, and this edge has no count", "sigma")
        if self.initial is not None and not self.allows(self.initial):
            raise FieldError(f"the initial flow {self.initial} is outside {self.interval}", "initial")
        return self


Edges = Annotated[tuple[Edge, ...], FailFast(), BeforeValidator(_edges_to_check)]


class Local(Section):
    """Marks a file that holds one node's view, and keeps what only the whole network could tell it."""

    id: Name
    root: Name
    parent: Name | None = None
    children: tuple[Name, ...] = ()
    edge_numbers: tuple[Whole, ...] = ()
    network: str
    staged: bool = False
    """Whether the whole network is: see `Network.is_staged`."""


class Network(Section):
    """A network, with the settings for balancing it."""

    version: FileVersion = 1
    algorithm: AlgorithmName = "gradient"
    round_ms: RoundLength | None = None
    fit: Fit = "squares"
    any_solution: bool = False
    gap: Gap | None = None
    nodes: Annotated[tuple[Node, ...], FailFast()] = ()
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
        return {name: Node(id=name) for name in named}

    @cached_property
    def forest(self) -> dict[str, Tree]:
        """Each node's place in the spanning tree of its connected component."""
        return spanning_forest(self.by_id, ((edge.tail, edge.head) for edge in self.edges))

    @cached_property
    def open_nodes(self) -> frozenset[str]:
        return frozenset(node.id for node in self.nodes if node.open)

    @cached_property
    def is_priced(self) -> bool:
        """Whether any edge has a cost or a count."""
        return any(edge.is_priced for edge in self.edges)

    @property
    def is_optimised(self) -> bool:
        """Whether the agents look for the best flows, and not just for any."""
        return self.algorithm == "gradient" and not self.any_solution and self.is_priced

    @property
    def is_staged(self) -> bool:
        """Whether the agents need stages, and with them version 2 of the wire, state, log and result."""
        if self.local and self.local.staged and self.algorithm == "gradient":
            return True
        return self.is_optimised or bool(self.open_nodes)

    @cached_property
    def starts(self) -> list[int]:
        """Each flow before any agent has acted. The paper's algorithms know nothing of counts."""
        if self.algorithm == "gradient":
            return [edge.start for edge in self.edges]
        return [edge.low if edge.initial is None else edge.initial for edge in self.edges]

    @property
    def least_version(self) -> int:
        """The oldest version of the file that can hold this network."""
        settings = self.fit != "squares" or self.any_solution or self.gap is not None
        nodes = any(node.open or node.x is not None or node.y is not None for node in self.nodes)
        edges = any(edge.cost is not None or edge.count is not None or edge.name for edge in self.edges)
        return 2 if settings or nodes or edges or (self.local and self.local.staged) else 1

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
            if node.address and (owner := owners.setdefault(node.address, node.id)) != node.id:
                cause = f"the address {node.address} is repeated: node {owner} has it too"
                raise FieldError(cause, "nodes", place, "address")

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
            if (total := sum(node.supply for node in members)) and not any(node.open for node in members):
                names = listed([node.id for node in members])
                where = f" in the connected part that holds {names}" if len(components) > 1 else ""
                raise FieldError(f"the supplies add up to {total}{where}; they must add up to 0", "nodes")

    def _check_goal(self) -> None:
        if self.open_nodes and self.algorithm != "gradient":
            cause = f"{self.algorithm} balances every node, so it cannot have open ones; use gradient"
            raise FieldError(f"{cause}, or close {listed(sorted(self.open_nodes))}", "algorithm")
        if self.is_optimised and any(edge.high is None and (edge.cost or 0) < 0 for edge in self.edges):
            self._check_minimum()

    def _check_minimum(self) -> None:
        places, arcs = [], []
        for place, edge in enumerate(self.edges):
            if edge.high is None and (slope := edge.tariff(self.fit).rounded().last_slope) is not None:
                tail, head = (None if end in self.open_nodes else end for end in (edge.tail, edge.head))
                places.append(place)
                arcs.append((tail, head, slope))
        if cycle := [places[arc] for arc in paying_cycle(arcs)]:
            way = listed([f"{self.edges[place].tail} -> {self.edges[place].head}" for place in cycle])
            cause = f"the cost has no minimum: each unit sent along {way} lowers it, for ever"
            raise NoMinimumError(f"{cause}; give one of these edges an upper bound", "edges", cycle[0])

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
