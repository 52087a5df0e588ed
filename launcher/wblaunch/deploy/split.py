"""Cuts a network into one file for each node, which holds that node's local view and no more."""

from wbagent.errors import InputError, listed
from wbagent.model.names import stem
from wbagent.model.netfile import dump_network
from wbagent.model.network import Local, Network, Node
from wbagent.model.view import LocalView, fingerprint, local_views


def split(network: Network) -> dict[str, str]:
    """Each file's name and text."""
    if empty := list(network.empty_edges()):
        raise InputError(f"no agent could start: {listed(empty, separator='; ')}")
    if homeless := [name for name, node in network.by_id.items() if node.address is None]:
        raise InputError(
            f"these nodes have no address: {listed(homeless)}; add them with wblaunch convert --hosts"
        )
    whole = fingerprint(network)
    return {
        f"{stem(name)}.yaml": dump_network(_local_network(network, view, whole))
        for name, view in local_views(network, network.by_id).items()
    }


def _local_network(network: Network, view: LocalView, whole: str) -> Network:
    numbers = tuple(edge.number for edge in view.edges)
    neighbours = (Node(id=peer, address=network.by_id[peer].address) for peer in view.neighbours)
    faults = network.faults
    return Network(
        algorithm=network.algorithm,
        # The default round depends on delays elsewhere, which this file will not show.
        round_ms=network.round_length_ms if faults.links else network.round_ms,
        fit=network.fit,
        any_solution=network.any_solution,
        gap=network.gap,
        nodes=(network.by_id[view.id], *neighbours),
        edges=tuple(network.edges[number] for number in numbers),
        faults=faults.felt_by(view.id, view.neighbours),
        local=Local(
            id=view.id, **view.tree._asdict(), edge_numbers=numbers, network=whole, staged=network.is_staged
        ),
    )
