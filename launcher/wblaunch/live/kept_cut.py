"""The cut that `--owners` makes at the start, carried over to later editions of the file."""

from collections import Counter
from collections.abc import Mapping

from wbagent.model.network import Network
from wbagent.model.tree import neighbours_in


def with_kept_owners(network: Network, known: Mapping[str, str]) -> Network:
    """Each node has the owner that it is known to have had, and a new one that of its nearest such node.

    New nodes that reach none go to the smallest district.
    """
    neighbours = neighbours_in(network.by_id, ((edge.tail, edge.head) for edge in network.edges))
    owner_of = {name: known[name] for name in network.by_id if name in known}

    def spread(reached: list[str]) -> None:
        for name in reached:
            for peer in neighbours[name]:
                if peer not in owner_of:
                    owner_of[peer] = owner_of[name]
                    reached.append(peer)

    spread(list(owner_of))
    for name in network.by_id:
        if name not in owner_of:
            sizes = Counter(owner_of.values() or known.values())
            owner_of[name] = min(sizes, key=sizes.__getitem__)
            spread([name])
    nodes = (node.model_copy(update={"owner": owner_of[name]}) for name, node in network.by_id.items())
    return network.model_copy(update={"nodes": tuple(nodes)})
