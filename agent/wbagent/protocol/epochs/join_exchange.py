"""The two joins that neighbours trade in one epoch. Each is retransmitted, in parts, until it has arrived."""

from wbagent.errors import PacketError
from wbagent.protocol.links.retransmit import RetransmitTimer
from wbagent.protocol.messages.live import ENTRIES_PER_PART, EdgeEntry, Join, JoinAck

_WINDOW = 16
"""The most parts on their way at once."""


class JoinExchange:
    """Sends one join and receives another, with a sliding window and cumulative acknowledgements."""

    def __init__(self, heading: Join, entries: list[EdgeEntry], timer: RetransmitTimer) -> None:
        """`heading` has what is the same in every part of ours."""
        self.ours = entries
        self._parts = max(1, -(-len(entries) // ENTRIES_PER_PART))
        self.heading = heading._replace(parts=self._parts)
        self.timer = timer
        self.theirs: list[EdgeEntry] = []
        self.their_heading: Join | None = None
        self._early: dict[int, tuple[EdgeEntry, ...]] = {}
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
        self._sent = min(self._parts, self._delivered + _WINDOW)
        self.due_us = now_us + self.timer.wait_us()
        return [
            ours._replace(
                part=part,
                received=self._received,
                entries=tuple(self.ours[part * ENTRIES_PER_PART : (part + 1) * ENTRIES_PER_PART]),
            )
            for part in range(self._delivered, self._sent)
        ]

    def _take(self, join: Join) -> None:
        if join.part >= join.parts or (self.their_heading or join).parts != join.parts:
            raise PacketError("malformed")
        self.their_heading = self.their_heading or join
        self._owes_ack = True
        if self._received <= join.part < self._received + _WINDOW:
            self._early[join.part] = join.entries
        while self._received in self._early:
            self.theirs += self._early.pop(self._received)
            self._received += 1
