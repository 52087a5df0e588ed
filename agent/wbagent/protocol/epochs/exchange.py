"""The two openings that neighbours trade in one epoch. Each is resent, in parts, until it has arrived."""

from wbagent.errors import PacketError
from wbagent.protocol.epochs.messages import ENTRIES_PER_PART, Entry, Opening, Receipt
from wbagent.protocol.links.timing import ResendTimer

_WINDOW = 16
"""The most parts on their way at once."""


class Exchange:
    def __init__(self, heading: Opening, entries: list[Entry], timer: ResendTimer) -> None:
        """`heading` has what is the same in every part of ours."""
        self.ours = entries
        self._parts = max(1, -(-len(entries) // ENTRIES_PER_PART))
        self.heading = heading._replace(parts=self._parts)
        self.timer = timer
        self.theirs: list[Entry] = []
        self.their_heading: Opening | None = None
        self._early: dict[int, tuple[Entry, ...]] = {}
        self._received = self._delivered = self._sent = 0
        self._owes_receipt = False
        self.due_us: int | None = 0

    @property
    def is_complete(self) -> bool:
        return self.their_heading is not None and self._received == self.their_heading.parts

    def hear(self, packet: Opening | Receipt) -> None:
        if isinstance(packet, Opening):
            self._take(packet)
        self.timer.tries = 0
        self._delivered = max(self._delivered, min(packet.received, self._parts))
        if self._delivered == self._parts:
            self.due_us = None
        elif self._delivered >= self._sent:
            self.due_us = 0

    def poll(self, now_us: int) -> list[Opening | Receipt]:
        ours, owes_receipt, self._owes_receipt = self.heading, self._owes_receipt, False
        if self.due_us is None or now_us < self.due_us:
            return [Receipt(ours.life, ours.your_life, ours.epoch, self._received)] if owes_receipt else []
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

    def _take(self, opening: Opening) -> None:
        if opening.part >= opening.parts or (self.their_heading or opening).parts != opening.parts:
            raise PacketError("malformed")
        self.their_heading = self.their_heading or opening
        self._owes_receipt = True
        if self._received <= opening.part < self._received + _WINDOW:
            self._early[opening.part] = opening.entries
        while self._received in self._early:
            self.theirs += self._early.pop(self._received)
            self._received += 1
