"""One node's part of an epoch's problem: what it states in its joins, and the local view that they give."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Any, Literal, NamedTuple

from wbagent.model.cost_function import Fit
from wbagent.model.inputs import NO_LIMIT, Limit, NodeInputs
from wbagent.model.resolution import WHOLE
from wbagent.model.tree import Tree
from wbagent.model.view import Flag, LocalEdge, LocalView
from wbagent.protocol.epochs import edge_specs
from wbagent.protocol.messages.capabilities import FIT, INCOMING, RESOLUTION, Capabilities
from wbagent.protocol.messages.live import EdgeEntry, EdgeSpec, Join, LastFlow

FIT_FLAGS = {"squares": Flag.SQUARES, "absolute": Flag.ABSOLUTE}


class EdgeId(NamedTuple):
    """Names an edge across edits and epochs."""

    tail: str
    head: str
    key: bytes


class Known(NamedTuple):
    """What a node remembers of an edge between epochs."""

    number: int | None
    last: LastFlow | None


Edges = dict[EdgeId, Known]
"""All that a node knows of: its own in the order of its file, then those that enter it."""


class Difference(NamedTuple):
    """A way in which a neighbour may mean another problem than this node does."""

    subject: Literal["fit", "resolution", "incoming", "unit", "table"]
    """`incoming` is for a tail that cannot be told of a limit, and whose edge exceeds it. `table` is for two
    owners of which only one has its own table."""
    peer: str
    theirs: str = ""


class Exclusion(NamedTuple):
    """An edge whose bounds have no flow in common with its head's limit."""

    edge: EdgeId
    bounds: Limit
    limit: Limit


