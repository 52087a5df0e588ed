"""Keeps one neighbour up to date over a channel that loses, delays, duplicates and replays.

Every start of an agent is a new *life*, named by a random number. A link listens to one life of the
neighbour, and turns to another only when that life answers the link's current challenge. The challenge
changes at every turn, so the answer shows that the new life was alive after the old one. Packets from
earlier lives and earlier runs are fenced off with no clock and no counter on disk.

News is resent until it is acknowledged. With no news, a link is silent. While no packet has been lost, an
acknowledgement waits a moment for news to ride on, and the sender allows for that.
"""

from collections.abc import Callable
from typing import Any

from wbagent.errors import PacketError
from wbagent.model.view import LocalView, digest
from wbagent.protocol.ledger import End, Ledger
from wbagent.protocol.links.serials import Serials
from wbagent.protocol.links.timing import ResendTimer, Timing
from wbagent.protocol.packet import EDGES_PER_LINK, EDGES_PER_STAGED_LINK, Hello, Terms, Update
from wbnetem.fields import shown

Agenda = dict["Link", None]
"""The links that have something to send, now or later, in a repeatable order."""


class Link:
    __slots__ = (
        "_agenda", "_answer", "_challenge", "_checked", "_echo_us", "_last_caller", "_life", "_must_tell",
        "_news_serial", "_serial", "ack_due_us", "callers", "due_us", "ends", "heard", "lane", "name", "peer",
        "peer_life", "sent", "terms", "timer",
    )  # fmt: skip

    def __init__(
        self, peer: str, lane: int, ends: list[End], terms: Terms, life: int, timing: Timing, agenda: Agenda
    ) -> None:
        self.peer = peer
        self.lane = lane
        self.ends = ends
        self.terms = terms
        self.name = digest(terms.edges, lane)
        """The same at both ends."""

        self.peer_life: int | None = None
        self._life = life
        self._checked: tuple[int, ...] | None = None
        self._challenge = 0
        self._answer = 0
        self.callers: dict[tuple[int, int], None] = {}
        self._last_caller: tuple[int, int] | tuple[None, None] = (None, None)

        self.timer = ResendTimer(timing)
        self._must_tell = False
        self.ack_due_us: int | None = None
        """When to send something, even with no news."""
        self.due_us: int | None = 0
        """When to resend, or None if all is acknowledged."""
        self.sent = 0
        self.heard = Serials()
        self._serial = self._news_serial = 0
        self._echo_us: int | None = None
        self._agenda = agenda
        agenda[self] = None

    def announce(self) -> None:
        """There is news: send it now, and again until it is acknowledged."""
        if self.peer_life is not None:  # otherwise the handshake's end will announce it
            self._news_serial = self._serial + 1
            self.due_us = 0
            self._agenda[self] = None

    def tell_once(self) -> None:
        """Send our standing now, whether or not it arrives."""
        self._must_tell = True
        self.acknowledge()

    def acknowledge(self) -> None:
        self.ack_due_us = 0
        self._agenda[self] = None

    def assume_met(self, peer_life: int) -> None:
        """Skips the handshake, for two lives that begin together."""
        self.peer_life, self.due_us = peer_life, None
        self._challenge = 1

    def hear_hello(self, hello: Hello) -> None:
        if hello.life == self.peer_life:
            self._answer = max(self._answer, hello.challenge)
            return
        self._last_caller = (hello.life, hello.challenge)
        if (hello.your_life, hello.your_challenge) != (self._life, self._challenge):
            self._call_back(hello.life, hello.challenge)
            if self.peer_life is None:
                self.timer.tries = 0
        elif hello.terms != self.terms:
            raise PacketError("mismatched", self.peer, _disagreement(self.terms, hello.terms))
        else:
            self._turn_to(hello.life, hello.challenge)

    def hear_update(self, update: Update[Any], now_us: int) -> bool:
        """Whether this is the newest word from the neighbour's present life."""
        _, life, your_life, your_challenge, serial, ack, sent_us, echo_us, standing = update
        if your_life != self._life:
            raise PacketError("stale")
        if standing and standing.totals != self._checked and standing.totals is not None:
            self._check(standing.totals)
        if life != self.peer_life:
            if your_challenge != self._challenge:
                self._call_back(life, -1)
                raise PacketError("stale")
            self._turn_to(life, 0)  # it has compared our terms, or it would not send updates
        timer = self.timer
        timer.tries = 0
        if sent_us is not None:
            self._echo_us = sent_us
            if self.ack_due_us is None:
                self.ack_due_us = now_us + timer.hold_us
                self._agenda[self] = None
        if echo_us is not None:
            timer.measure(now_us - echo_us)
        heard = self.heard
        if not heard.is_newest(serial):
            return False
        if heard.arrived != heard.expected or timer.arrival < 1:
            timer.note_counts(heard.arrived, heard.expected)
        if ack >= self._news_serial:
            self.due_us = None
        return True

    def hellos(self, now_us: int) -> list[Hello]:
        """The answers that are owed, and our own call if the neighbour has not been met and it is time."""
        callers: list[tuple[int, int] | tuple[None, None]] = [*self.callers]
        self.callers.clear()
        if self.peer_life is None and self.due_us is not None and self.due_us <= now_us:
            self.due_us = now_us + self.timer.wait_us()
            callers = callers or [self._last_caller]
        self.sent += len(callers)
        return [
            Hello(self.lane, self._life, self._challenge, life, challenge, self.terms)
            for life, challenge in callers
        ]

    def update(self, standing_for: Callable[["Link"], Any], now_us: int) -> Update[Any]:
        assert self.peer_life is not None
        standing = standing_for(self) if self._must_tell or self.due_us is not None else None
        sent_us = None
        if self.due_us is not None and self.due_us <= now_us:
            sent_us, self.due_us = now_us, now_us + self.timer.wait_us() + self.timer.hold_us
        echo_us, self._echo_us = self._echo_us, None
        self.ack_due_us, self._must_tell = None, False
        self._serial += 1
        self.sent += 1
        serial, ack = self._serial, self.heard.highest
        fields = (
            self.lane,
            self._life,
            self.peer_life,
            self._answer,
            serial,
            ack,
            sent_us,
            echo_us,
            standing,
        )
        return tuple.__new__(Update, fields)  # twice as fast as the constructor

    def _check(self, totals: tuple[int, ...]) -> None:
        if len(totals) != 2 * len(self.ends) or not all(
            map(End.allows, self.ends, totals[1::2], totals[::2])
        ):
            raise PacketError("malformed")
        self._checked = totals

    def _call_back(self, life: int, challenge: int) -> None:
        self.callers[life, challenge] = None
        self._agenda[self] = None

    def _turn_to(self, life: int, answer: int) -> None:
        self.peer_life, self._answer = life, answer
        self._challenge += 1
        self._serial = self.timer.tries = 0
        self.heard.begin_again()
        self._echo_us = None
        self.announce()


