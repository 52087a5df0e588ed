"""The one network that some owners' inputs make together, and the mistakes between them.

Nothing here uses the agents' matching. A *tie* is the two rows of a border between tables. The generator
gives each row its tie's name as its place in the table, and the protocol never looks at that.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from wbagent.model.inputs import DistrictInputs
from wbagent.model.network import Edge
from wbagent.model.view import NO_FLOOR
from wbagent.protocol.epochs.borders import Kind

UNCLEAR = "unclear"
"""Ends the name of a tie whose rows nobody could tell from those of another."""


class Row(NamedTuple):
    """An edge as one owner has it."""

    owner: str
    place: int


class Joined:
    """Nodes are named `owner/node`, since ids may clash. A hidden node has its tie's name."""

    def __init__(self, members: Mapping[str, DistrictInputs]) -> None:
        self._members = members
        self.edges: dict[Row, Edge] = {}
        self.partners: dict[Row, Row] = {}
        self.held: list[Row] = []
        self.hidden: set[str] = set()
        self.mistakes: dict[str, Counter[tuple[Kind, str, int | None]]] = {
            each: Counter() for each in members
        }

    def add_inner(self, owner: str) -> None:
        inputs = self._members[owner]
        for place, edge in enumerate(inputs.edges):
            if edge.tail in inputs.nodes and edge.head in inputs.nodes:
                self._add(Row(owner, place), f"{owner}/{edge.tail}", f"{owner}/{edge.head}")

    def add_borders(self, owner: str, peer: str, is_present: bool) -> None:
        """This owner's side of them."""
        ours = self._ties(owner, peer)
        theirs = self._ties(peer, owner) if is_present else {}
        for tie, rows in ours.items():
            others = theirs.get(tie, {})
            if rows.keys() != others.keys() or tie.endswith(UNCLEAR):
                self.held += rows.values()
                kind: Kind = "ambiguous" if others else "only here"
                self.mistakes[owner].update((kind, peer, row.place) for row in rows.values() if is_present)
                continue
            for key, row in rows.items():
                self.partners[row] = others[key]
                self._add_border(row, others[key], tie)
        lacking = (row for tie, rows in theirs.items() if tie not in ours for row in rows)
        self.mistakes[owner].update(("only there", peer, None) for _ in lacking)

    def edge(self, row: Row) -> Edge:
        return self._members[row.owner].edges[row.place]

    def leaves(self, row: Row) -> bool:
        return self.edge(row).tail in self._members[row.owner].nodes

    def near(self, row: Row) -> str:
        return f"{row.owner}/{self.edge(row).tail if self.leaves(row) else self.edge(row).head}"

    def has_default_lower(self, row: Row) -> bool:
        table = self._members[row.owner].table
        return table is not None and row.place in table.default_lowers

    def _ties(self, owner: str, peer: str) -> dict[str, dict[object, Row]]:
        """In a network file, the edges between two nodes stand or fall together."""
        inputs, ties = self._members[owner], dict[str, dict[object, Row]]()
        seen: Counter[object] = Counter()
        for place, edge in enumerate(inputs.edges):
            if peer in (inputs.beyond.get(edge.tail), inputs.beyond.get(edge.head)):
                sender = owner if edge.tail in inputs.nodes else peer
                tie = inputs.table.places[place] if inputs.table else str(sorted((edge.tail, edge.head)))
                seen[alike := tie if inputs.table else (sender, edge.tail, edge.head, edge.name)] += 1
                ties.setdefault(tie, {})[alike, seen[alike]] = Row(owner, place)
        return ties

    def _add_border(self, row: Row, other: Row, tie: str) -> None:
        if self._members[row.owner].table is None:
            if self.leaves(row):
                self._add(row, self.near(row), self.near(other))
            return
        self.hidden.add(tie)
        tail, head = (self.near(row), tie) if self.leaves(row) else (tie, self.near(row))
        self._add(row, tail, head)
        self.edges[row] = self.edges[row].model_copy(update={"lower": self._lower(row, other)})
        if kind := next(self._faults(row, other), None):
            self.mistakes[row.owner][kind, other.owner, row.place] += 1

    def _add(self, row: Row, tail: str, head: str) -> None:
        self.edges[row] = self.edge(row).model_copy(update={"tail": tail, "head": head})

    def _lower(self, row: Row, other: Row) -> Decimal:
        is_lifted = self.has_default_lower(row) and self.leaves(row) == self.leaves(other)
        return NO_FLOOR * self.edge(row).resolution if is_lifted else self.edge(row).lower_or_default

    def _outflows(self, row: Row, other: Row) -> list[Decimal]:
        """The least and the most that this row lets out of its district. An empty row counts as fixed."""
        lower, upper = self._lower(row, other), self.edge(row).upper
        bounds = [lower, Decimal("inf") if upper is None else max(lower, upper)]
        return bounds if self.leaves(row) else [-bound for bound in reversed(bounds)]

    def _faults(self, row: Row, other: Row) -> Iterator[Kind]:
        """The gravest first."""
        (least, most), (their_least, their_most) = self._outflows(row, other), self._outflows(other, row)
        if least + their_least > 0 or most + their_most < 0:
            yield "no fit"
        edges, are_alike = (self.edge(row), self.edge(other)), self.leaves(row) == self.leaves(other)
        if (edges[0].count or 0) * (edges[1].count or 0) * (1 if are_alike else -1) > 0:
            yield "backwards"
        is_meant = all(edge.lower_or_default < 0 for edge in edges)
        is_driven = any(
            (self.edge(one).count or 0) > 0 and self.edge(bare).count is None and self.has_default_lower(bare)
            for one, bare in ((row, other), (other, row))
        )
        if are_alike and (is_driven or (not is_meant and all(edge.count is None for edge in edges))):
            yield "undirected"
