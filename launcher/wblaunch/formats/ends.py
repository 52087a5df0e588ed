"""The nodes where flow may enter and leave a network that is part of a larger one."""

from wbagent.model.network import Network
from wblaunch.formats.assembly.opening import loose_ends


def open_ends(network: Network) -> list[str]:
    """The nodes that the option `open_ends` would open. One that states a supply is meant to balance."""
    ends = loose_ends((edge.tail, edge.head) for edge in network.edges)
    return [name for name, node in network.by_id.items() if name in ends and not (node.open or node.supply)]


def dead_ends(network: Network) -> list[str]:
    """The closed nodes with no supply whose edges all run in, or all run out, so that nothing can pass."""
    edges = [edge for edge in network.edges if edge.tail != edge.head]
    one_way = {edge.tail for edge in edges} ^ {edge.head for edge in edges}
    backwards = {end for edge in edges if edge.low < 0 for end in (edge.tail, edge.head)}
    return [name for name in open_ends(network) if name in one_way and name not in backwards]
