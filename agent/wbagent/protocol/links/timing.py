"""When to retransmit, and when to stop waiting. Time decides speed and patience here, never a verdict."""

import math
from dataclasses import dataclass, replace
from typing import Self

from wbagent.model.network import Network
from wbnetem.faults import Impairment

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
class LinkTiming:
    """What the declared faults of one link call for."""

    round_us: int
    first_timeout_us: int
    """The retransmit timeout until a round trip has been measured."""
    retransmit_us: int
    """The least gap between retransmissions."""
    drop: float
    """In the worse direction."""
    hold_us: int
    """How long an acknowledgement may wait. Under loss, that would cost more time than it saves."""
    arrival: float
    """The share of the neighbour's packets that it expects, until it has counted."""
    lag_us: int = 0

    @classmethod
    def of(cls, there: Impairment, back: Impairment, round_us: int, retransmits: bool) -> Self:
        drop = max(there.drop, back.drop)
        return cls(
            round_us=round_us,
            first_timeout_us=2 * round_us + round(1000 * (there.delay_ms[1] + back.delay_ms[1])),
            retransmit_us=min(round_us, 10_000),
            drop=drop,
            hold_us=_HOLD_US if retransmits and not drop else 0,
            arrival=1 - back.drop if retransmits else 1.0,
        )

    @property
    def closing_us(self) -> int:
        """The gap between retransmissions that the declared faults call for, whatever was measured."""
        return max(self.retransmit_us, int((self.first_timeout_us - 2 * self.lag_us) * (1 - self.drop) ** 2))

    def lagging(self, lag_us: int) -> Self:
        hold_us = self.hold_us and self.hold_us + 4 * lag_us
        first_timeout_us = self.first_timeout_us + 2 * lag_us
        return replace(self, first_timeout_us=first_timeout_us, hold_us=hold_us, lag_us=lag_us)


@dataclass(frozen=True, slots=True)
class Timing:
    """A node's timers, and those of its links. Times are whole microseconds, so virtual time is exact."""

    round_us: int
    pace_us: int
    """The least gap between a node's rises in height, and between waves."""
    linger_us: int
    """The longest that a node stays, once it knows the verdict, for a neighbour that does not."""
    usual: LinkTiming
    special: dict[tuple[str, str], LinkTiming]
    """For the links that have faults of their own, by the node and its neighbour."""
    lag_us: int = 0
    """How long the other agents of this process take to have their turns."""

    @classmethod
    def of(cls, network: Network, linger_s: float = DEFAULT_LINGER_S) -> Self:
        faults, round_us = network.faults, 2 * round(network.round_length_ms * 500)
        retransmits = network.traits.phases == 1  # in lock step, each phase says everything anew
        usual = LinkTiming.of(faults.everywhere, faults.everywhere, round_us, retransmits)
        special = {
            (node, peer): LinkTiming.of(
                faults.between(node, peer), faults.between(peer, node), round_us, retransmits
            )
            for link in faults.links
            for node, peer in ((link.sender, link.receiver), (link.receiver, link.sender))
        }
        lossy_us = max(
            tries_to_outlast(1 - link.drop, legs=2) * link.first_timeout_us
            for link in (usual, *special.values())
        )
        linger_us = max(round(linger_s * 1e6), lossy_us) + round(faults.healed_ms * 1000)
        return cls(round_us, min(round_us // 2, 5000), linger_us, usual, special)

    def between(self, node: str, peer: str) -> LinkTiming:
        return self.special.get((node, peer), self.usual)

    def longest_timeout_us(self, node: str) -> int:
        own = [link for (one, _), link in self.special.items() if one == node]
        return max(link.first_timeout_us for link in (self.usual, *own))

    def crowded(self, agents: int) -> Self:
        """For so many agents in one process, where a packet waits for each of them to have its turn."""
        lag_us = (agents - 1) * _TURN_US
        special = {ends: link.lagging(lag_us) for ends, link in self.special.items()}
        return replace(self, usual=self.usual.lagging(lag_us), special=special, lag_us=lag_us)
