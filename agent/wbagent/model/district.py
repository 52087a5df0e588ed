"""The district view: all that an owner's protocol is told about the network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from wbagent.model.network import Network
from wbagent.model.view import Goal, LocalView, local_views


@dataclass(frozen=True, slots=True)
class DistrictView:
    """An owner's nodes, which all have the same settings, and its borders."""

    id: str
    nodes: tuple[LocalView, ...]
    borders: dict[str, list[tuple[str, str]]]
    """By neighbouring owner, each node of ours with a neighbour of its there. Both list them in one order."""

    @property
    def algorithm(self) -> str:
        return self.nodes[0].algorithm

    @property
    def goal(self) -> Goal | None:
        return self.nodes[0].goal

    @property
    def resolution(self) -> Decimal:
        return self.nodes[0].resolution

    @property
    def neighbours(self) -> list[str]:
        return list(self.borders)


def agent_views(network: Network, ids: Iterable[str]) -> Mapping[str, LocalView | DistrictView]:
    """What each of these agents is told: a node's view, or in a network with owners a district's."""
    return district_views(network, ids) if network.has_owners else local_views(network, ids)


def district_views(network: Network, ids: Iterable[str]) -> dict[str, DistrictView]:
    districts, owner_of = {owner: network.districts[owner] for owner in ids}, network.owner_of
    views = local_views(network, (name for nodes in districts.values() for name in nodes))
    found = {}
    for owner, names in districts.items():
        borders: dict[str, list[tuple[str, str]]] = {}
        pairs = ((name, peer) for name in names for peer in views[name].neighbours if owner_of[peer] != owner)
        for pair in sorted(pairs, key=sorted):
            borders.setdefault(owner_of[pair[1]], []).append(pair)
        # The root may be deep in another district, so its id is not for neighbours to compare.
        nodes = (replace(views[name], tree=views[name].tree._replace(root="")) for name in names)
        found[owner] = DistrictView(owner, tuple(nodes), dict(sorted(borders.items())))
    return found
