"""The nodes where flow may enter and leave a network that is part of a larger one."""

from collections import defaultdict
from collections.abc import Iterable

from wbagent.model.network import Network
from wbagent.model.node import STOCK


def loose_ends(pairs: Iterable[tuple[str, str]]) -> set[str]:
    """The nodes that have one neighbour, or only edges in, or only edges out. A loop leads nowhere.

    A tank is none of them, since its level accounts for what it keeps.
    """
    heads: defaultdict[str, set[str]] = defaultdict(set)
    tails: defaultdict[str, set[str]] = defaultdict(set)
    for tail, head in pairs:
        if tail != head:
            heads[tail].add(head)
            tails[head].add(tail)
    through = {name for name in heads.keys() & tails.keys() if len(heads[name] | tails[name]) > 1}
    tanks = {STOCK, *tails[STOCK]} if STOCK in tails else set()
    return (heads.keys() | tails.keys()) - through - tanks


def open_ends(network: Network) -> list[str]:
    """The nodes that the option `open_ends` would open. One that states a supply is meant to balance."""
    ends = loose_ends((edge.tail, edge.head) for edge in network.edges)
    return [name for name, node in network.by_id.items() if name in ends and not (node.open or node.supply)]


def dead_ends(network: Network) -> list[str]:
    """The closed nodes with no supply whose edges all run in, or all run out, so that nothing can pass."""
    edges = [edge for edge in network.edges if edge.tail != edge.head]
    one_way = {edge.tail for edge in edges} ^ {edge.head for edge in edges}
    backwards = {end for edge in edges if edge.lower and edge.low < 0 for end in (edge.tail, edge.head)}
    return [name for name in open_ends(network) if name in one_way and name not in backwards]
