"""What `--verbose` adds: epochs, passes and refused packets, as they happen.

These are DEBUG messages of the logger `wbagent.trace`. An agent traces if that is enabled when it starts.
"""

import logging
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from wbagent.errors import PacketError, listed
from wbagent.model.address import Address
from wbagent.protocol.core import Core
from wbagent.protocol.district import cores_of
from wbagent.protocol.messages.live import EpochName
from wbagent.transport.resolver import SocketAddress

if TYPE_CHECKING:  # a one-shot agent does not load the live layer
    from wbagent.protocol.epochs.epoch import Epoch

LOGGER = logging.getLogger("wbagent.trace")

_STEPS = (200, 20.0)
"""For epochs and passes: the most lines in a burst, and the lines a second after that."""
_REFUSALS = (5, 1.0)
"""The same for each kind of refused packet. Anyone can send those."""


@dataclass(slots=True)
class _TokenBucket:
    """Limits the rate of one kind of line, and counts those that it holds back."""

    size: int
    per_s: float
    used: float = 0.0
    at_s: float = 0.0
    skipped: int = 0

    def admits(self, now_s: float) -> bool:
        self.used, self.at_s = max(0, self.used - (now_s - self.at_s) * self.per_s), now_s
        if self.used + 1 > self.size:
            self.skipped += 1
            return False
        self.used += 1
        return True


class Trace:
    """The verbose messages of one agent."""

    def __init__(self, node: str, noun: str = "node") -> None:
        self._node, self._noun = node, noun
        self._buckets: dict[str, _TokenBucket] = {}
        self._core: Core | None = None
        self._pass_number = 0
        self._epoch: EpochName | None = None
        self._entered_s = 0.0

    @classmethod
    def if_enabled(cls, node: str, noun: str) -> Self | None:
        return cls(node, noun) if LOGGER.isEnabledFor(logging.DEBUG) else None

    def follow_epoch(self, epoch: "Epoch") -> None:
        """Says so if a live node has entered this epoch since the last call, and follows its passes."""
        if epoch.name != self._epoch:
            self._epoch, self._entered_s = epoch.name, time.monotonic()
            how = "started it" if epoch.parent is None else f"heard of it from {self._noun} {epoch.parent}"
            present = listed(sorted(epoch.incarnations)) or "none"
            self._say("epoch", _STEPS, f"epoch {epoch.name}: {how}; neighbours present: {present}")
        if epoch.core:
            self.follow(cores_of(epoch.core)[0])

    def answered(self, epoch: EpochName, outcome: str, members: int) -> None:
        took = f" after {time.monotonic() - self._entered_s:.3f} s" if epoch == self._epoch else ""
        self._say("epoch", _STEPS, f"epoch {epoch}: {outcome}{took}; members: {members}")

    def follow(self, core: Core) -> None:
        """Says so if the core has begun a pass since the last call."""
        number = core.procedure.pass_number
        if core is not self._core or number != self._pass_number:
            self._core, self._pass_number = core, number
            self._say("pass", _STEPS, f"pass {number + 1} ({core.procedure.task}) has begun")

    def refused(self, error: PacketError, source: SocketAddress, size: int) -> None:
        why = f": {self._noun} {error.sender} {error.complaint}" if error.complaint else ""
        text = f"refused {size} bytes from {Address(*source[:2])} as {error.kind}{why}"
        self._say(error.kind, _REFUSALS, text)

    def _say(self, kind: str, limit: tuple[int, float], text: str) -> None:
        bucket = self._buckets.setdefault(kind, _TokenBucket(*limit))
        if bucket.admits(time.monotonic()):
            more = f" ({bucket.skipped} such lines were left out)" if bucket.skipped else ""
            bucket.skipped = 0
            LOGGER.debug("%s %s: %s%s", self._noun, self._node, text, more)
