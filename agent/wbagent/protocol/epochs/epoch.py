"""One epoch at one node: the openings, then a core of its own, then the answer."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from wbagent.errors import PacketError
from wbagent.model.brief import Brief
from wbagent.model.tree import Tree
from wbagent.model.view import LocalEdge, LocalView, Trait
from wbagent.protocol.core import Core
from wbagent.protocol.epochs import terms
from wbagent.protocol.epochs.exchange import Exchange
from wbagent.protocol.epochs.messages import (
    Carried,
    EdgeTerms,
    Entry,
    EpochName,
    LastFlow,
    LivePacket,
    Opening,
    Receipt,
)
from wbagent.protocol.epochs.presence import Presence
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.packet import EDGES_PER_STAGED_LINK, Update
from wbagent.protocol.verdict.verdict import Verdict


class EdgeId(NamedTuple):
    tail: str
    head: str
    key: bytes


class Known(NamedTuple):
    number: int | None
    last: LastFlow | None


Edges = dict[EdgeId, Known]
"""All that a node knows of: its own in the order of its file, then those that enter it."""


class Answer(NamedTuple):
    epoch: EpochName
    verdict: Verdict
    brief: Brief
    """The inputs with which this node entered the epoch."""
    edges: Edges
    """With the last flows that the epoch started from."""
    flows: dict[EdgeId, int]
    held: list[str]
    balance: int
    side: int
    price: Fraction | None


class Epoch:
    def __init__(
        self,
        name: EpochName,
        parent: str | None,
        brief: Brief,
        present: Mapping[str, Presence],
        known: Edges,
        life: int,
        timing: Timing,
    ) -> None:
        self.name = name
        self.brief = brief
        self.lives = {peer: presence.life for peer, presence in present.items() if presence.life is not None}
        self.core: Core | None = None
        self.disputes: dict[str, str] = {}
        """The neighbours that have another fit, and which."""
        self.deadline_us: int | None = 0
        self._parent, self._life, self._timing = parent, life, timing
        self._terms = {EdgeId(brief.id, head, key): stated for head, key, stated in terms.stated(brief)}
        self.edges: Edges = {
            edge: Known(stated.number, known[edge].last if edge in known else None)
            for edge, stated in self._terms.items()
        }
        self.edges |= {edge: kept for edge, kept in known.items() if edge.tail in brief.neighbours}
        entries: dict[str, list[Entry]] = {peer: [] for peer in present}
        for edge, kept in self.edges.items():
            if (peer := self._peer(edge)) in entries and (kept.last or edge in self._terms):
                entries[peer].append(Entry(edge.key, self._terms.get(edge), kept.last))
        self._exchanges = {}
        for peer, presence in present.items():
            heading = Opening(life, self.lives[peer], name, peer == parent, brief.goal.fit, None, 0, 0, 0, ())
            presence.timer.note_arrival(presence.arrival)
            self._exchanges[peer] = Exchange(heading, entries[peer], presence.timer)
        self._busy = dict(self._exchanges)
        self._awaited = set(present)
        self._early: dict[tuple[str, int], Update[object]] = {}
        """The newest update on each link, until there is a core to take it."""
        self._places: dict[EdgeId, int] = {}
        self._held: dict[EdgeId, int] = {}

    def hear(self, sender: str, packet: Opening | Receipt | Carried, now_us: int) -> None:
        exchange = self._exchanges[sender]
        if not isinstance(packet, Carried):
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
                (peer, Carried(self.name, update)) for peer, update in updates if isinstance(update, Update)
            ]
            self.deadline_us = earliest(self.deadline_us, self.core.deadline_us)
        return packets

    def catch_up(self, known: Edges) -> None:
        """The epoch before has just had its answer. Edges to absent neighbours are held at its flows.

        The others stay, since their last flows are already in the openings.
        """
        assert self.core is None
        for edge, kept in self.edges.items():
            if edge in known and self._peer(edge) not in self.lives:
                self.edges[edge] = kept._replace(last=known[edge].last)

    def answer(self, verdict: Verdict) -> Answer:
        """Any member's verdict will do. An epoch loses no state, so nothing moves once it is sealed."""
        core = self.core
        assert core is not None
        procedure, found = core.procedure, core.flows()
        flows = {
            edge: self._held[edge] if edge in self._held else found[self._places[edge]] for edge in self.edges
        }
        held = sorted(self.brief.neighbours - self.lives.keys())
        balance = core.ledger.balance
        return Answer(
            self.name,
            verdict,
            self.brief,
            self.edges,
            flows,
            held,
            balance,
            procedure.side,
            None if verdict.cost is None else procedure.price,
        )

    def _peer(self, edge: EdgeId) -> str:
        return edge.head if edge.tail == self.brief.id else edge.tail

    def _start(self, now_us: int) -> None:
        """With all openings in, the node knows its local view."""
        brief, children, fits = self.brief, [], {self.brief.id: self.brief.goal.fit}
        told = self.edges
        self.edges = {edge: kept for edge, kept in told.items() if edge.tail not in self.lives}
        for peer, exchange in self._exchanges.items():
            assert exchange.their_heading is not None
            fits[peer] = exchange.their_heading.fit
            if exchange.their_heading.you_are_parent and peer != self._parent:
                children.append(peer)
            self._read(peer, exchange.theirs, told)
        self.disputes = {peer: fit for peer, fit in fits.items() if fit != brief.goal.fit}
        edges: list[LocalEdge] = []
        supply = brief.supply
        # Both ends of a link must list its edges in the same order: by tail, and then as the tail does.
        for edge, (_, last) in sorted(self.edges.items(), key=lambda item: item[0].tail):
            stated, peer, place = self._terms.get(edge), self._peer(edge), len(edges)
            if stated and (peer == brief.id or peer in self.lives):
                self._places[edge], start = place, last.flow if last else stated.start
                edges.append(terms.local_edge(place, edge.tail, edge.head, stated, start, fits[edge.tail]))
                continue
            flow = last.flow if last else 0
            if stated:
                flow = terms.within(stated, flow)
                edges.append(self._as_loop(place, stated, flow))
            self._held[edge] = flow
            supply += -flow if stated else flow
        tree, goal = Tree("", self._parent, tuple(children)), brief.goal._replace(is_steady=True)
        supply *= not brief.open
        view = LocalView(
            brief.id, supply, tuple(edges), tree, "gradient", brief.open, goal, sum(self._traits())
        )
        self._run(view, now_us)

    def _read(self, peer: str, theirs: list[Entry], told: Edges) -> None:
        """Each edge starts from the newer of the two last flows that its ends have just told each other."""
        for key, stated, last in theirs:
            edge = EdgeId(peer, self.brief.id, key) if stated else EdgeId(self.brief.id, peer, key)
            if stated:
                self._terms[edge] = stated
            if edge in self._terms:
                ours = told[edge].last if edge in told else None
                self.edges[edge] = Known(
                    self._terms[edge].number, max(filter(None, (ours, last)), default=None)
                )

    def _as_loop(self, place: int, stated: EdgeTerms, flow: int) -> LocalEdge:
        """A held edge is part of the supply. Its tail keeps it as a fixed loop, to count its cost."""
        node = self.brief.id
        return terms.local_edge(
            place, node, node, stated._replace(low=flow, high=flow), flow, self.brief.goal.fit
        )

    def _traits(self) -> Iterator[int]:
        yield Trait.HOLDS * (len(self.lives) < len(self.brief.neighbours))
        yield Trait.DISPUTED * bool(self.disputes)
        yield Trait.VOID * any(not edge.allows(edge.low) for edge in self.brief.edges)
        yield Trait.REMEMBERED * any(self.edges[edge].last for edge in self._places)

    def _run(self, view: LocalView, now_us: int) -> None:
        core = self.core = Core(view, self._timing, self._life)
        core.assume_met(self.lives)
        for link in core.links:
            link.timer = self._exchanges[link.peer].timer
        for (sender, _), update in self._early.items():
            with suppress(PacketError):
                core.receive(sender, update, now_us)
        self._early.clear()
