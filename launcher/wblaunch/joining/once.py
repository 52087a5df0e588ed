"""`join --once`: the first complete answer, and the stay until the neighbours have it too."""

import asyncio
import math
import time

from wbagent.errors import listed
from wbagent.runtime.live.agent import LiveDriver
from wbagent.store.live_result import LiveResult, no_result

_LOOK_S = 0.02


class Once:
    """Picks one answer from all that a live agent gives."""

    def __init__(self, timeout_s: float, linger_s: float) -> None:
        """A timeout of 0 is none."""
        self._timeout_s, self._linger_s = timeout_s, linger_s
        self._give_up_s = time.monotonic() + (timeout_s or math.inf)
        self.answer: LiveResult | None = None
        self.unaware: list[str] = []
        """The neighbours that were not known to have it when the stay ended."""

    def takes(self, answer: LiveResult) -> bool:
        if self.answer is not None or not answer.complete:
            return False
        self.answer, self._give_up_s = answer, time.monotonic() + self._linger_s
        return True

    async def attend(self, driver: LiveDriver) -> LiveResult:
        """Returns once the agent may stop: the answer, or else an undecided line that says why."""
        ended = asyncio.create_task(driver.ended())
        with_all: list[str] = []  # a neighbour that gives up first takes the cause with it
        try:
            while not (ended.done() or driver.member.may_leave() or time.monotonic() >= self._give_up_s):
                if all(each.counts for each in driver.member.neighbours.values()):
                    with_all = driver.warnings
                await asyncio.wait([ended], timeout=_LOOK_S)
            if is_stopped := ended.done():
                ended.result()
        finally:
            ended.cancel()
        self.unaware = driver.member.unaware()
        why_stopped = "stopped" if is_stopped else f"timed out after {self._timeout_s:g} s"
        return self.answer or _undecided(driver, why_stopped, with_all)


def _undecided(driver: LiveDriver, why_stopped: str, earlier: list[str]) -> LiveResult:
    status = driver.status()
    absent = [peer for peer, neighbour in status.neighbours.items() if neighbour.state != "present"]
    causes = [*([f"still waiting for {listed(absent)}"] if absent else []), *status.warnings]
    causes += [f"earlier, {text}" for text in earlier if absent and text not in causes]
    if not causes:
        is_far = status.ready and not status.complete
        causes = [
            "another owner lacks a neighbour or a border" if is_far else "the owners were still at work"
        ]
    reason = listed([f"{why_stopped} without a complete answer", *causes], separator="; ")
    counts = {
        key: getattr(status, key) for key in ("seconds", "traffic", "ignored", "buffer_drops", "warnings")
    }
    return no_result(driver.member.inputs, reason).model_copy(update=counts | {"waiting_for": absent})
