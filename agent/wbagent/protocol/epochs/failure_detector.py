"""Whether one neighbour is there. This decides who takes part in an epoch, and never what the answer is.

It is a heartbeat detector with an adaptive timeout and the session states of BFD (RFC 5880). In place of
BFD's handshake, each heartbeat carries the sender's clock and echoes the receiver's. A *fresh* echo, of a
reading that is younger than the timeout, shows that the link works both ways, and a recording cannot give it.

    state   meaning                          fresh echo   other heartbeat   farewell   timeout
    DOWN    nothing is heard                 UP           INIT              LEFT       -
    INIT    it is heard, with no fresh echo  UP           -                 LEFT       DOWN
    UP      the link works both ways         -            -                 LEFT       INIT
    LEFT    it has said farewell             UP           INIT              -          -

The session belongs to one incarnation. Another takes its place by echoing a reading that was taken after the
last such change. But of two that are running at once, the first is kept for as long as it is UP.
"""

import math
from enum import Enum, auto
from typing import Literal

from wbagent.protocol.epochs.link_quality import LinkQuality
from wbagent.protocol.links.retransmit import RetransmitTimer
from wbagent.protocol.links.timing import LinkTiming
from wbagent.protocol.messages.capabilities import Capabilities, Incarnation
from wbagent.protocol.messages.live import Answered, Heartbeat

State = Literal["present", "absent", "one-way", "set aside"]
"""What users are told."""
_MOST_COPIES = 200


class Session(Enum):
    """The states of the table above."""

    DOWN = auto()
    INIT = auto()
    UP = auto()
    LEFT = auto()


_Event = Literal["fresh echo", "heartbeat", "farewell", "timeout"]
_TRANSITIONS: dict[Session, dict[_Event, Session]] = {
    Session.DOWN: {"fresh echo": Session.UP, "heartbeat": Session.INIT, "farewell": Session.LEFT},
    Session.INIT: {"fresh echo": Session.UP, "farewell": Session.LEFT, "timeout": Session.DOWN},
    Session.UP: {"farewell": Session.LEFT, "timeout": Session.INIT},
    Session.LEFT: {"fresh echo": Session.UP, "heartbeat": Session.INIT},
}