def open_links(view: LocalView, ledger: Ledger, life: int, timing: Timing, agenda: Agenda) -> list[Link]:
    shared: dict[str, list[End]] = {}
    for end in ledger.ends:
        shared.setdefault(end.peer, []).append(end)
    children = set(view.tree.children)
    for relative in filter(None, (view.tree.parent, *view.tree.children)):
        shared.setdefault(relative, [])  # live neighbours need not share an edge
    method: str = view.algorithm
    width = EDGES_PER_LINK
    if goal := view.goal:
        aim = (
            "any solution"
            if goal.any_solution
            else goal.fit + (f", gap {float(goal.gap):g}" if goal.gap else "")
        )
        method, width = f"{method}, {aim}", EDGES_PER_STAGED_LINK
    links = []
    for peer, ends in shared.items():
        parent = peer if peer == view.tree.parent else view.id if peer in children else None
        terms = Terms(method, digest([_terms_of(end) for end in ends]), digest(view.tree.root, parent))
        for lane, first in enumerate(range(0, max(1, len(ends)), width)):
            links.append(Link(peer, lane, ends[first : first + width], terms, life, timing, agenda))
    return links


def _terms_of(end: End) -> tuple[object, ...]:
    return end.edge[1:] if end.edge.tariff else end.edge[1:-1]


def _disagreement(ours: Terms, theirs: Terms) -> str:
    if ours.algorithm != theirs.algorithm:
        subject = "the fit or the gap" if "," in ours.algorithm else "the algorithm"
        return f"disagrees on {subject}: it runs {shown(theirs.algorithm)}, not {shown(ours.algorithm)}"
    if ours.edges != theirs.edges:
        return (
            "disagrees on the edges between us: their number, order, bounds, initial flows, costs or counts"
        )
    return "disagrees on the spanning tree: its file has another topology"
