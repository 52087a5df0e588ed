"""When to retransmit, and when to stop waiting. Time decides speed and patience here, never a verdict."""

import math
from dataclasses import dataclass, replace
from typing import Self

from wbagent.model.network import Network

DEFAULT_LINGER_S = 30.0

FEWEST_TRIES = 16
"""One way, and four times as many there and back. It covers loss that nobody has measured yet."""
_HOLD_US = 40_000
_TURN_US = 100


def earliest(one_us: int | None, other_us: int | None) -> int | None:
    """Of two deadlines, where None is never."""
    return one_us if other_us is None or (one_us is not None and one_us < other_us) else other_us


def tries_to_outlast(arrival: float, legs: int) -> int:
    """After this many tries, the chance that loss alone has stopped them all is one in a million."""
    tries = math.ceil(math.log(1e-6) / math.log1p(-(arrival**legs))) if arrival < 1 else 0
    return max(tries, FEWEST_TRIES * legs * legs)


@dataclass(frozen=True, slots=True)
class Timing:
    """Times in whole microseconds, so that virtual time is exact."""

    round_us: int
    pace_us: int
    """The least gap between a node's rises in height, and between waves."""
    retransmit_us: int
    """The least gap between retransmissions."""
    first_timeout_us: int
    """The retransmit timeout until a round trip has been measured."""
    drop: float
    linger_us: int
    """The longest that a node stays, once it knows the verdict, for a neighbour that does not."""
    hold_us: int = 0
    """How long an acknowledgement may wait. Under loss, that would cost more time than it saves."""
    arrival: float = 1.0
    """The share of packets that a link expects, until it has counted."""
    lag_us: int = 0
    """How long the other agents of this process take to have their turns."""

    @classmethod
    def of(cls, network: Network, linger_s: float = DEFAULT_LINGER_S) -> Self:
        worst = network.faults.worst
        round_us = 2 * round(network.round_length_ms * 500)
        first_timeout_us = 2 * round_us + round(2000 * worst.delay_ms[1])
        lossy_us = tries_to_outlast(1 - worst.drop, legs=2) * first_timeout_us
        retransmits = network.traits.phases == 1  # in lock step, each phase says everything anew
        return cls(
            round_us=round_us,
            pace_us=min(round_us // 2, 5000),
            retransmit_us=min(round_us, 10_000),
            first_timeout_us=first_timeout_us,
            drop=worst.drop,
            linger_us=max(round(linger_s * 1e6), lossy_us) + round(network.faults.healed_ms * 1000),
            hold_us=_HOLD_US if retransmits and not worst.drop else 0,
            arrival=1 - network.faults.drop if retransmits else 1.0,
        )

    @property
    def closing_us(self) -> int:
        """The gap between retransmissions that the declared faults call for, whatever was measured."""
        return max(self.retransmit_us, int((self.first_timeout_us - 2 * self.lag_us) * (1 - self.drop) ** 2))

    def crowded(self, agents: int) -> Self:
        """For so many agents in one process, where a packet waits for each of them to have its turn."""
        lag_us = (agents - 1) * _TURN_US
        hold_us = self.hold_us and self.hold_us + 4 * lag_us
        first_timeout_us = self.first_timeout_us + 2 * lag_us
        return replace(self, first_timeout_us=first_timeout_us, hold_us=hold_us, lag_us=lag_us)