class FailureDetector:
    """One end of the heartbeat session with one neighbour."""

    def __init__(
        self, incarnation: Incarnation, timing: LinkTiming, silence_us: int, now_us: int, sequence: int
    ) -> None:
        """`sequence` is at least that of every heartbeat that this incarnation has sent the neighbour."""
        self._own, self._timing = incarnation, timing
        self.quality = LinkQuality(timing, silence_us)
        self.timer = RetransmitTimer(timing)
        """For the packets of epochs, which it outlasts."""
        self.session = Session.DOWN
        self.incarnation: int | None = None
        """The neighbour's, while the session is UP."""
        self.capabilities: Capabilities = ()
        self.is_welcome = False
        """Whether we would count it in an epoch."""
        self.has_lost_us = False
        """Set whenever the neighbour turns out to have timed us out. It is for the member to clear."""
        self.sequence = sequence
        self._answered: Answered | None = None
        self.timeouts = 0
        self._timed_out: int | None = None
        """The incarnation that we have timed out, until it is UP again."""
        self._last: Heartbeat | None = None
        """The newest heartbeat of the incarnation that was last accepted."""
        self._caller: Heartbeat | None = None
        """The newest heartbeat of any other incarnation."""
        self._former_incarnation: int | None = None
        self._accepted_us = self._awake_us = self._sent_us = now_us
        self._echoed_us = self._heard_us = self._unanswered_since_us = 0
        self._caller_since_us = self._twin_until_us = self._due_us = 0
        self._to_answer: dict[int, Heartbeat] = {}
        self._urgent_left = self._urgent_count()

    @property
    def counts(self) -> bool:
        """Whether the neighbour is present: the session is UP, and each end would count the other."""
        return self.is_welcome and self._is_counted_there

    @property
    def deadline_us(self) -> int:
        if self.session is Session.UP:
            return min(self._due_us, self._echoed_us + self.quality.patience_us)
        return self._due_us

    @property
    def state(self) -> State:
        if self._is_counted_there:
            return "present" if self.is_welcome else "set aside"
        is_deaf = self._heard_us - self._unanswered_since_us > self.quality.patience_us // 2
        return "one-way" if self.session is Session.INIT and is_deaf else "absent"

    @property
    def has_left(self) -> bool:
        return self.session is Session.LEFT

    @property
    def has_answered(self) -> bool:
        """Whether the neighbour is an owner that has had a complete answer since it started."""
        return self._last is not None and self._last.answered is not None

    def tell_answered(self, answered: Answered | None) -> None:
        if answered is not self._answered:
            self._answered, self._due_us = answered, 0

    def has_twin(self, now_us: int) -> bool:
        """Whether two agents have lately been running under this neighbour's id."""
        return now_us < self._twin_until_us

    def welcome(self, is_welcome: bool) -> None:
        if is_welcome != self.is_welcome:
            self.is_welcome, self._due_us = is_welcome, 0

    def hear(self, heartbeat: Heartbeat, now_us: int) -> None:
        previous = next((h for h in (self._last, self._caller) if _is_same_incarnation(h, heartbeat)), None)
        # The clock comes first, since a neighbour that lists us again may number its heartbeats afresh.
        if previous and (heartbeat.clock_us, heartbeat.sequence) <= (previous.clock_us, previous.sequence):
            return
        if self.session in (Session.DOWN, Session.LEFT):
            self._unanswered_since_us = now_us
        self._heard_us = now_us
        echo_us = self._fresh_echo(heartbeat, previous, now_us)
        if previous is None or previous is not self._last:
            if echo_us is None or self._keeps_first(now_us):
                self._hear_caller(heartbeat, previous, now_us)
                return
            self._accept(heartbeat.incarnation, now_us)
            previous = None
        self._last = heartbeat
        if heartbeat.capabilities is not None:
            self.capabilities = heartbeat.capabilities
        self.quality.hear(heartbeat, previous)
        self._due_us = min(self._due_us, self._sent_us + self.quality.interval_us)
        if previous and (heartbeat.timeouts != previous.timeouts or heartbeat.sequence <= previous.sequence):
            self.has_lost_us = True
        if heartbeat.is_leaving:
            self._move("farewell")
            return
        was_up = self.session is Session.UP
        self._move("heartbeat" if echo_us is None else "fresh echo")
        if not was_up:
            self._caller = None
        if echo_us is not None:
            self._echoed_us, self._unanswered_since_us = max(echo_us, self._echoed_us), now_us
        if heartbeat.is_urgent or (echo_us is not None and not was_up):  # it may lack our echo too
            self._to_answer[heartbeat.incarnation] = heartbeat

    def poll(self, now_us: int, counter: int) -> list[Heartbeat]:
        """Acts on the time, and returns the heartbeats to send."""
        self._note_pause(now_us)
        quality = self.quality
        if self.session is Session.UP and now_us >= self._echoed_us + quality.patience_us:
            self.timeouts, self._timed_out, self._caller = self.timeouts + 1, self.incarnation, None
            self._move("timeout")
        if self.session is Session.INIT and now_us >= self._heard_us + quality.patience_us:
            self._move("timeout")
        answered: list[Heartbeat | None] = list(self._to_answer.values())
        self._to_answer.clear()
        is_due = now_us >= self._due_us
        if not answered and not is_due:
            return []
        is_urgent = self.session is not Session.UP and self._urgent_left > 0
        self._urgent_left -= is_urgent
        if is_due or is_urgent:
            usual = self._last if self.session is Session.UP else self._caller or self._last
            if not any(_is_same_incarnation(each, usual) for each in answered):
                answered.append(usual)
            wait_us = quality.interval_us
            if is_urgent:
                hurried_us = int(self._timing.first_timeout_us * quality.arrival**2)
                wait_us = min(wait_us, max(self._timing.retransmit_us, hurried_us))
            self._due_us = now_us + wait_us
        return [self._heartbeat(to, now_us, counter, is_urgent) for to in answered]

    def farewell(self, now_us: int, counter: int) -> list[Heartbeat]:
        """Spares the neighbour the wait for our silence, unless every copy is lost."""
        self.is_welcome = False
        copies = self._copies(3 / self.quality.arrival) if self.session is Session.UP else 0
        return [
            self._heartbeat(self._last, now_us, counter, False)._replace(is_leaving=True)
            for _ in range(copies)
        ]

    @property
    def _is_counted_there(self) -> bool:
        return self.session is Session.UP and self._last is not None and self._last.is_willing

    def _move(self, event: _Event) -> None:
        self.session = _TRANSITIONS[self.session].get(event, self.session)
        if self._last and self.session is Session.UP:
            self.incarnation, self._timed_out = self._last.incarnation, None
        else:
            self.incarnation = None

    def _fresh_echo(self, heartbeat: Heartbeat, previous: Heartbeat | None, now_us: int) -> int | None:
        """An echo that is too old still measures the round trip, or the timeout could never catch up."""
        echo_us = heartbeat.echo_us if heartbeat.your_incarnation == self._own.number else None
        if echo_us is None or not self._accepted_us <= echo_us <= now_us:
            return None
        self._note_pause(now_us)
        if previous and echo_us != previous.echo_us and echo_us >= self._awake_us:
            self.quality.hear_echo(now_us - echo_us)
        return echo_us if now_us - echo_us < self.quality.patience_us else None

    def _note_pause(self, now_us: int) -> None:
        """An echo that has waited for this process to run says nothing of the link."""
        if now_us - self._sent_us >= self.quality.patience_us:
            self._awake_us = now_us

    def _keeps_first(self, now_us: int) -> bool:
        return self.session is Session.UP and self.has_twin(now_us)

    def _hear_caller(self, heartbeat: Heartbeat, previous: Heartbeat | None, now_us: int) -> None:
        is_up = self.session is Session.UP
        if previous is None:
            self._caller_since_us, self._urgent_left = now_us, self._urgent_count()
        elif is_up and self._echoed_us > self._caller_since_us + 2 * self.quality.interval_us:
            self._twin_until_us = now_us + self.quality.patience_us  # each has spoken well after the other
        self._caller = heartbeat
        self._move("heartbeat")
        if (heartbeat.is_urgent or is_up) and not self._keeps_first(now_us):
            self._to_answer = {heartbeat.incarnation: heartbeat}

    def _accept(self, incarnation: int, now_us: int) -> None:
        if incarnation == self._former_incarnation:  # one that had stopped could not have come back
            self._twin_until_us = now_us + self.quality.patience_us
        self._former_incarnation = self._last.incarnation if self._last else None
        self.session, self._accepted_us = Session.DOWN, now_us

    def _urgent_count(self) -> int:
        return self._copies(4 / self.quality.arrival**2)

    def _copies(self, against_loss: float) -> int:
        """Enough that bursts take them all only about once in a thousand times, too."""
        return max(math.ceil(against_loss), min(self._timing.longest_burst // 2, _MOST_COPIES))

    def _heartbeat(self, to: Heartbeat | None, now_us: int, counter: int, is_urgent: bool) -> Heartbeat:
        self.sequence, self._sent_us = self.sequence + 1, now_us
        your_incarnation, echo_us = (to.incarnation, to.clock_us) if to else (None, None)
        return Heartbeat(
            self._own.number,
            self.sequence,
            now_us,
            your_incarnation,
            echo_us,
            round(100 * self.quality.near_arrival),
            self.is_welcome and (to is None or to.incarnation != self._timed_out),
            is_urgent,
            counter,
            self.quality.needed_interval_us,
            self.timeouts,
            capabilities=self._own.capabilities,
            answered=self._answered,
        )


def _is_same_incarnation(one: Heartbeat | None, other: Heartbeat | None) -> bool:
    return one is not None and other is not None and one.incarnation == other.incarnation
