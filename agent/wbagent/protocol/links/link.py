"""Keeps one neighbour up to date over a channel that loses, delays, duplicates and replays.

Every start of an agent is a new *incarnation*, named by a random number. A link listens to one incarnation of
the neighbour, and turns to another only when that incarnation answers the link's current challenge. The
challenge changes at every turn, so the answer shows that the new incarnation was alive after the old one.
Packets from earlier incarnations and earlier runs are fenced off with no clock and no counter on disk.

News is retransmitted until it is acknowledged. With no news, a link is silent. While no packet has been lost,
an acknowledgement waits a moment for news to ride on, and the sender allows for that.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from wbagent.errors import PacketError
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.retransmit import RetransmitTimer
from wbagent.protocol.links.sequence_window import SequenceWindow
from wbagent.protocol.links.timing import LinkTiming
from wbagent.protocol.messages.capabilities import Capabilities, Incarnation
from wbagent.protocol.messages.packet import ConfigDigest, Hello, Update
from wbfields import shown

AT_RESOLUTION = " at resolution "

Agenda = dict["Link", None]
"""The links that have something to send, now or later, in a repeatable order."""


class LinkName(NamedTuple):
    """What sets a link's mark in the checksum apart from every other's."""

    text: bytes
    """The same at both ends."""
    is_first: bool
    """True at just one of them."""


class Link:
    """A reliable channel for one value, the newest link state: TCP's handshake and timers, with no queue."""

    def __init__(
        self,
        peer: str,
        lane: int,
        ends: list[End],
        name: LinkName,
        config: ConfigDigest,
        incarnation: Incarnation,
        timing: LinkTiming,
        agenda: Agenda,
    ) -> None:
        self.peer = peer
        self.lane = lane
        self.number = lane
        """Its lane on the wire. Two owners number all the links between them in one series."""
        self.ends = ends
        self.config = config
        self.name = name

        self.peer_incarnation: int | None = None
        self.capabilities: Capabilities = ()
        """The neighbour's, once it has sent an update."""
        self._incarnation, self._own_capabilities = incarnation.number, incarnation.capabilities
        self._to_announce: Capabilities | None = None
        self._checked: tuple[int, ...] | None = None
        self._challenge = 0
        self._answer = 0
        self.callers: dict[tuple[int, int], None] = {}
        self._last_caller: tuple[int, int] | tuple[None, None] = (None, None)

        self.timer = RetransmitTimer(timing)
        self._must_tell = False
        self.ack_due_us: int | None = None
        """When to send something, even with no news."""
        self.due_us: int | None = 0
        """When to retransmit, or None if all is acknowledged."""
        self.sent = 0
        self.heard = SequenceWindow()
        self._sequence = self._news_sequence = 0
        self._echo_us: int | None = None
        self._agenda = agenda
        agenda[self] = None

    def announce(self) -> None:
        """There is news: send it now, and again until it is acknowledged."""
        if self.peer_incarnation is not None:  # otherwise the handshake's end will announce it
            self._news_sequence = self._sequence + 1
            self.due_us = 0
            self._agenda[self] = None

    def announce_label(self) -> None:
        """The only news is the algorithm's label, such as a height or a price."""
        self.announce()

    def tell_once(self) -> None:
        """Send our link state now, whether or not it arrives."""
        self._must_tell = True
        self.acknowledge()

    def acknowledge(self) -> None:
        self.ack_due_us = 0
        self._agenda[self] = None

    def assume_met(self, peer_incarnation: int, capabilities: Capabilities) -> None:
        """Skips the handshake, for two incarnations that begin together."""
        self.peer_incarnation, self.capabilities, self.due_us = peer_incarnation, capabilities, None
        self._challenge = 1

    def hear_hello(self, hello: Hello) -> None:
        if hello.incarnation == self.peer_incarnation:
            self._answer = max(self._answer, hello.challenge)
            return
        self._last_caller = (hello.incarnation, hello.challenge)
        if (hello.your_incarnation, hello.your_challenge) != (self._incarnation, self._challenge):
            self._call_back(hello.incarnation, hello.challenge)
            if self.peer_incarnation is None:
                self.timer.tries = 0
        elif hello.config != self.config:
            raise PacketError("mismatched", self.peer, _disagreement(self.config, hello.config))
        else:
            self._turn_to(hello.incarnation, hello.challenge)

    def hear_update(self, update: Update[Any], now_us: int) -> bool:
        """Whether this is the newest word from the neighbour's present incarnation."""
        _, incarnation, your_incarnation, your_challenge, sequence, ack, sent_us, echo_us = update[:8]
        link_state = update.link_state
        if your_incarnation != self._incarnation:
            raise PacketError("stale")
        if link_state and link_state.totals != self._checked and link_state.totals is not None:
            self._check(link_state.totals)
        if incarnation != self.peer_incarnation:
            if your_challenge != self._challenge:
                self._call_back(incarnation, -1)
                raise PacketError("stale")
            self._turn_to(incarnation, 0)  # it has compared our config, or it would not send updates
        if update.capabilities is not None:
            self.capabilities = update.capabilities
        if ack:
            self._to_announce = None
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
        if not heard.is_newest(sequence):
            return False
        if heard.arrived != heard.expected or timer.arrival < 1:
            timer.note_counts(heard.arrived, heard.expected)
        if ack >= self._news_sequence:
            self.due_us = None
        return True

    def hellos(self, now_us: int) -> list[Hello]:
        """The answers that are owed, and our own call if the neighbour has not been met and it is time."""
        callers: list[tuple[int, int] | tuple[None, None]] = [*self.callers]
        self.callers.clear()
        if self.peer_incarnation is None and self.due_us is not None and self.due_us <= now_us:
            self.due_us = now_us + self.timer.wait_us()
            callers = callers or [self._last_caller]
        self.sent += len(callers)
        return [
            Hello(self.number, self._incarnation, self._challenge, incarnation, challenge, self.config)
            for incarnation, challenge in callers
        ]

    def update(self, link_state_for: Callable[["Link"], Any], now_us: int) -> Update[Any]:
        assert self.peer_incarnation is not None
        link_state = link_state_for(self) if self._must_tell or self.due_us is not None else None
        sent_us = None
        if self.due_us is not None and self.due_us <= now_us:
            sent_us, self.due_us = now_us, now_us + self.timer.wait_us() + self.timer.hold_us
        echo_us, self._echo_us = self._echo_us, None
        self.ack_due_us, self._must_tell = None, False
        self._sequence += 1
        self.sent += 1
        sequence, ack = self._sequence, self.heard.highest
        fields = (
            self.number,
            self._incarnation,
            self.peer_incarnation,
            self._answer,
            sequence,
            ack,
            sent_us,
            echo_us,
            link_state,
            self._to_announce,
        )
        return tuple.__new__(Update, fields)  # twice as fast as the constructor

    def _check(self, totals: tuple[int, ...]) -> None:
        if len(totals) != 2 * len(self.ends) or not all(
            map(End.allows, self.ends, totals[1::2], totals[::2])
        ):
            raise PacketError("malformed")
        self._checked = totals

    def _call_back(self, incarnation: int, challenge: int) -> None:
        self.callers[incarnation, challenge] = None
        self._agenda[self] = None

    def _turn_to(self, incarnation: int, answer: int) -> None:
        self.peer_incarnation, self._answer = incarnation, answer
        self._challenge += 1
        self._sequence = self.timer.tries = 0
        self.heard.begin_again()
        self._echo_us, self._to_announce = None, self._own_capabilities
        self.announce()


def _disagreement(ours: ConfigDigest, theirs: ConfigDigest) -> str:
    our_step, their_step = (each.method.partition(AT_RESOLUTION)[2] or "1" for each in (ours, theirs))
    if our_step != their_step:
        return f"disagrees on the resolution: it has {shown(their_step)}, not {shown(our_step)}"
    if ours.method != theirs.method:
        subject = "the fit or the gap" if "," in ours.method else "the algorithm"
        return f"disagrees on {subject}: it runs {shown(theirs.method)}, not {shown(ours.method)}"
    if ours.edges != theirs.edges:
        return (
            "disagrees on the edges between us: their number, order, bounds, initial flows, costs or counts"
        )
    return "disagrees on the spanning tree: its file has another topology"
