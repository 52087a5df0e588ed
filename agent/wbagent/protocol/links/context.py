"""What the parts of one node's protocol share."""

from typing import NamedTuple, Self

from wbagent.model.tree import Tree
from wbagent.model.view import LocalView
from wbagent.protocol.links.checksum import LinkChecksum
from wbagent.protocol.links.inner import InnerLink
from wbagent.protocol.links.ledger import Ledger
from wbagent.protocol.links.link import Agenda, Link
from wbagent.protocol.links.opening import Addresses, open_links
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation


class TreeLinks(NamedTuple):
    """A node's links to its parent and its children. The root has no parent."""

    parent: Link | None
    children: dict[Link, None]

    @classmethod
    def of(cls, tree: Tree, links: list[Link]) -> Self:
        first_lanes = {link.peer: link for link in links if link.lane == 0}
        parent = None if tree.parent is None else first_lanes[tree.parent]
        return cls(parent, {first_lanes[child]: None for child in tree.children})


class NodeContext:
    """A node's ledger, links and checksum, and the marks of what must be sent or saved."""

    def __init__(
        self, view: LocalView, timing: Timing, incarnation: Incarnation, addresses: Addresses | None = None
    ) -> None:
        self.view = view
        self.timing = timing
        self.ledger = Ledger(view)
        self.agenda: Agenda = {}
        self.outbox: list[InnerLink] = []
        self.links = list(
            open_links(view, self.ledger, incarnation, timing, self.agenda, self.outbox, addresses)
        )
        self.link_of = {end: link for link in self.links for end in link.ends}
        self.tree_links = TreeLinks.of(view.tree, self.links)
        self.checksum = LinkChecksum(self.links)
        self.unsynced = set(self.links)
        """The links whose totals have come neither from the neighbour nor from disk, and may be forgotten."""
        self.unsaved = False
        """A part has changed something that it must not forget in a crash."""

    def note_changes(self) -> None:
        if changed := self.ledger.changed:
            self.checksum.outdate(map(self.link_of.__getitem__, changed))
            changed.clear()
            self.unsaved = True

    def announce_to_all(self) -> None:
        for link in self.links:
            link.announce()
