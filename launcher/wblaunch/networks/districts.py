"""Cuts a network into districts of like size with few edges between them, by METIS."""

from numbers import Integral

from wbagent.errors import InputError, Option
from wbagent.files.netfile import amend
from wbagent.model.network import Network
from wbagent.model.tree import neighbours_in


def with_owners(network: Network, count: int) -> Network:
    """Its nodes then belong to `owner-1` and so on, and have no addresses or keys of their own."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= len(network.by_id):
        cause = (
            f": expected a whole number from 1 to {len(network.by_id):,}, the number of nodes, not {count!r}"
        )
        raise InputError(Option("owners"), cause)
    if network.has_owners:
        raise InputError(Option("owners"), ": this network has owners already")
    if named := next(network.faults.names(), None):
        cause = f": the faults name node {named[0]}, but with owners they act only between those"
        raise InputError(Option("owners"), f"{cause}; remove them, or give the nodes owners in the file")
    owner_of = cut(network, int(count))
    nodes = [
        node.model_copy(update={"owner": owner_of[name], "address": None, "key": None})
        for name, node in network.by_id.items()
    ]
    return amend(network, nodes=nodes)


def cut(network: Network, count: int) -> dict[str, str]:
    """Each node's owner. It depends only on the ids, and on who neighbours whom."""
    import pymetis  # slow to import, and absent from the image

    pairs = ((edge.tail, edge.head) for edge in network.edges if edge.tail != edge.head)
    neighbours = neighbours_in(network.by_id, pairs)
    places = {name: place for place, name in enumerate(neighbours)}
    adjacency = [[places[peer] for peer in peers] for peers in neighbours.values()]
    parts = pymetis.part_graph(count, adjacency=adjacency, recursive=True, options=pymetis.Options(seed=1))
    districts: list[list[str]] = [[] for _ in range(count)]
    for name, part in zip(neighbours, parts.vertex_part, strict=True):
        districts[part].append(name)
    for district in districts:
        if not district:  # METIS may leave one empty where there are few nodes for each
            district.append(max(districts, key=len).pop())
    return {name: f"owner-{number}" for number, names in enumerate(sorted(districts), 1) for name in names}
