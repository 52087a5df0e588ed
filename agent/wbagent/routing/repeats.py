"""How often a relay sends a packet. A one-way link brings no acknowledgement, so it goes by the odds."""

import math
from typing import NamedTuple, Self

from wbnetem import Outages
from wbnetem.faults import Impairment

USUAL_RISK = 0.05
"""That every repeat of a lost packet is lost too. Its origin then has to send it again."""


def tries_for(risk: float, failure: float) -> int:
    """How many tries all fail with no more than that risk."""
    return math.ceil(math.log(risk) / math.log(failure)) if failure else 0


def persistence(impairment: Impairment) -> float:
    """The chance that the packet after a lost one is lost too, where bursts make that likelier."""
    return max(impairment.drop, impairment.drop_after_loss)


class Repeats(NamedTuple):
    """What follows the first send: quick repeats to outlast loss, and then slow ones to outlast an outage."""

    quick: int
    slow: int
    quick_us: int
    slow_us: int

    @classmethod
    def of(cls, loss: float, outages: Outages | None, hop_us: int, risk: float = USUAL_RISK) -> Self:
        """`loss` is the `persistence` of the link."""
        if outages is None:
            return cls(tries_for(risk, loss), 0, hop_us, hop_us)
        slow_us = max(hop_us, round(500 * min(outages.up_ms, outages.down_ms)))
        return cls(tries_for(risk, loss), cls.to_outlast(outages, loss, slow_us, risk), hop_us, slow_us)

    @staticmethod
    def to_outlast(outages: Outages, loss: float, gap_us: int, risk: float) -> int:
        """How many tries it takes, this far apart, on a link that is down now."""
        return tries_for(risk, 1 - max(1e-9, (1 - loss) * (1 - outages.still_down(gap_us / 1000))))

    @property
    def span_us(self) -> int:
        return self.quick * self.quick_us + self.slow * self.slow_us

    def wait_us(self, sent: int) -> int | None:
        """Until the next send, after so many. None if that was the last."""
        return (
            self.quick_us if sent <= self.quick else self.slow_us if sent <= self.quick + self.slow else None
        )
