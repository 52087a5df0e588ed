"""When to retransmit, and when to stop waiting. Time decides speed and patience here, never a verdict."""

import math
from dataclasses import dataclass, replace
from typing import Self

from wbagent.model.network import HALF_ROUND_MS, Network
from wbagent.routing.repeats import USUAL_RISK, Repeats, persistence, tries_for
from wbnetem.faults import Faults, Impairment, Outages

DEFAULT_LINGER_S = 30.0

FEWEST_TRIES = 16
"""One way, and four times as many there and back. It covers loss that nobody has measured yet."""
RARELY = 1e-6
_FEWEST_FAREWELL_REPEATS = 2
_HOLD_US = 40_000
_TURN_US = 100
_LEAST_ARRIVAL = 0.1


def earliest(one_us: int | None, other_us: int | None) -> int | None:
    """Of two deadlines, where None is never."""
    return one_us if other_us is None or (one_us is not None and one_us < other_us) else other_us


def tries_to_outlast(arrival: float, legs: int) -> int:
    """After this many tries, the chance that loss alone has stopped them all is one in a million."""
    tries = math.ceil(math.log(RARELY) / math.log1p(-(arrival**legs))) if arrival < 1 else 0
    return max(tries, FEWEST_TRIES * legs * legs)


@dataclass(frozen=True, slots=True)
class Passage:
    """What a packet can expect of a route."""

    usual_us: int
    arrival: float
    repeats_us: int
    """For how long each hop repeats it."""

    @classmethod
    def of(cls, hops: int, each: Impairment, outages: Outages | None, hop_us: int) -> Self:
        repeats = Repeats.of(persistence(each), outages, hop_us)
        usual_us = hop_us * (1 + each.drop / (1 - each.drop_after_loss)) + 1000 * each.delay_ms[1]
        loss = each.drop * each.drop_after_loss**repeats.quick
        if outages:
            usual_us += 1000 * outages.wait_ms
            loss = USUAL_RISK * max(each.drop, outages.share_down)
        return cls(round(hops * usual_us), max(_LEAST_ARRIVAL, (1 - loss) ** hops), repeats.span_us)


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
    closing_us: int
    """The gap between retransmissions that the declared faults call for, whatever was measured."""
    longest_burst: int = 0
    """In packets. A longer one comes once in a million. It is 0 unless bursts are declared."""
    longest_outage: int = 0
    """The same, in retransmissions."""

    @classmethod
    def of(
        cls, there: Impairment, back: Impairment, outages: Outages | None, round_us: int, retransmits: bool
    ) -> Self:
        drop, retransmit_us = max(there.drop, back.drop), min(round_us, 10_000)
        first_timeout_us = 2 * round_us + round(1000 * (there.delay_ms[1] + back.delay_ms[1]))
        closing_us = max(retransmit_us, int(first_timeout_us * (1 - drop) ** 2))
        return cls(
            round_us=round_us,
            first_timeout_us=first_timeout_us,
            retransmit_us=retransmit_us,
            drop=drop,
            hold_us=_HOLD_US if retransmits and not drop and not outages else 0,
            arrival=1 - back.drop if retransmits else 1.0,
            closing_us=closing_us,
            longest_burst=max(
                tries_for(RARELY, persistence(way)) if way.burst else 0 for way in (there, back)
            ),
            longest_outage=Repeats.to_outlast(outages, drop, closing_us, RARELY) if outages else 0,
        )

    @classmethod
    def routed(cls, there: "Passage", back: "Passage", round_us: int, retransmits: bool) -> Self:
        """Relays have done what can be done about bursts and outages, and leave only a little loss."""
        drop, retransmit_us = 1 - min(there.arrival, back.arrival), min(round_us, 10_000)
        return cls(
            round_us=round_us,
            first_timeout_us=there.usual_us + back.usual_us,
            retransmit_us=retransmit_us,
            drop=drop,
            hold_us=_HOLD_US if retransmits and not drop else 0,
            arrival=back.arrival if retransmits else 1.0,
            closing_us=max(retransmit_us, there.repeats_us // 3),
        )

    @property
    def longest_run(self) -> int:
        """How many tries in a row the declared bursts and outages may stop."""
        return max(self.longest_burst, self.longest_outage)

    def lagging(self, lag_us: int) -> Self:
        hold_us = self.hold_us and self.hold_us + 4 * lag_us
        first_timeout_us = self.first_timeout_us + 2 * lag_us
        return replace(self, first_timeout_us=first_timeout_us, hold_us=hold_us)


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
    """For the links that have faults of their own, or routes, by the node and its neighbour."""
    hop_us: int
    """The time between a relay's repeats, and a simulation's tick."""
    slack_us: int
    """By how much more routes, bursts and outages may hold news up on its way through the network."""
    faults: Faults
    lag_us: int = 0
    """How long the other agents of this process take to have their turns."""

    @classmethod
    def of(cls, network: Network, linger_s: float = DEFAULT_LINGER_S) -> Self:
        faults, round_us = network.faults, 2 * round(network.round_length_ms * 500)
        retransmits = network.traits.phases == 1  # in lock step, each phase says everything anew
        hop_us = round_us // network.traits.phases
        if network.is_routed and not retransmits:  # a phase must hold the longest route
            waits = max(network.waits_per_phase, hop_us // (1000 * HALF_ROUND_MS))
            hop_us = max(1, hop_us // waits)
            round_us = 2 * waits * hop_us
        outages, hops = faults.outages, network.hops
        pairs = [(link.sender, link.receiver) for link in faults.links]
        usual = LinkTiming.of(faults.everywhere, faults.everywhere, outages, round_us, retransmits)
        special: dict[tuple[str, str], LinkTiming] = {}
        for node, peer in hops if network.is_routed else [*pairs, *(pair[::-1] for pair in pairs)]:
            there, back = faults.between(node, peer), faults.between(peer, node)
            if network.is_routed:
                special[node, peer] = LinkTiming.routed(
                    Passage.of(hops[node, peer], there, outages, hop_us),
                    Passage.of(hops[peer, node], back, outages, hop_us),
                    round_us,
                    retransmits,
                )
            else:
                special[node, peer] = LinkTiming.of(there, back, outages, round_us, retransmits)
        every = [usual, *special.values()]
        slack_us = max(link.longest_run * link.first_timeout_us for link in every)
        if network.is_routed:
            longest = Passage.of(network.extent.longest, faults.worst, outages, hop_us)
            slack_us += 2 * network.extent.depth * longest.usual_us
        lossy_us = max(tries_to_outlast(1 - link.drop, legs=2) * link.first_timeout_us for link in every)
        linger_us = max(round(linger_s * 1e6), lossy_us) + round(faults.healed_ms * 1000) + slack_us
        return cls(round_us, min(round_us // 2, 5000), linger_us, usual, special, hop_us, slack_us, faults)

    @property
    def round_ms(self) -> float:
        return self.round_us / 1000

    def between(self, node: str, peer: str) -> LinkTiming:
        return self.special.get((node, peer), self.usual)

    def repeats(self, sender: str, receiver: str, measured_loss: float, is_last: bool) -> Repeats:
        """For one hop of a route. The measure counts only where no loss is declared."""
        outages = self.faults.outages
        loss = persistence(self.faults.between(sender, receiver)) or (0.0 if outages else measured_loss)
        repeats = Repeats.of(loss, outages, self.hop_us + self.lag_us, RARELY if is_last else USUAL_RISK)
        return repeats._replace(quick=max(repeats.quick, _FEWEST_FAREWELL_REPEATS)) if is_last else repeats

    def longest_timeout_us(self, node: str) -> int:
        own = [link for (one, _), link in self.special.items() if one == node]
        return max(link.first_timeout_us for link in (self.usual, *own))

    def crowded(self, agents: int) -> Self:
        """For so many agents in one process, where a packet waits for each of them to have its turn."""
        lag_us = (agents - 1) * _TURN_US
        special = {ends: link.lagging(lag_us) for ends, link in self.special.items()}
        return replace(self, usual=self.usual.lagging(lag_us), special=special, lag_us=lag_us)
