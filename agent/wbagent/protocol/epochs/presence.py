"""Whether one neighbour is there. This decides who takes part in an epoch, and never what the answer is.

Each beat carries the sender's clock and echoes the receiver's. A neighbour is *heard* while it echoes a
recent reading of our clock. That shows that the link works both ways, and it cannot be replayed. Presence
belongs to one life: another is accepted only when it echoes a reading taken after the last such turn.
"""

import math
from typing import Literal

from wbagent.protocol.epochs.messages import Beat
from wbagent.protocol.links.timing import ResendTimer, Timing

State = Literal["present", "absent", "one-way", "set aside"]

_SLOWEST_BEAT_US = 510_000
_LEAST_ARRIVAL = 0.1
_LOSS_WINDOW = 256
_OUTAGE_AS_LOSS = 4
"""An outage counts as no more lost beats than this, or a long one would stretch the silence for hours."""


class Presence:
    def __init__(self, life: int, timing: Timing, silence_us: int) -> None:
        self._own_life = life
        self._timing = timing
        self._silence_us = silence_us
        self._beat_us = max(timing.round_us, min(_SLOWEST_BEAT_US, silence_us // 4))
        self.timer = ResendTimer(timing)
        """What has been measured of the link. It outlasts the epochs."""
        self.life: int | None = None
        """The neighbour's, while it is heard."""
        self.is_willing = False
        self.is_welcome = False
        """Whether we are willing."""
        self.sent = self.expected = self.arrived = 0
        self._window = (8.0, 8.0)
        self._far_arrival = 1.0
        self._last: Beat | None = None
        """The newest beat of the life that was last accepted."""
        self._former_life: int | None = None
        self._turned_us = self._echoed_us = self._heard_us = 0
        self._caller: Beat | None = None
        """The newest beat of any other life."""
        self._caller_since_us = self._unanswered_since_us = self._twin_until_us = self._due_us = 0
        self._owes: dict[int, Beat] = {}
        self._urgent_left = self._burst()

    @property
    def counts(self) -> bool:
        return self.life is not None and self.is_willing and self.is_welcome

    @property
    def arrival(self) -> float:
        """The share of packets that get through, in the worse direction."""
        return max(_LEAST_ARRIVAL, min(1 - self._timing.drop, self._near_arrival, self._far_arrival))

    @property
    def patience_us(self) -> int:
        """The silence, stretched until loss alone would outlast it once in a million times."""
        lost = math.log(1e-6) / math.log1p(-self.arrival) if self.arrival < 1 else 0
        return max(self._silence_us, int((1.25 * lost + 3) * self._beat_us) + self._timing.first_timeout_us)

    @property
    def deadline_us(self) -> int:
        return self._due_us if self.life is None else min(self._due_us, self._echoed_us + self.patience_us)

    def state(self, now_us: int) -> State:
        if self.life is not None:
            return "present" if self.counts else "set aside"
        is_talking = self._heard_us and now_us - self._heard_us < self.patience_us
        is_deaf = self._heard_us - self._unanswered_since_us > self.patience_us // 2
        return "one-way" if is_talking and is_deaf else "absent"

    def has_twin(self, now_us: int) -> bool:
        """Whether two agents have lately been running under this neighbour's id."""
        return now_us < self._twin_until_us

    def welcome(self, is_welcome: bool) -> None:
        if is_welcome != self.is_welcome:
            self.is_welcome, self._due_us = is_welcome, 0

    def hear(self, beat: Beat, now_us: int) -> None:
        if now_us - self._heard_us >= self.patience_us or not self._heard_us:
            self._unanswered_since_us = now_us
        self._heard_us = max(1, now_us)
        echo_us = beat.echo_us if beat.your_life == self._own_life else None
        if (
            echo_us is not None
            and not max(self._turned_us, now_us - self.patience_us + 1) <= echo_us <= now_us
        ):
            echo_us = None
        if self._last and beat.life == self._last.life:
            if beat.serial <= self._last.serial:
                return
            self._count(beat.serial - self._last.serial)
        elif echo_us is None:
            self._hear_caller(beat, now_us)
            return
        else:
            self._turn_to(beat.life, now_us)
        self._last, self.is_willing, self._far_arrival = beat, beat.is_willing, beat.arrival_percent / 100
        if self.life is None:
            self._caller = None
        if echo_us is not None:
            if self.life is None:
                self._owes[beat.life] = beat  # it may lack our echo as we lacked its
            self.life, self._echoed_us = beat.life, max(echo_us, self._echoed_us)
            self._unanswered_since_us = now_us
        if beat.is_urgent:
            self._owes[beat.life] = beat

    def poll(self, now_us: int, counter: int) -> list[Beat]:
        if self.life is not None and now_us >= self._echoed_us + self.patience_us:
            self.life, self._caller = None, None
        answered: list[Beat | None] = list(self._owes.values())
        self._owes.clear()
        is_due = now_us >= self._due_us
        if not answered and not is_due:
            return []
        is_urgent = self.life is None and self._urgent_left > 0
        self._urgent_left -= is_urgent
        if is_due or is_urgent:
            usual = self._last if self.life is not None else self._caller or self._last
            if not any(beat and usual and beat.life == usual.life for beat in answered):
                answered.append(usual)
            hurried_us = max(self._timing.resend_us, int(self._timing.first_timeout_us * self.arrival**2))
            self._due_us = now_us + (min(hurried_us, self._beat_us) if is_urgent else self._beat_us)
        return [self._beat(to, now_us, counter, is_urgent) for to in answered]

    def farewell(self, now_us: int, counter: int) -> list[Beat]:
        """Spares the neighbour the wait for our silence, unless every copy is lost."""
        self.is_welcome = False
        copies = 0 if self.life is None else math.ceil(3 / self.arrival)
        return [self._beat(self._last, now_us, counter, False) for _ in range(copies)]

    @property
    def _near_arrival(self) -> float:
        return self._window[0] / self._window[1]

    def _burst(self) -> int:
        return math.ceil(4 / self.arrival**2)

    def _beat(self, to: Beat | None, now_us: int, counter: int, is_urgent: bool) -> Beat:
        self.sent += 1
        your_life, echo_us = (to.life, to.clock_us) if to else (None, None)
        percent = round(100 * self._near_arrival)
        return Beat(
            self._own_life,
            self.sent,
            now_us,
            your_life,
            echo_us,
            percent,
            self.is_welcome,
            is_urgent,
            counter,
        )

    def _count(self, gap: int) -> None:
        self.expected, self.arrived = self.expected + gap, self.arrived + 1
        arrived, expected = self._window
        share = 0.5 if expected > _LOSS_WINDOW else 1
        most = _OUTAGE_AS_LOSS if self.life is None else _LOSS_WINDOW
        self._window = (arrived * share + 1, expected * share + min(gap, most))

    def _hear_caller(self, beat: Beat, now_us: int) -> None:
        if self._caller is None or beat.life != self._caller.life:
            self._caller_since_us, self._urgent_left = now_us, self._burst()
        elif beat.serial <= self._caller.serial:
            return
        elif self.life is not None and self._echoed_us > self._caller_since_us + 2 * self._beat_us:
            self._twin_until_us = now_us + self.patience_us  # each has spoken well after the other
        self._caller = beat
        if beat.is_urgent or self.life is not None:
            self._owes = {beat.life: beat}

    def _turn_to(self, life: int, now_us: int) -> None:
        if life == self._former_life:
            self._twin_until_us = now_us + self.patience_us
        self._former_life = self._last.life if self._last else None
        self.life, self._turned_us = None, now_us
