"""The local view: all that one node's protocol core is told about the network."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from wbagent.model.network import AlgorithmName, Network
from wbagent.model.tariff import Fit, Tariff
from wbagent.model.tree import Tree


class LocalEdge(NamedTuple):
    number: int
    """The edge's place in the whole network's file, from 0."""
    tail: str
    head: str
    low: int
    high: int | None
    start: int
    tariff: Tariff | None = None
    """None if it has neither cost nor count, or if they are not to be minimised."""


class Goal(NamedTuple):
    """What a node of a staged network is after. Its neighbours must be after the same."""

    fit: Fit
    any_solution: bool
    gap: Fraction | None
    is_steady: bool = False
    """Whether every tie goes to the flow that an edge started at, even between two values of a square."""


class Trait:
    """Bits that say something of a node, and of its component once a tally has joined them."""

    OPEN = 1
    PRICED = 2
    WANTS_BEST = 4
    WANTS_PROOF = 8
    """No gap will do."""
    MOVED = 16
    """A flow is not where it started."""
    NO_BOUND = 32
    """The prices bound no gap, since they make an edge with no upper bound pay."""
    AT_CEILING = 64
    """A flow has grown beyond what any least cost could need."""
    REMEMBERED = 128
    """An edge starts at its flow in an earlier answer."""
    HOLDS = 256
    """A neighbour is absent."""
    VOID = 512
    """An edge has no integer in its bounds."""
    DISPUTED = 1024
    """A neighbour has another fit."""
    UNEVEN = 2048
    """Only in a verdict: no node is open, and the supplies add up to its one shortfall less the other."""


@dataclass(frozen=True, slots=True)
class LocalView:
    id: str
    supply: int
    edges: tuple[LocalEdge, ...]
    tree: Tree
    algorithm: AlgorithmName
    open: bool = False
    goal: Goal | None = None
    """None in a network that needs no stages."""
    traits: int = 0
    """Those that only a live network can have."""

    @property
    def neighbours(self) -> list[str]:
        ends = dict.fromkeys(end for edge in self.edges for end in (edge.tail, edge.head))
        return [end for end in ends if end != self.id]


def local_views(network: Network, ids: Iterable[str]) -> dict[str, LocalView]:
    """The views of these nodes, in one pass over the edges."""
    local = network.local
    edges: dict[str, list[LocalEdge]] = {name: [] for name in ids}
    numbers = local.edge_numbers if local else range(len(network.edges))
    priced = network.is_optimised
    for number, edge, start in zip(numbers, network.edges, network.starts, strict=True):
        if ends := [end for end in {edge.tail, edge.head} if end in edges]:
            tariff = edge.tariff(network.fit) if priced and edge.is_priced else None
            shared = LocalEdge(number, edge.tail, edge.head, edge.low, edge.high, start, tariff)
            for end in ends:
                edges[end].append(shared)
    forest = {local.id: Tree(local.root, local.parent, local.children)} if local else network.forest
    goal = goal_of(network.fit, network.any_solution, network.gap) if network.is_staged else None
    nodes = network.by_id
    return {
        name: LocalView(
            name, nodes[name].supply, tuple(own), forest[name], network.algorithm, nodes[name].open, goal
        )
        for name, own in edges.items()
    }


def goal_of(fit: Fit, any_solution: bool, gap: Decimal | None) -> Goal:
    return Goal(fit, any_solution, Fraction(gap) if gap else None)


def fingerprint(network: Network) -> str:
    """Tells one problem from another, and reveals nothing of it. Settings and addresses do not count."""
    if network.local:
        return network.local.network
    supplies = sorted((node.id, node.supply) for node in network.by_id.values())
    edges = [(edge.tail, edge.head, edge.low, edge.high, edge.start) for edge in network.edges]
    if not network.is_priced and not network.open_nodes:
        return digest(supplies, edges).hex()
    prices = [
        [None if each is None else Fraction(each) for each in (edge.cost, edge.count, edge.sigma)]
        for edge in network.edges
    ]
    return digest(supplies, edges, prices, sorted(network.open_nodes)).hex()


def digest(*parts: object) -> bytes:
    """A short hash of text, integers and nests of them that is the same on every host."""
    return hashlib.blake2b(ascii(parts).encode(), digest_size=8).digest()
