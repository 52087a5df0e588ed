"""One epoch at one node: the joins, then a core of its own, then the answer."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import Literal, NamedTuple

from wbagent.errors import PacketError
from wbagent.model.cost_function import Fit
from wbagent.model.incoming import NO_LIMIT, Limit
from wbagent.model.inputs import NodeInputs
from wbagent.model.resolution import WHOLE
from wbagent.model.tree import Tree
from wbagent.model.view import Flag, LocalEdge, LocalView
from wbagent.protocol.core import Core
from wbagent.protocol.epochs import edge_specs
from wbagent.protocol.epochs.failure_detector import FailureDetector
from wbagent.protocol.epochs.join_exchange import JoinExchange
from wbagent.protocol.epochs.messages import (
    EdgeEntry,
    EdgeSpec,
    EpochName,
    EpochUpdate,
    Join,
    JoinAck,
    LastFlow,
    LivePacket,
)
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.packet import EDGES_PER_STAGED_LINK, Update, reads_extensions
from wbagent.protocol.termination.verdict import Verdict

_FIT_FLAGS = {"squares": Flag.SQUARES, "absolute": Flag.ABSOLUTE}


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

    subject: Literal["fit", "resolution", "incoming"]
    """The last is for a tail of a release that cannot be told of a limit, and whose edge exceeds it."""
    peer: str
    theirs: str = ""


class Exclusion(NamedTuple):
    """An edge whose bounds have no flow in common with its head's limit."""

    edge: EdgeId
    bounds: Limit
    limit: Limit


class Answer(NamedTuple):
    """An epoch's verdict, with this node's part of the flows and of the proof."""

    epoch: EpochName
    verdict: Verdict
    inputs: NodeInputs
    """The inputs with which this node entered the epoch."""
    edges: Edges
    """With the last flows that the epoch started from."""
    flows: dict[EdgeId, int]
    held: list[str]
    balance: int
    side: int
    price: Fraction | None
    limits: dict[str, Limit]
    """Those of the heads of this node's edges."""
    exclusions: list[Exclusion]


