"""The sections that mark a split file, which holds one agent's part of a network.

Each keeps what only the whole network could tell that agent.
"""

from collections.abc import Mapping, Sequence

from pydantic import Field

from wbagent.model.edge import Edge
from wbagent.model.tree import Tree
from wbfields import FieldError, Name, Section, Whole


class Local(Section):
    """Marks a file that holds one node's view."""

    id: Name
    root: Name
    parent: Name | None = None
    children: tuple[Name, ...] = ()
    edge_numbers: tuple[Whole, ...] = ()
    network: str
    """The fingerprint of the whole."""
    staged: bool = False
    """Of the whole network: see `Network.needs_stages`."""

    def forest(self, owner_of: Mapping[str, str]) -> dict[str, Tree]:
        return {self.id: Tree(self.root, self.parent, self.children)}

    def check(self, edges: Sequence[Edge], owner_of: Mapping[str, str]) -> None:
        """Raises `FieldError` unless it fits the rest of its file."""
        if self.id not in owner_of:
            raise FieldError(f"there is no node {self.id}", "local", "id")
        _check_numbers(self.edge_numbers, edges, "local")
        for place, edge in enumerate(edges):
            if self.id not in (edge.tail, edge.head):
                raise FieldError(f"this edge does not touch node {self.id}", "edges", place)
        neighbours = {end for edge in edges for end in (edge.tail, edge.head)} - {self.id}
        relatives = [*self.children, *([] if self.parent is None else [self.parent])]
        if not neighbours.issuperset(relatives) or len(set(relatives)) < len(relatives):
            raise FieldError("the parent and the children must be distinct neighbours", "local")
        if (self.parent is None) != (self.root == self.id):
            raise FieldError("every node but the root has a parent", "local")


class District(Section):
    """Marks a file that holds one owner's district, and the far ends of its borders.

    A live agent needs only the id.
    """

    id: Name
    edge_numbers: tuple[Whole, ...] = ()
    network: str | None = None
    staged: bool = False
    parents: dict[Name, Name] = Field(default_factory=dict)
    """In the spanning tree: of the district's nodes, and of their children beyond it."""

    def forest(self, owner_of: Mapping[str, str]) -> dict[str, Tree]:
        """It names no root, which may be deep in another's district."""
        children: dict[str, list[str]] = {name: [] for name, owner in owner_of.items() if owner == self.id}
        for child, parent in sorted(self.parents.items()):
            children.get(parent, []).append(child)
        return {name: Tree("", self.parents.get(name), tuple(below)) for name, below in children.items()}

    def check(self, edges: Sequence[Edge], owner_of: Mapping[str, str]) -> None:
        if self.id not in owner_of.values():
            raise FieldError(f"no node belongs to {self.id}", "district", "id")
        if self.network or self.edge_numbers:
            _check_numbers(self.edge_numbers, edges, "district")
        for place, edge in enumerate(edges):
            if self.id not in (owner_of[edge.tail], owner_of[edge.head]):
                raise FieldError(f"this edge does not touch the district of {self.id}", "edges", place)
        if self.network is None and not self.parents:
            return
        joined = {(edge.tail, edge.head) for edge in edges}
        for child, parent in self.parents.items():
            if (child, parent) not in joined and (parent, child) not in joined:
                raise FieldError(f"no edge joins {child} to {parent}", "district", "parents", child)
        forest = self.forest(owner_of)
        reached = [(name, name) for name, tree in forest.items() if tree.parent not in forest]
        for name, top in reached:
            reached += [(child, top) for child in forest[name].children if child in forest]
        tops = dict(reached)
        if len(tops) < len(forest) or any(tops[a] != tops[b] for a, b in joined if a in tops and b in tops):
            raise FieldError("these do not span the district; split the network again", "district", "parents")


def _check_numbers(numbers: Sequence[int], edges: Sequence[Edge], section: str) -> None:
    if not len(edges) == len(numbers) == len(set(numbers)):
        raise FieldError("there must be one distinct number for each edge", section, "edge_numbers")
    if min(numbers, default=0) < 0:
        raise FieldError("edges are numbered from 0", section, "edge_numbers")
