"""An epoch that has had no answer for long says so, and names the neighbours that it waits for.

Each of those says the same of its own neighbours, so an operator can follow the names to the cause.
"""

import logging
import time
from collections.abc import Callable

from pydantic import Field

from wbagent.errors import listed
from wbagent.protocol.epochs.member import Member
from wbagent.store.result import Record

STALL_S = 5.0
_RAREST_REMINDER_S = 600.0

_log = logging.getLogger("wbagent")


class Wait(Record):
    """Where an epoch that has no answer yet stands at this node."""

    epoch: str
    task: str = Field(serialization_alias="pass")
    neighbours: list[str]
    """Those that it waits for. With none, this node is itself at work."""
    since: float
    """When the first epoch after the last answer began, in seconds since 1970."""
    seconds: float
    stalled: bool

    def described(self, noun: str) -> str:
        since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self.since))
        nodes = f"{noun}{'s' * (len(self.neighbours) > 1)} {listed(self.neighbours)}"
        state = f"is waiting for {nodes}" if self.neighbours else f"is still at work on this {noun}"
        return (
            f"no answer for {self.seconds:.0f} s, since {since}: "
            f"the {self.task} pass of epoch {self.epoch} {state}"
        )


class StallWatch:
    """Tells stderr and the log of a stall: when it begins, each time that its length doubles, and its end."""

    def __init__(self, member: Member, record: Callable[..., None]) -> None:
        self._member, self._record = member, record
        self._first_epoch_us: int | None = None
        """The time before it is given to neighbours to turn up, and is no stall."""
        self._next_s: float | None = None
        """During a stall, the length at which to speak again."""

    def wait(self, now_us: int) -> Wait | None:
        """None unless an epoch is under way."""
        if self._member.epoch and self._first_epoch_us is None:
            self._first_epoch_us = now_us
        if (waiting := self._member.waiting()) is None:
            return None
        seconds = (now_us - max(waiting.since_us, self._first_epoch_us or 0)) / 1e6
        return Wait(
            epoch=str(waiting.epoch),
            task=waiting.task,
            neighbours=waiting.peers,
            since=round(time.time() - seconds, 3),
            seconds=round(seconds, 3),
            stalled=seconds >= STALL_S,
        )

    def look(self, now_us: int) -> None:
        noun, wait = self._member.inputs.noun, self.wait(now_us)
        title = f"{noun} {self._member.inputs.id}"
        if wait and wait.stalled:
            if wait.seconds >= (self._next_s or 0):
                self._next_s = wait.seconds + min(wait.seconds, _RAREST_REMINDER_S)
                _log.warning("%s: %s", title, wait.described(noun))
                self._record("stalled", **wait.model_dump())
        elif self._next_s is not None:
            self._next_s = None
            _log.info("%s: the wait is over", title)
