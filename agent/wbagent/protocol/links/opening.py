"""Opens a node's links: to each neighbour one, or several lanes if they share many edges."""

from collections.abc import Iterator

from wbagent.model.district import DistrictView
from wbagent.model.view import LocalView, digest
from wbagent.protocol.links.inner import InnerLink
from wbagent.protocol.links.ledger import End, Ledger
from wbagent.protocol.links.link import AT_RESOLUTION, Agenda, Link, LinkName
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.packet import EDGES_PER_LINK, EDGES_PER_STAGED_LINK, ConfigDigest


class Addresses:
    """Where the neighbours of a district's nodes are. Links are named by numbers, which reveal no id."""

    def __init__(self, view: DistrictView) -> None:
        self.owner = view.id
        self.places = {node.id: place for place, node in enumerate(view.nodes)}
        self.borders = {
            pair: (owner, number)
            for owner, pairs in view.borders.items()
            for number, pair in enumerate(pairs)
        }
        """For one of its nodes and a neighbour beyond it: that one's owner, and their border's number."""

    def inner_name(self, node: str, peer: str, lane: int) -> LinkName:
        own, other = self.places[node], self.places[peer]
        return LinkName(f"{self.owner}\n{min(own, other)} {max(own, other)} {lane}".encode(), own < other)

    def border_name(self, node: str, peer: str, lane: int) -> LinkName:
        owner, number = self.borders[node, peer]
        return LinkName(digest(sorted((self.owner, owner)), number, lane), self.owner < owner)


def open_links(
    view: LocalView,
    ledger: Ledger,
    incarnation: Incarnation,
    timing: Timing,
    agenda: Agenda,
    outbox: list[InnerLink],
    addresses: Addresses | None,
) -> Iterator[Link]:
    """`addresses` is None for a node that runs by itself."""
    shared: dict[str, list[End]] = {}
    for end in ledger.ends:
        shared.setdefault(end.peer, []).append(end)
    children = set(view.tree.children)
    for relative in filter(None, (view.tree.parent, *view.tree.children)):
        shared.setdefault(relative, [])  # live neighbours need not share an edge
    width = EDGES_PER_STAGED_LINK if view.goal else EDGES_PER_LINK
    for peer, ends in shared.items():
        lanes = [ends[first : first + width] for first in range(0, max(1, len(ends)), width)]
        if addresses and peer in addresses.places:
            for lane, own in enumerate(lanes):
                name = addresses.inner_name(view.id, peer, lane)
                yield InnerLink(peer, lane, own, name, incarnation, timing.usual, outbox)
            continue
        parent = peer if peer == view.tree.parent else view.id if peer in children else None
        edges = incarnation.digest_edges([end.edge for end in ends])
        config = ConfigDigest(_method(view), edges, digest(view.tree.root, parent))
        for lane, own in enumerate(lanes):
            if addresses:
                name = addresses.border_name(view.id, peer, lane)
                timers = timing.between(addresses.owner, addresses.borders[view.id, peer][0])
            else:
                name, timers = LinkName(digest(edges, lane), view.id < peer), timing.between(view.id, peer)
            yield Link(peer, lane, own, name, config, incarnation, timers, agenda)


def _method(view: LocalView) -> str:
    method: str = view.algorithm
    if goal := view.goal:
        gap = f", gap {float(goal.gap):g}" if goal.gap else ""
        method += ", any solution" if goal.any_solution else f", {goal.fit}{gap}"
    return method if view.resolution == 1 else f"{method}{AT_RESOLUTION}{view.resolution:f}"
