"""The links that belong to the spanning tree."""

from typing import NamedTuple, Self

from wbagent.model.tree import Tree
from wbagent.protocol.links.link import Link


class TreeLinks(NamedTuple):
    """A node's links to its parent and its children. The root has no parent."""

    parent: Link | None
    children: dict[Link, None]

    @classmethod
    def of(cls, tree: Tree, links: list[Link]) -> Self:
        first_lanes = {link.peer: link for link in links if link.lane == 0}
        parent = None if tree.parent is None else first_lanes[tree.parent]
        return cls(parent, {first_lanes[child]: None for child in tree.children})