class Subproblem:
    """A node's edges in one epoch, with their bounds and starts. Those to absent neighbours are held."""

    def __init__(
        self,
        inputs: NodeInputs,
        present: Mapping[str, Capabilities],
        known: Edges,
        limits: Mapping[str, Limit],
    ) -> None:
        """`present` has the neighbours that take part, and what each can do."""
        self._inputs, self._present = inputs, present
        self.differences: list[Difference] = []
        self.exclusions: list[Exclusion] = []
        self.limits = {head: limit for head, limit in limits.items() if head in inputs.neighbours}
        """As each head last told us. A held edge keeps to the limit of its absent head."""
        self._own_limits = dict(inputs.incoming)
        self._spec = {EdgeId(inputs.id, head, key): stated for head, key, stated in edge_specs.stated(inputs)}
        self.edges: Edges = {
            edge: Known(stated.number, known[edge].last if edge in known else None)
            for edge, stated in self._spec.items()
        }
        self.edges |= {edge: kept for edge, kept in known.items() if edge.tail in inputs.neighbours}
        self._places: dict[EdgeId, int] = {}
        self.held: dict[EdgeId, int] = {}
        self._starts: dict[EdgeId, int] = {}

    def heading(self, join: Join, peer: str) -> Join:
        """With what this node says to that neighbour in every part."""
        least, most = self._own_limits.get(peer, NO_LIMIT)
        return join._replace(least=least, most=most)

    def entries(self) -> dict[str, list[EdgeEntry]]:
        """For the join to each present neighbour: our edges to it, and the last flows between us."""
        entries: dict[str, list[EdgeEntry]] = {peer: [] for peer in self._present}
        for edge, kept in self.edges.items():
            if (peer := self._peer(edge)) in entries:
                last = kept.last if self._reads_flows(peer) else None
                if last or edge in self._spec:
                    entries[peer].append(EdgeEntry(edge.key, self._spec.get(edge), last))
        return entries

    def catch_up(self, known: Edges) -> None:
        """The epoch before has just had its answer. Edges to absent neighbours are held at its flows.

        The others stay, since their last flows are already in the joins.
        """
        for edge, kept in self.edges.items():
            if edge in known and self._peer(edge) not in self._present:
                self.edges[edge] = kept._replace(last=known[edge].last)

    def settle(self, joins: Mapping[str, tuple[Join, list[Any]]], tree: Tree) -> LocalView:
        """Takes in the heading and the entries of every neighbour's join. It is called once."""
        inputs, told = self._inputs, self.edges
        self.edges = {edge: kept for edge, kept in told.items() if edge.tail not in self._present}
        fits = {inputs.id: inputs.goal.fit}
        for peer, (heading, theirs) in joins.items():
            fits[peer] = heading.fit
            self._read(peer, heading, theirs, told)
        edges, supply = self._lay_out(fits)
        return LocalView(
            inputs.id,
            0 if inputs.open else supply,
            tuple(edges),
            tree,
            "gradient",
            inputs.open,
            inputs.goal._replace(is_steady=True),
            reduce(or_, self._flags(fits)),
            resolution=inputs.resolution,
        )

    def flows(self, found: Mapping[int, int]) -> dict[EdgeId, int]:
        """Of every edge, given the core's flows by their places in the local view."""
        held = self.held
        return {edge: held[edge] if edge in held else found[self._places[edge]] for edge in self.edges}

    def _peer(self, edge: EdgeId) -> str:
        return edge.head if edge.tail == self._inputs.id else edge.tail

    def _reads_flows(self, peer: str) -> bool:
        """One that does not compare resolutions would take our steps for whole units, and keep them."""
        return self._inputs.resolution == 1 or peer not in self._present or RESOLUTION in self._present[peer]

    def _read(self, peer: str, heading: Join, theirs: list[EdgeEntry], told: Edges) -> None:
        """Each edge starts from the newer of the two last flows that its ends have just told each other."""
        is_alike = Decimal(heading.resolution) == self._inputs.resolution
        if not is_alike:
            self.differences.append(Difference("resolution", peer, heading.resolution))
        if heading.fit != self._inputs.goal.fit:
            self.differences.append(Difference("fit", peer, heading.fit))
        self.limits.pop(peer, None)
        if is_alike and (limit := Limit(heading.least, heading.most)) != NO_LIMIT:
            self.limits[peer] = limit
        for key, stated, last in theirs:
            edge = EdgeId(peer, self._inputs.id, key) if stated else EdgeId(self._inputs.id, peer, key)
            if stated:
                self._spec[edge] = stated
            if edge in self._spec:
                ours = told[edge].last if edge in told else None
                newer = max(filter(None, (ours, last)), default=None) if self._reads_flows(peer) else last
                self._starts[edge] = newer.flow if newer else self._spec[edge].start
                self.edges[edge] = Known(self._spec[edge].number, newer if is_alike else ours)

    def _lay_out(self, fits: Mapping[str, Fit]) -> tuple[list[LocalEdge], int]:
        """The core's edges, and the supply with the held flows in it."""
        node, supply = self._inputs.id, self._inputs.supply
        unlike = {each.peer for each in self.differences if each.subject == "resolution"}
        edges: list[LocalEdge] = []
        # Both ends of a link must list its edges in the same order: by tail, and then as the tail does.
        for edge, (_, last) in sorted(self.edges.items(), key=lambda item: item[0].tail):
            peer, place = self._peer(edge), len(edges)
            if edge not in self._spec:  # its tail is absent
                self.held[edge] = self._own_limits.get(peer, NO_LIMIT).nearest(last.flow if last else 0)
                supply += self.held[edge]
                continue
            spec = self._spec[edge] if peer in unlike else self._narrowed(edge)
            tail, head = edge.tail, edge.head
            if peer == node or peer in self._present:
                self._places[edge] = place
                start = self._starts.get(edge, last.flow if last and self._reads_flows(peer) else spec.start)
            else:  # it is part of the supply, and stays as a fixed loop only so that its cost is counted
                start = self.held[edge] = edge_specs.within(spec, last.flow if last else 0)
                spec, head, supply = spec._replace(low=start, high=start), node, supply - start
            resolution = WHOLE if peer in unlike else self._inputs.resolution  # any will do that both take
            edges.append(edge_specs.local_edge(place, tail, head, spec, start, fits[tail], resolution))
        return edges, supply

    def _narrowed(self, edge: EdgeId) -> EdgeSpec:
        """The tail's spec within the head's limit, which both ends work out alike."""
        spec, peer = self._spec[edge], self._peer(edge)
        limit = (self.limits if edge.tail == self._inputs.id else self._own_limits).get(peer, NO_LIMIT)
        narrowed = edge_specs.narrowed(spec, limit)
        if narrowed != spec and edge.tail == peer and INCOMING not in self._present[peer]:
            if Difference("incoming", peer) not in self.differences:
                self.differences.append(Difference("incoming", peer))
            return spec
        if edge_specs.excludes(limit, spec):
            self.exclusions.append(Exclusion(edge, Limit(spec.low, spec.high), limit))
        return narrowed

    def _flags(self, fits: Mapping[str, Fit]) -> Iterator[int]:
        """A fit matters only at a node with counts, which the root learns from these flags.

        A node that lacks the capability `fit` objects to any neighbour with another. So its neighbours set
        the flag for it, and for whatever counts may lie behind it.
        """
        inputs = self._inputs
        yield Flag.HOLDS * (len(self._present) < len(inputs.neighbours))
        yield Flag.DISPUTED * any(each.subject != "fit" for each in self.differences)
        yield Flag.VOID * (bool(self.exclusions) or any(not e.allows(e.low) for e in inputs.step_edges))
        yield Flag.REMEMBERED * any(self.edges[edge].last for edge in self._places)
        yield FIT_FLAGS[inputs.goal.fit] * any(edge.count is not None for edge in inputs.edges)
        for peer, capabilities in self._present.items():
            yield FIT_FLAGS[fits[peer]] * (FIT not in capabilities)
