"""When to resend, and when to stop waiting. Time decides speed and patience here, never a verdict."""

import math
from dataclasses import dataclass, replace
from typing import Self

from wbagent.model.network import Network

DEFAULT_LINGER_S = 30.0

_FEWEST_TRIES = 16
"""One way, and four times as many there and back. It covers loss that nobody has measured yet."""
_HOLD_US = 40_000
_TURN_US = 100
_NEARLY_ALL = 0.98
_SLOWEST_RESEND_US = 500_000
_LONGEST_ROUND_TRIP_US = 60_000_000


def earliest(one_us: int | None, other_us: int | None) -> int | None:
    """Of two deadlines, where None is never."""
    return one_us if other_us is None or (one_us is not None and one_us < other_us) else other_us


def tries_to_outlast(arrival: float, legs: int) -> int:
    """After this many tries, the chance that loss alone has stopped them all is one in a million."""
    tries = math.ceil(math.log(1e-6) / math.log1p(-(arrival**legs))) if arrival < 1 else 0
    return max(tries, _FEWEST_TRIES * legs * legs)


@dataclass(frozen=True, slots=True)
class Timing:
    """Times in whole microseconds, so that virtual time is exact."""

    round_us: int
    pace_us: int
    """The least gap between a node's rises in height, and between waves."""
    resend_us: int
    """The least gap between resends."""
    first_timeout_us: int
    """The resend timeout until a round trip has been measured."""
    drop: float
    linger_us: int
    """The longest that a node stays, once it knows the verdict, for a neighbour that does not."""
    hold_us: int = 0
    """How long an acknowledgement may wait. Under loss, that would cost more time than it saves."""
    arrival: float = 1.0
    """The share of packets that a link expects, until it has counted. The paper's algorithms expect all."""
    lag_us: int = 0
    """How long the other agents of this process take to have their turns."""

    @classmethod
    def of(cls, network: Network, linger_s: float = DEFAULT_LINGER_S) -> Self:
        worst = network.faults.worst
        round_us = 2 * round(network.round_length_ms * 500)
        first_timeout_us = 2 * round_us + round(2000 * worst.delay_ms[1])
        lossy_us = tries_to_outlast(1 - worst.drop, legs=2) * first_timeout_us
        return cls(
            round_us=round_us,
            pace_us=min(round_us // 2, 5000),
            resend_us=min(round_us, 10_000),
            first_timeout_us=first_timeout_us,
            drop=worst.drop,
            linger_us=max(round(linger_s * 1e6), lossy_us) + round(network.faults.healed_ms * 1000),
            hold_us=_HOLD_US if network.algorithm == "gradient" and not worst.drop else 0,
            arrival=1 - network.faults.drop if network.algorithm == "gradient" else 1.0,
        )

    @property
    def parting_us(self) -> int:
        """The gap between resends that the declared faults alone call for, whatever load was measured."""
        return max(self.resend_us, int((self.first_timeout_us - 2 * self.lag_us) * (1 - self.drop) ** 2))

    def crowded(self, agents: int) -> Self:
        """For so many agents in one process, where a packet waits for each of them to have its turn."""
        lag_us = (agents - 1) * _TURN_US
        hold_us = self.hold_us and self.hold_us + 4 * lag_us
        first_timeout_us = self.first_timeout_us + 2 * lag_us
        return replace(self, first_timeout_us=first_timeout_us, hold_us=hold_us, lag_us=lag_us)


class ResendTimer:
    """Fits one link's resends to its round trip (as RFC 6298 does) and to its loss.

    Where most packets are lost, waiting to learn that this one was is time wasted. So the timeout
    shrinks with the chance that a packet and its acknowledgement both arrive.
    """

    __slots__ = (
        "_expected",
        "_mean_us",
        "_spread_us",
        "_timeout_us",
        "_timing",
        "arrival",
        "hold_us",
        "is_parting",
        "tries",
    )

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._mean_us: int | None = None
        self._spread_us = 0
        self._timeout_us = timing.first_timeout_us
        self._expected = timing.arrival
        self.arrival = 1.0
        """The share of the neighbour's packets that arrive."""
        self.hold_us = timing.hold_us
        self.tries = 0
        """Packets sent that want an answer, since the neighbour was last heard."""
        self.is_parting = False
        """The neighbour has the verdict, and may have left. Then only the number of tries can end a wait."""

    def note_counts(self, arrived: int, expected: int) -> None:
        """Each estimate counts one more packet, since few say little. For patience, that one has arrived."""
        self.note_arrival((arrived + 1) / (expected + 1))
        self._expected = (arrived + self._timing.arrival) / (expected + 1)

    def note_arrival(self, share: float) -> None:
        self.arrival = self._expected = share
        self.hold_us = self._timing.hold_us if share > _NEARLY_ALL else 0

    def measure(self, round_trip_us: int) -> None:
        if not 0 <= round_trip_us <= _LONGEST_ROUND_TRIP_US:
            return
        if self._mean_us is None:
            self._mean_us, self._spread_us = round_trip_us, round_trip_us // 4
        else:
            self._spread_us += (abs(round_trip_us - self._mean_us) - self._spread_us) // 4
            self._mean_us += (round_trip_us - self._mean_us) // 8
        margin_us, least_us = 4 * self._spread_us, self._timing.resend_us
        self._timeout_us = self._mean_us + (margin_us if margin_us > least_us else least_us)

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
            wait_us = max(timing.resend_us, int(wait_us * self._expected * self._expected))
        if self.is_parting and timing.drop:
            wait_us = min(wait_us, timing.parting_us)
        if self.tries > _FEWEST_TRIES and (excess := self._tries_to_spare(legs=2)) > 0:
            return max(wait_us, min(wait_us << min(excess, 16), _SLOWEST_RESEND_US))
        return wait_us

    def _tries_to_spare(self, legs: int) -> int:
        if self.tries < _FEWEST_TRIES:
            return -1
        return self.tries - tries_to_outlast(min(1 - self._timing.drop, max(0.01, self.arrival)), legs)
