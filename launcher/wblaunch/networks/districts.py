"""Cuts a network into districts of like size with few edges between them, by METIS."""

from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Integral

from wbagent.errors import InputError, Message, Option
from wbagent.files.netfile import amend
from wbagent.model.network import Network, Owner
from wbagent.model.tree import neighbours_in

_OPTION = Option("owners")
_FEW = 8
"""Nodes to a district. METIS has been seen to leave one empty at up to 2."""


def with_owners(network: Network, count: int) -> Network:
    """Its nodes then belong to `owner-1` and so on. Each owner has the first address among its nodes."""
    if network.part:
        raise InputError(_OPTION, ": this holds only one agent's view; give the whole network")
    if network.has_owners:
        raise InputError(_OPTION, ": this network has owners already")
    require_count(count, len(network.by_id))
    if named := next(network.faults.names(), None):
        cause = f": the faults name node {named[0]}, but with owners they act only between those"
        raise InputError(_OPTION, f"{cause}; remove them, or give the nodes owners in the file")
    owner_of = cut(network, int(count))
    if clash := min(network.by_id.keys() & owner_of.values(), default=None):
        raise InputError(_OPTION, f": a node is called {clash}, as an owner would be; rename the node")
    nodes = [
        node.model_copy(update={"owner": owner_of[name], "address": None, "key": None})
        for name, node in network.by_id.items()
    ]
    addresses = {owner_of[node.id]: node.address for node in reversed(network.nodes) if node.address}
    owners = [
        Owner(id=name, address=addresses[name])
        for name in dict.fromkeys(owner_of.values())
        if name in addresses
    ]
    return amend(network, nodes=nodes, owners=owners)


def require_count(count: object, nodes: int) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= nodes:
        cause = f": expected a whole number from 1 to {nodes:,}, the number of nodes, not {count!r}"
        raise InputError(_OPTION, cause)


def dropped_by_owners(network: Network) -> Iterator[str]:
    """The notes on what `with_owners` leaves out."""
    if any(node.address for node in network.nodes):
        yield Message(_OPTION, " gives each owner the first address among its nodes, and leaves out the rest")
    if network.public_keys:
        yield Message(_OPTION, " leaves out the nodes' keys, since only owners have agents")


def cut(network: Network, count: int) -> dict[str, str]:
    """Each node's owner. It depends only on the ids, and on who neighbours whom."""
    pairs = ((edge.tail, edge.head) for edge in network.edges if edge.tail != edge.head)
    neighbours = neighbours_in(network.by_id, pairs)
    districts = sorted(_districts(list(neighbours), neighbours, count))
    return {name: f"owner-{number}" for number, names in enumerate(districts, 1) for name in names}


def _districts(names: list[str], neighbours: Mapping[str, list[str]], count: int) -> list[list[str]]:
    """Where districts are tiny, METIS may leave a side of a bisection empty, and then writes on stdout.

    So it is asked for all of them at once only where they are not. Otherwise each side gets its exact share.
    """
    import pymetis  # slow to import, and absent from the image

    if count == 1:
        return [sorted(names)]
    places = {name: place for place, name in enumerate(names)}
    adjacency = [[places[peer] for peer in neighbours[name] if peer in places] for name in names]
    metis = partial(pymetis.part_graph, adjacency=adjacency, recursive=True, options=pymetis.Options(seed=1))
    if len(names) >= _FEW * count:
        districts: list[list[str]] = [[] for _ in range(count)]
        for name, part in zip(names, metis(count).vertex_part, strict=True):
            districts[part].append(name)
        if all(districts):
            return districts
    half = count // 2
    sides = metis(2, tpwgts=[half / count, 1 - half / count]).vertex_part
    names, size = sorted(names, key=lambda name: sides[places[name]]), len(names) * half // count
    return _districts(names[:size], neighbours, half) + _districts(names[size:], neighbours, count - half)