class Epoch:
    """One run from the last balanced flows, among the members that were present when each entered it."""

    def __init__(
        self,
        name: EpochName,
        parent: str | None,
        inputs: NodeInputs,
        present: Mapping[str, FailureDetector],
        known: Edges,
        limits: Mapping[str, Limit],
        incarnation: int,
        timing: Timing,
    ) -> None:
        self.name = name
        self.inputs = inputs
        self.incarnations = {
            peer: detector.incarnation
            for peer, detector in present.items()
            if detector.incarnation is not None
        }
        self.core: Core | None = None
        self.differences: list[Difference] = []
        self.limits = {head: limit for head, limit in limits.items() if head in inputs.neighbours}
        """As each head last told us. A held edge keeps to the limit of its absent head."""
        self._own_limits = dict(inputs.incoming)
        self._exclusions: list[Exclusion] = []
        self.deadline_us: int | None = 0
        self.parent, self._incarnation, self._timing = parent, incarnation, timing
        self._spec = {EdgeId(inputs.id, head, key): stated for head, key, stated in edge_specs.stated(inputs)}
        self.edges: Edges = {
            edge: Known(stated.number, known[edge].last if edge in known else None)
            for edge, stated in self._spec.items()
        }
        self.edges |= {edge: kept for edge, kept in known.items() if edge.tail in inputs.neighbours}
        entries: dict[str, list[EdgeEntry]] = {peer: [] for peer in present}
        for edge, kept in self.edges.items():
            if (peer := self._peer(edge)) in entries:
                last = kept.last if self._reads_flows(peer) else None
                if last or edge in self._spec:
                    entries[peer].append(EdgeEntry(edge.key, self._spec.get(edge), last))
        self._exchanges = {}
        for peer, detector in present.items():
            heading = Join(
                incarnation, self.incarnations[peer], name, peer == parent, inputs.goal.fit, None, 0, 0, 0, ()
            )
            least, most = self._own_limits.get(peer, NO_LIMIT)
            heading = heading._replace(resolution=f"{inputs.resolution:f}", least=least, most=most)
            detector.timer.note_arrival(detector.quality.arrival)
            detector.timer.is_closing = False
            self._exchanges[peer] = JoinExchange(heading, entries[peer], detector.timer)
        self._busy = dict(self._exchanges)
        self._awaited = set(present)
        self._early: dict[tuple[str, int], Update[object]] = {}
        """The newest update on each link, until there is a core to take it."""
        self._places: dict[EdgeId, int] = {}
        self._held: dict[EdgeId, int] = {}
        self._starts: dict[EdgeId, int] = {}

    def hear(self, sender: str, packet: Join | JoinAck | EpochUpdate, now_us: int) -> None:
        exchange = self._exchanges[sender]
        if not isinstance(packet, EpochUpdate):
            exchange.hear(packet)
            self._busy[sender] = exchange
            if exchange.is_complete:
                self._awaited.discard(sender)
        elif self.core:
            self.core.receive(sender, packet.update, now_us)
        elif 0 <= packet.update.lane * EDGES_PER_STAGED_LINK <= len(exchange.ours) + len(exchange.theirs):
            self._early[sender, packet.update.lane] = packet.update  # type: ignore[assignment]

    def poll(self, now_us: int, decided: tuple[EpochName, Verdict] | None) -> list[tuple[str, LivePacket]]:
        packets: list[tuple[str, LivePacket]] = []
        self.deadline_us = None
        for peer, exchange in list(self._busy.items()):
            exchange.heading = exchange.heading._replace(decided=decided)
            packets += [(peer, packet) for packet in exchange.poll(now_us)]
            self.deadline_us = earliest(self.deadline_us, exchange.due_us)
            if exchange.due_us is None:
                del self._busy[peer]
        if self.core is None and not self._awaited:
            self._start(now_us)
        if self.core:
            updates = self.core.poll(now_us)
            packets += [
                (peer, EpochUpdate(self.name, update))
                for peer, update in updates
                if isinstance(update, Update)
            ]
            self.deadline_us = earliest(self.deadline_us, self.core.deadline_us)
        return packets

    def awaited(self) -> list[str]:
        """The neighbours whose joins are missing or who lack ours, or else those that the core waits for."""
        joining = sorted(self._awaited | self._busy.keys())
        return joining if joining or self.core is None else self.core.awaited()

    def catch_up(self, known: Edges) -> None:
        """The epoch before has just had its answer. Edges to absent neighbours are held at its flows.

        The others stay, since their last flows are already in the joins.
        """
        assert self.core is None
        for edge, kept in self.edges.items():
            if edge in known and self._peer(edge) not in self.incarnations:
                self.edges[edge] = kept._replace(last=known[edge].last)

    def answer(self, verdict: Verdict) -> Answer:
        """Any member's verdict will do. An epoch loses no state, so nothing moves once it is consistent."""
        core = self.core
        assert core is not None
        procedure, found = core.procedure, core.flows()
        flows = {
            edge: self._held[edge] if edge in self._held else found[self._places[edge]] for edge in self.edges
        }
        held = sorted(self.inputs.neighbours - self.incarnations.keys())
        balance = core.ledger.balance
        return Answer(
            self.name,
            verdict,
            self.inputs,
            self.edges,
            flows,
            held,
            balance,
            procedure.side,
            None if verdict.cost is None else procedure.price,
            self.limits,
            self._exclusions,
        )

    def _peer(self, edge: EdgeId) -> str:
        return edge.head if edge.tail == self.inputs.id else edge.tail

    def _reads_flows(self, peer: str) -> bool:
        """An earlier release would take our steps for whole units, and keep them."""
        is_earlier = peer in self.incarnations and not reads_extensions(self.incarnations[peer])
        return self.inputs.resolution == 1 or not is_earlier

    def _start(self, now_us: int) -> None:
        """With all joins in, the node knows its local view."""
        inputs, children, fits = self.inputs, [], {self.inputs.id: self.inputs.goal.fit}
        told = self.edges
        self.edges = {edge: kept for edge, kept in told.items() if edge.tail not in self.incarnations}
        for peer, exchange in self._exchanges.items():
            assert exchange.their_heading is not None
            fits[peer] = exchange.their_heading.fit
            if exchange.their_heading.you_are_parent and peer != self.parent:
                children.append(peer)
            self._read(peer, exchange.their_heading, exchange.theirs, told)
        edges, supply = self._lay_out(fits)
        view = LocalView(
            inputs.id,
            0 if inputs.open else supply,
            tuple(edges),
            Tree("", self.parent, tuple(children)),
            "gradient",
            inputs.open,
            inputs.goal._replace(is_steady=True),
            reduce(or_, self._flags(fits)),
            resolution=inputs.resolution,
        )
        self._run(view, now_us)

    def _read(self, peer: str, heading: Join, theirs: list[EdgeEntry], told: Edges) -> None:
        """Each edge starts from the newer of the two last flows that its ends have just told each other."""
        is_alike = Decimal(heading.resolution) == self.inputs.resolution
        if not is_alike:
            self.differences.append(Difference("resolution", peer, heading.resolution))
        if heading.fit != self.inputs.goal.fit:
            self.differences.append(Difference("fit", peer, heading.fit))
        self.limits.pop(peer, None)
        if is_alike and (limit := Limit(heading.least, heading.most)) != NO_LIMIT:
            self.limits[peer] = limit
        for key, stated, last in theirs:
            edge = EdgeId(peer, self.inputs.id, key) if stated else EdgeId(self.inputs.id, peer, key)
            if stated:
                self._spec[edge] = stated
            if edge in self._spec:
                ours = told[edge].last if edge in told else None
                newer = max(filter(None, (ours, last)), default=None) if self._reads_flows(peer) else last
                self._starts[edge] = newer.flow if newer else self._spec[edge].start
                self.edges[edge] = Known(self._spec[edge].number, newer if is_alike else ours)

    def _lay_out(self, fits: Mapping[str, Fit]) -> tuple[list[LocalEdge], int]:
        """The core's edges, and the supply with the held flows in it."""
        node, supply = self.inputs.id, self.inputs.supply
        unlike = {each.peer for each in self.differences if each.subject == "resolution"}
        edges: list[LocalEdge] = []
        # Both ends of a link must list its edges in the same order: by tail, and then as the tail does.
        for edge, (_, last) in sorted(self.edges.items(), key=lambda item: item[0].tail):
            peer, place = self._peer(edge), len(edges)
            if edge not in self._spec:  # its tail is absent
                self._held[edge] = self._own_limits.get(peer, NO_LIMIT).nearest(last.flow if last else 0)
                supply += self._held[edge]
                continue
            spec = self._spec[edge] if peer in unlike else self._narrowed(edge)
            tail, head = edge.tail, edge.head
            if peer == node or peer in self.incarnations:
                self._places[edge] = place
                start = self._starts.get(edge, last.flow if last and self._reads_flows(peer) else spec.start)
            else:  # it is part of the supply, and stays as a fixed loop only so that its cost is counted
                start = self._held[edge] = edge_specs.within(spec, last.flow if last else 0)
                spec, head, supply = spec._replace(low=start, high=start), node, supply - start
            resolution = WHOLE if peer in unlike else self.inputs.resolution  # any will do that both take
            edges.append(edge_specs.local_edge(place, tail, head, spec, start, fits[tail], resolution))
        return edges, supply

    def _narrowed(self, edge: EdgeId) -> EdgeSpec:
        """The tail's spec within the head's limit, which both ends work out alike."""
        spec, peer = self._spec[edge], self._peer(edge)
        limit = (self.limits if edge.tail == self.inputs.id else self._own_limits).get(peer, NO_LIMIT)
        narrowed = edge_specs.narrowed(spec, limit)
        if narrowed != spec and edge.tail == peer and not reads_extensions(self.incarnations[peer]):
            if Difference("incoming", peer) not in self.differences:
                self.differences.append(Difference("incoming", peer))
            return spec
        if edge_specs.excludes(limit, spec):
            self._exclusions.append(Exclusion(edge, Limit(spec.low, spec.high), limit))
        return narrowed

    def _flags(self, fits: Mapping[str, Fit]) -> Iterator[int]:
        """A fit matters only at a node with counts, which the root learns from these flags.

        An earlier release sets no such flag, but objects to any neighbour with another fit. So its neighbours
        set the flag for it, and for whatever counts may lie behind it.
        """
        inputs = self.inputs
        yield Flag.HOLDS * (len(self.incarnations) < len(inputs.neighbours))
        yield Flag.DISPUTED * any(each.subject != "fit" for each in self.differences)
        yield Flag.VOID * (bool(self._exclusions) or any(not e.allows(e.low) for e in inputs.step_edges))
        yield Flag.REMEMBERED * any(self.edges[edge].last for edge in self._places)
        yield _FIT_FLAGS[inputs.goal.fit] * any(edge.count is not None for edge in inputs.edges)
        for peer, incarnation in self.incarnations.items():
            yield _FIT_FLAGS[fits[peer]] * (not reads_extensions(incarnation))

    def _run(self, view: LocalView, now_us: int) -> None:
        core = self.core = Core(view, self._timing, self._incarnation)
        core.assume_met(self.incarnations)
        for link in core.links:
            link.timer = self._exchanges[link.peer].timer
        for (sender, _), update in self._early.items():
            with suppress(PacketError):
                core.receive(sender, update, now_us)
        self._early.clear()
