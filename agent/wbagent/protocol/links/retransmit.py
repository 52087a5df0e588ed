"""The retransmission timer of one link."""

from wbagent.protocol.links.timing import FEWEST_TRIES, LinkTiming, tries_to_outlast

_NEARLY_ALL = 0.98
_SLOWEST_RETRANSMIT_US = 500_000
LONGEST_ROUND_TRIP_US = 60_000_000


class RetransmitTimer:
    """Fits one link's retransmissions to its round trip (as RFC 6298 does) and to its loss.

    Where most packets are lost, waiting to learn that this one was is time wasted. So the timeout
    shrinks with the chance that a packet and its acknowledgement both arrive.
    """

    def __init__(self, timing: LinkTiming) -> None:
        self._timing = timing
        self._srtt_us: int | None = None
        self._rttvar_us = 0
        self._timeout_us = timing.first_timeout_us
        self._expected = timing.arrival
        self.arrival = 1.0
        """The share of the neighbour's packets that arrive."""
        self.hold_us = timing.hold_us
        self.tries = 0
        """Packets sent that want an answer, since the neighbour was last heard."""
        self.is_closing = False
        """The neighbour has the verdict, and may have left. Then only the number of tries can end a wait."""

    def note_counts(self, arrived: int, expected: int) -> None:
        """Each estimate counts one more packet, since few say little. For patience, that one has arrived."""
        self.note_arrival((arrived + 1) / (expected + 1))
        self._expected = (arrived + self._timing.arrival) / (expected + 1)

    def note_arrival(self, share: float) -> None:
        self.arrival = self._expected = share
        self.hold_us = self._timing.hold_us if share > _NEARLY_ALL else 0

    def learn_from(self, other: "RetransmitTimer") -> None:
        """Starts from what another link to the same neighbour has measured."""
        self._srtt_us, self._rttvar_us, self._timeout_us = other._srtt_us, other._rttvar_us, other._timeout_us
        self.note_arrival(other.arrival)

    def measure(self, round_trip_us: int) -> None:
        if not 0 <= round_trip_us <= LONGEST_ROUND_TRIP_US:
            return
        if self._srtt_us is None:
            self._srtt_us, self._rttvar_us = round_trip_us, round_trip_us // 4
        else:
            self._rttvar_us += (abs(round_trip_us - self._srtt_us) - self._rttvar_us) // 4
            self._srtt_us += (round_trip_us - self._srtt_us) // 8
        margin_us, least_us = 4 * self._rttvar_us, self._timing.retransmit_us
        self._timeout_us = self._srtt_us + (margin_us if margin_us > least_us else least_us)

    def has_surely_arrived(self) -> bool:
        """Whether loss cannot have stopped every one of the tries."""
        return self._tries_to_spare(legs=1) >= 0

    def is_silent(self) -> bool:
        """Whether loss, on the way there or back, no longer explains the lack of an answer."""
        return self._tries_to_spare(legs=2) >= 0

    def wait_us(self) -> int:
        """Counts one more try, and says how long to wait for its answer."""
        self.tries += 1
        timing = self._timing
        wait_us = self._timeout_us
        if self._expected < 1:
            wait_us = max(timing.retransmit_us, int(wait_us * self._expected * self._expected))
        if self.is_closing and timing.drop:
            wait_us = min(wait_us, timing.closing_us)
        if self.tries > FEWEST_TRIES and (excess := self._tries_to_spare(legs=2)) > 0:
            return max(wait_us, min(wait_us << min(excess, 16), _SLOWEST_RETRANSMIT_US))
        return wait_us

    def _tries_to_spare(self, legs: int) -> int:
        if self.tries < FEWEST_TRIES:
            return -1
        timing = self._timing
        arrival = min(1 - timing.drop, max(0.01, self.arrival))
        return self.tries - max(tries_to_outlast(arrival, legs), legs * timing.longest_run)
