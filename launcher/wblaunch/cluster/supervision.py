"""What every worker owes the launcher: to stop when told, and to pass on what its agents print or die of."""

import asyncio
import io
import signal
import sys
from collections.abc import Awaitable, Iterator, Sequence
from contextlib import contextmanager

from wbagent.errors import CodeError
from wbagent.runtime.driver import Driver
from wbagent.runtime.watchdog import watchdog
from wbagent.user_code import CodeName
from wblaunch.cluster.events import emit, emit_death
from wblaunch.processes.group import LIFELINE

STOPPED = "stopped by the launcher"


@contextmanager
def supervised(code: str, agents: Sequence[Driver]) -> Iterator[None]:
    loop = asyncio.get_running_loop()

    def stop(reason: str) -> None:
        loop.remove_reader(LIFELINE)
        for agent in agents:
            agent.stop(reason)

    if isinstance(code, CodeName):
        sys.stdout = sys.stderr = _Printer(agents[0].node)
    with watchdog(code, None, lifeline=LIFELINE):
        loop.add_reader(LIFELINE, stop, STOPPED)
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop, f"stopped by {number.name}")
        yield


async def reporting_death(name: str, run: Awaitable[int]) -> int:
    """Returns the agent's exit status."""
    try:
        return await run
    except CodeError as error:
        emit(name, died=str(error).partition("\n")[0][:400], code_error=str(error))
    except Exception as error:
        emit_death(name, error)
    return 1


class _Printer(io.TextIOBase):
    """A worker's `sys.stdout` and `sys.stderr`. Its own streams are taken, so lines travel as events."""

    def __init__(self, node: str) -> None:
        self._node = node
        self._line = ""

    def write(self, text: str) -> int:
        lines, end, self._line = (self._line + text).rpartition("\n")
        if end:
            emit(self._node, printed=lines + end)
        return len(text)
