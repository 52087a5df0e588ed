"""The network model: what a network file may say, and the rules that it must keep."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, FailFast, Field, PlainValidator, model_validator

from wbagent.errors import listed
from wbagent.migrations.network_files import version_of
from wbagent.model.algorithms import DEFAULT, Traits, parse_algorithm, traits_of
from wbagent.model.bellman_ford import negative_cycle
from wbagent.model.cost_function import Fit
from wbagent.model.edge import Edge as Edge
from wbagent.model.edge import Edges, StepEdge, resolved
from wbagent.model.fields import FileVersion, Gap, Resolution, RoundLength, require_multiple
from wbagent.model.limits import counted
from wbagent.model.node import Node as Node
from wbagent.model.node import Owner as Owner
from wbagent.model.parts import District, Local
from wbagent.model.public_key import repeated_keys
from wbagent.model.resolution import WHOLE, Quantity, in_steps, in_units
from wbagent.model.similar_ids import near_miss
from wbagent.model.tree import Tree, depth_in_agents, forest_of_districts, spanning_forest
from wbagent.routing.paths import routing_tables, shortest_paths, unreachable
from wbagent.routing.repeats import USUAL_RISK, persistence, tries_for
from wbagent.routing.tables import ALONG_EDGES, BOTH_WAYS, Communication, Pair, Routing
from wbfields import MAX_MILLISECONDS, FieldError, Section, Whole
from wbnetem import Faults

HALF_ROUND_MS = 5
"""By default. It is also the longest that `desired-flow` lets a relay wait between repeats."""
STUCK_ROUNDS = 200


def _nodes_to_check(nodes: object) -> object:
    return counted(nodes, "nodes checked") if isinstance(nodes, list) else nodes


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
    owners: Annotated[tuple[Owner, ...], FailFast()] = ()
    """Their addresses and keys. An owner that needs neither is only named by its nodes: see `agents`."""
    nodes: Annotated[tuple[Node, ...], FailFast(), BeforeValidator(_nodes_to_check)] = ()
    """The declared nodes. If there are none, the nodes are those that the edges name: see `by_id`."""
    edges: Edges
    faults: Faults = Field(default_factory=Faults)
    local: Local | None = None
    district: District | None = None
    communication: Communication = BOTH_WAYS
    """Which agents can send to which."""
    routing: Routing | None = None
    """In a split file, whose `communication` has only that agent's own links."""
    stuck_rounds: Annotated[Whole, Field(ge=1, le=10**9)] = STUCK_ROUNDS
    """A rule that has changed nothing for so long counts as stuck."""

    @property
    def part(self) -> Local | District | None:
        """None unless this is a split file."""
        return self.local or self.district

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
        pairs = [(edge.tail, edge.head) for edge in self.edges]
        return (
            forest_of_districts(self.owner_of, pairs)
            if self.has_owners
            else spanning_forest(self.by_id, pairs)
        )

    @cached_property
    def has_owners(self) -> bool:
        """If so, every agent runs a district, though that may be one node that is its own owner."""
        return self.district is not None or any(node.owner is not None for node in self.nodes)

    @cached_property
    def owner_of(self) -> dict[str, str]:
        """The id of the agent that runs each node."""
        return {name: name if node.owner is None else node.owner for name, node in self.by_id.items()}

    @cached_property
    def agents(self) -> Mapping[str, Node | Owner]:
        """Every owner, listed or not, and every node that has none, in the order of their first nodes."""
        if not self.has_owners:
            return self.by_id
        firsts = {name: self.by_id[nodes[0]] for name, nodes in self.districts.items()}
        agents = {name: node if node.owner is None else Owner(id=name) for name, node in firsts.items()}
        return agents | {owner.id: owner for owner in self.owners}

    @cached_property
    def districts(self) -> dict[str, list[str]]:
        """The nodes of each agent."""
        districts: dict[str, list[str]] = {}
        for name, owner in self.owner_of.items():
            districts.setdefault(owner, []).append(name)
        return districts

    @property
    def neighbouring_agents(self) -> set[tuple[str, str]]:
        """Those of the tail and the head of each edge that runs between two agents."""
        owner_of = self.owner_of
        pairs = ((owner_of[edge.tail], owner_of[edge.head]) for edge in self.edges)
        return {pair for pair in pairs if pair[0] != pair[1]}

    @property
    def is_routed(self) -> bool:
        """Whether links may work one way, so that agents relay."""
        return self.communication != BOTH_WAYS

    @property
    def has_bundles(self) -> bool:
        """Whether a datagram may hold several packets. Faults act on datagrams, and `packets` counts them."""
        return self.has_owners or self.is_routed

    @cached_property
    def links(self) -> frozenset[Pair]:
        """All that a datagram may travel over, each from its sender to its receiver."""
        if not isinstance(self.communication, str):
            return frozenset((link.sender, link.receiver) for link in self.communication)
        return frozenset(self.neighbouring_agents if self.communication == ALONG_EDGES else self._talkers)

    @cached_property
    def paths(self) -> dict[Pair, list[str]]:
        """In a whole network, the agents on the way from each to each of its neighbours."""
        return shortest_paths(self.links, self._talkers)

    @cached_property
    def hops(self) -> dict[Pair, int]:
        """Between the neighbours whose agents the file is for. It is empty unless the network is routed."""
        if self.routing:
            own = (route for route in self.routing.routes if None in (route.previous, route.next))
            return {(route.origin, route.destination): route.hops for route in own}
        return {pair: len(path) - 1 for pair, path in self.paths.items()} if self.is_routed else {}

    @cached_property
    def extent(self) -> Routing:
        """The measures of the whole network, which are the same in every routing table."""
        if self.routing:
            return self.routing
        depth = depth_in_agents(self.forest, self.owner_of) if self.is_routed else 0
        return Routing(longest=max(self.hops.values(), default=1), depth=depth)

    def routing_tables(self, agents: Iterable[str]) -> dict[str, Routing]:
        """For these agents, or for none if the network is not routed."""
        if self.routing or not self.is_routed:
            return dict.fromkeys(agents, self.routing) if self.routing else {}
        roots = {agent: {self.forest[name].root for name in own} for agent, own in self.districts.items()}
        tables = routing_tables(self.paths, agents, roots)
        return {agent: self.extent.model_copy(update={"routes": tuple(own)}) for agent, own in tables.items()}

    @property
    def _talkers(self) -> set[Pair]:
        return {way for pair in self.neighbouring_agents for way in (pair, pair[::-1])}

    def title_of(self, agent: str) -> str:
        """What a message calls it, as in `node 3` or `owner north`."""
        return f"{'owner' if isinstance(self.agents.get(agent), Owner) else 'node'} {agent}"

    @cached_property
    def open_nodes(self) -> frozenset[str]:
        return frozenset(node.id for node in self.nodes if node.open)

    @cached_property
    def public_keys(self) -> dict[str, tuple[str, ...]]:
        """Of the agents that have any."""
        return {name: agent.public_keys for name, agent in self.agents.items() if agent.key}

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
        if self.part and self.part.staged:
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
        if self.traits.phases == 1:
            return 2.0 * HALF_ROUND_MS
        delay_ms = sum(self.faults.worst.delay_ms)
        if self.is_routed:  # in whole waits of a relay
            delay_ms += 3 * self.faults.outages.wait_ms if self.faults.outages else 0
            waits = self.waits_per_phase + self.extent.longest * math.ceil(delay_ms / HALF_ROUND_MS)
            return min(2.0 * HALF_ROUND_MS * waits, MAX_MILLISECONDS)
        return float(max(2 * HALF_ROUND_MS, math.ceil(2 * delay_ms + 4)))

    @property
    def waits_per_phase(self) -> int:
        """For each hop of the longest route: a send, its repeats, and one by which clocks may trail."""
        return max(1, self.extent.longest) * (2 + tries_for(USUAL_RISK, persistence(self.faults.worst)))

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
        self._check_owners()
        self._check_agents()
        self._check_edges()
        vars(self)["edges"] = resolved(self.edges, self.resolution)
        self._check_communication()
        if self.part is None:
            self._check_values()
            self._check_routes()
            self._check_supplies()
            self._check_faults()
        else:
            self.part.check(self.edges, self.owner_of)
        self._check_goal()
        vars(self)["version"] = self.least_version
        return self

    def _check_nodes(self) -> None:
        ids: set[str] = set()
        for place, node in enumerate(self.nodes):
            if node.id in ids:
                raise FieldError(f"the id {node.id} is repeated", "nodes", place, "id")
            ids.add(node.id)
            if node.supply:
                require_multiple(node.supply, self.resolution, "nodes", place, "supply")

    def _check_values(self) -> None:
        lacking = [place for place, node in enumerate(self.nodes) if node.value is None]
        if 0 < len(lacking) < len(self.nodes):
            names = listed([self.nodes[place].id for place in lacking])
            raise FieldError(f"these nodes have no value, though others do: {names}", "nodes", lacking[0])

    def _check_owners(self) -> None:
        named = {node.owner: place for place, node in enumerate(self.nodes) if node.owner is not None}
        for owner, place in named.items():
            if owner in self.by_id and self.by_id[owner].owner is None:
                cause = f"node {owner} has no owner, and so is its own: no other node can belong to {owner}"
                fix = f"rename the owner, or give node {owner} that owner too"
                raise FieldError(f"{cause}; {fix}", "nodes", place, "owner")
        ids: set[str] = set()
        for place, listed_owner in enumerate(self.owners):
            if (name := listed_owner.id) in ids:
                raise FieldError(f"the id {name} is repeated", "owners", place, "id")
            if name not in named and not (self.district and self.routing):  # it may only relay
                raise FieldError(f"no node belongs to {name}{near_miss(name, named)}", "owners", place, "id")
            ids.add(name)
        if self.local and self.has_owners:
            raise FieldError("this is for a node's file; that of an owner has 'district'", "local")

    def _check_agents(self) -> None:
        def path(name: str) -> tuple[str, int]:
            if (agent := self.agents[name]) in self.owners:
                return "owners", self.owners.index(agent)
            return "nodes", list(self.by_id).index(name)

        holders: dict[str, str] = {}
        for name, agent in self.agents.items():
            if agent.address and (holder := holders.setdefault(agent.address, name)) != name:
                cause = f"the address {agent.address} is repeated: {self.title_of(holder)} has it too"
                raise FieldError(cause, *path(name), "address")
        for name, cause in repeated_keys(self.public_keys.items()):
            raise FieldError(cause, *path(name), "key")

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

    def _check_communication(self) -> None:
        for place, link in enumerate(() if isinstance(self.communication, str) else self.communication):
            for key, name in (("from", link.sender), ("to", link.receiver)):
                if name not in self.agents:
                    raise FieldError(self._why_no_agent(name, "links are"), "communication", place, key)
            if link.sender == link.receiver:
                raise FieldError("a node sends no packets to itself", "communication", place)
        if self.part and (self.routing or self.is_routed):
            if not self.routing or isinstance(self.communication, str):
                raise FieldError("this file was split with other links; split it again", "communication")
            self.routing.check(self.part.id, self._talkers, self.links)
        elif self.routing:
            raise FieldError("this is for a split file; a whole network has its routes worked out", "routing")

    def _check_routes(self) -> None:
        if self.is_routed and (pair := unreachable(self.links, self._talkers)):
            one, other = map(self.title_of, pair)
            how = "along the edges" if self.communication == ALONG_EDGES else "over these links"
            cause = f"{one} cannot reach its neighbour, {other}, {how}, even by way of others"
            raise FieldError(f"{cause}; neighbours must be able to answer each other", "communication")

    def _check_faults(self) -> None:
        for name, path in self.faults.names():
            if name not in self.agents:
                raise FieldError(self._why_no_agent(name, "faults act"), "faults", *path)
        for place, link in enumerate(self.faults.links):
            if link.sender == link.receiver:
                raise FieldError("a node sends no packets to itself", "faults", "links", place)
            if (link.sender, link.receiver) not in self.links:
                cause = f"no edge joins {link.sender} and {link.receiver}, so they trade no packets"
                one_way = f"communication has no link from {link.sender} to {link.receiver}"
                raise FieldError(one_way if self.is_routed else cause, "faults", "links", place)

    def _why_no_agent(self, name: str, subject: str) -> str:
        if name in self.by_id:
            return f"{subject} only between owners, and node {name} belongs to {self.owner_of[name]}"
        return f"there is no {'owner' if self.has_owners else 'node'} {name}{near_miss(name, self.agents)}"
