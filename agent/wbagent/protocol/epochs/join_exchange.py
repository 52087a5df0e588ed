"""The two joins that neighbours trade in one epoch. Each is retransmitted, in parts, until it has arrived."""

from typing import Any

from wbagent.errors import PacketError
from wbagent.protocol.links.retransmit import RetransmitTimer
from wbagent.protocol.messages.live import BORDERS_PER_PART, ENTRIES_PER_PART, Join, JoinAck

_WINDOW = 16
"""The most parts on their way at once."""
_WINDOW_OF_OWNERS = 128
"""Their parts share datagrams."""


class JoinExchange:
    """Sends one join and receives another, with a sliding window and cumulative acknowledgements."""

    def __init__(self, heading: Join, entries: list[Any], timer: RetransmitTimer) -> None:
        """`heading` has what is the same in every part of ours. An owner's entries are its borders."""
        self.ours = entries
        self._field, self._width, self._window = (
            ("entries", ENTRIES_PER_PART, _WINDOW)
            if heading.borders is None
            else ("borders", BORDERS_PER_PART, _WINDOW_OF_OWNERS)
        )
        self._parts = max(1, -(-len(entries) // self._width))
        self.heading = heading._replace(parts=self._parts)
        self.timer = timer
        self.theirs: list[Any] = []
        self.their_heading: Join | None = None
        self._early: dict[int, tuple[Any, ...]] = {}
        self._received = self._delivered = self._sent = 0
        self._owes_ack = False
        self.due_us: int | None = 0

    @property
    def is_complete(self) -> bool:
        return self.their_heading is not None and self._received == self.their_heading.parts

    def hear(self, packet: Join | JoinAck) -> None:
        if isinstance(packet, Join):
            self._take(packet)
        self.timer.tries = 0
        self._delivered = max(self._delivered, min(packet.received, self._parts))
        if self._delivered == self._parts:
            self.due_us = None
        elif self._delivered >= self._sent:
            self.due_us = 0

    def poll(self, now_us: int) -> list[Join | JoinAck]:
        ours, owes_ack, self._owes_ack = self.heading, self._owes_ack, False
        if self.due_us is None or now_us < self.due_us:
            return (
                [JoinAck(ours.incarnation, ours.your_incarnation, ours.epoch, self._received)]
                if owes_ack
                else []
            )
        self._sent = min(self._parts, self._delivered + self._window)
        self.due_us = now_us + self.timer.wait_us()
        return [self._part(part) for part in range(self._delivered, self._sent)]

    def _part(self, part: int) -> Join:
        entries: dict[str, Any] = {
            self._field: tuple(self.ours[part * self._width : (part + 1) * self._width])
        }
        return self.heading._replace(part=part, received=self._received, **entries)

    def _take(self, join: Join) -> None:
        first = self.their_heading or join
        if join.part >= join.parts or (first.parts, first.table) != (join.parts, join.table):
            raise PacketError("malformed")
        self.their_heading = first
        self._owes_ack = True
        if self._received <= join.part < self._received + self._window:
            self._early[join.part] = getattr(join, self._field) or ()
        while self._received in self._early:
            self.theirs += self._early.pop(self._received)
            self._received += 1
