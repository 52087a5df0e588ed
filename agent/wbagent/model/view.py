"""The local view: all that one node's protocol core is told about the network."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from wbagent.model.network import AlgorithmName, Network
from wbagent.model.tree import Tree


class LocalEdge(NamedTuple):
    number: int
    """The edge's place in the whole network's file, from 0."""
    tail: str
    head: str
    low: int
    high: int | None
    start: int


@dataclass(frozen=True, slots=True)
class LocalView:
    id: str
    supply: int
    edges: tuple[LocalEdge, ...]
    tree: Tree
    algorithm: AlgorithmName

    @property
    def neighbours(self) -> list[str]:
        ends = dict.fromkeys(end for edge in self.edges for end in (edge.tail, edge.head))
        return [end for end in ends if end != self.id]


def local_views(network: Network, ids: Iterable[str]) -> dict[str, LocalView]:
    """The views of these nodes, in one pass over the edges."""
    local = network.local
    edges: dict[str, list[LocalEdge]] = {name: [] for name in ids}
    numbers = local.edge_numbers if local else range(len(network.edges))
    for number, edge in zip(numbers, network.edges, strict=True):
        if ends := [end for end in {edge.tail, edge.head} if end in edges]:
            shared = LocalEdge(number, edge.tail, edge.head, edge.low, edge.high, edge.start)
            for end in ends:
                edges[end].append(shared)
    forest = {local.id: Tree(local.root, local.parent, local.children)} if local else network.forest
    return {
        name: LocalView(name, network.by_id[name].supply, tuple(own), forest[name], network.algorithm)
        for name, own in edges.items()
    }


def fingerprint(network: Network) -> str:
    """Tells one problem from another, and reveals nothing of it. Settings and addresses do not count."""
    if network.local:
        return network.local.network
    supplies = sorted((node.id, node.supply) for node in network.by_id.values())
    edges = [(edge.tail, edge.head, edge.low, edge.high, edge.start) for edge in network.edges]
    return digest(supplies, edges).hex()


def digest(*parts: object) -> bytes:
    """A short hash of text, integers and nests of them that is the same on every host."""
    return hashlib.blake2b(ascii(parts).encode(), digest_size=8).digest()
