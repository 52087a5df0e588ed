"""What heartbeats show of one link: its loss, its round trip, and how often the neighbour beats.

These set how long the failure detector waits. So one freak, such as a suspended host, must not move them.
"""

import math

from wbagent.protocol.links.retransmit import LONGEST_ROUND_TRIP_US
from wbagent.protocol.links.timing import RARELY, LinkTiming
from wbagent.protocol.messages.live import Heartbeat

_SLOWEST_INTERVAL_US = 510_000
_LEAST_ARRIVAL = 0.1
_LOSS_WINDOW = 256
_LONG_GAP = 4
"""In mean gaps between arrivals."""
_OUTAGES_APART = 16
"""Long gaps that come within so many arrivals of each other are loss."""


class LinkQuality:
    """A link quality estimator, which turns its measurements into a heartbeat interval and a timeout."""

    def __init__(self, timing: LinkTiming, silence_us: int) -> None:
        self._timing, self._silence_us = timing, silence_us
        self.needed_interval_us = max(timing.round_us, min(_SLOWEST_INTERVAL_US, silence_us // 4))
        """What this end asks for."""
        self.interval_us = self._their_interval_us = self.needed_interval_us
        """How often it beats: as often as the less patient end needs, as in BFD."""
        self.expected = self.arrived = 0
        self._window = (8.0, 8.0)
        self._far_arrival = 1.0
        self._next_outage = 0
        self._gaps_us: tuple[int, ...] = (_SLOWEST_INTERVAL_US,) * 5
        self._echo_ages_us = (0, 0, 0)
        self._round_trip_us = 0
        self.arrival = 1.0
        """The share of packets that get through, in the worse direction."""
        self.patience_us = 0
        """The timeout: the silence, or more if loss and delay would outlast that once in a million times."""
        self._update()

    @property
    def near_arrival(self) -> float:
        """The share of the neighbour's heartbeats that arrive."""
        return self._window[0] / self._window[1]

    def hear(self, heartbeat: Heartbeat, previous: Heartbeat | None) -> None:
        """Takes a heartbeat of the accepted incarnation, and the last that came from it."""
        beats = heartbeat.sequence - previous.sequence if previous else 0
        if beats > 0:
            self._count(beats)
        self._far_arrival = heartbeat.arrival_percent / 100
        wanted_us = heartbeat.interval_us
        if wanted_us is None:  # it keeps to its own interval, so we watch for that
            if previous and beats > 0 and not heartbeat.is_urgent:
                self._gaps_us = (*self._gaps_us[1:], (heartbeat.clock_us - previous.clock_us) // beats)
            # Answers to urgent heartbeats make short gaps, and a pause makes one long one.
            wanted_us = min(sorted(self._gaps_us)[-2], LONGEST_ROUND_TRIP_US)
        self.interval_us = max(self._timing.retransmit_us, min(self.needed_interval_us, wanted_us))
        self._their_interval_us = wanted_us if heartbeat.interval_us is None else self.interval_us
        self._update()

    def hear_echo(self, age_us: int) -> None:
        """Takes the age of a newly echoed clock. The round trip rises once three agree, and falls slowly."""
        self._echo_ages_us = (*self._echo_ages_us[1:], min(age_us, LONGEST_ROUND_TRIP_US))
        agreed_us = min(self._echo_ages_us)
        self._round_trip_us = max(agreed_us, (7 * self._round_trip_us + agreed_us) // 8)
        self._update()

    def _count(self, gap: int) -> None:
        """A long gap on its own is an outage, and no sign of loss."""
        self.expected, self.arrived = self.expected + gap, self.arrived + 1
        if gap > (longest := math.ceil(_LONG_GAP / self.arrival)):
            gap = 1 if self.arrived >= self._next_outage else longest
            self._next_outage = self.arrived + _OUTAGES_APART
        arrived, expected = self._window
        share = 0.5 if expected > _LOSS_WINDOW else 1
        self._window = (arrived * share + 1, expected * share + gap)

    def _update(self) -> None:
        timing = self._timing
        self.arrival = max(_LEAST_ARRIVAL, min(1 - timing.drop, self.near_arrival, self._far_arrival))
        lost = math.log(RARELY) / math.log1p(-self.arrival) if self.arrival < 1 else 0
        lost = max(lost, timing.longest_burst)
        interval_us = max(self.interval_us, self._their_interval_us)
        # An echo's age includes its wait for the next heartbeat, which the intervals already allow for.
        delay_us = max(timing.first_timeout_us, 2 * self._round_trip_us - interval_us)
        self.patience_us = max(self._silence_us, int((1.25 * lost + 3) * interval_us) + delay_us)
