"""Takes a simulation to its end, or to a timeout, Ctrl-C or a failure of the user's code."""

import time
from collections.abc import Iterable

from wbagent.errors import CodeError
from wbagent.runtime.watchdog import CodeInterrupted, watchdog
from wblaunch.progress.balances import INTERRUPTED
from wblaunch.records.result import Stop


def run_within_limits(
    steps: Iterable[Stop | None], code: str, timeout_s: float | None, may_exit: bool
) -> tuple[Stop | None, CodeError | None]:
    """`steps` does the work as it is iterated, and may give a reason of its own to stop."""
    due_s = time.monotonic() + timeout_s if timeout_s else None

    def lateness() -> Stop | None:
        return Stop.timeout(timeout_s) if timeout_s and due_s and time.monotonic() > due_s else None

    try:
        with watchdog(code, timeout_s, on_signals=True, may_exit=may_exit):
            return next(filter(None, (stop or lateness() for stop in steps)), None), None
    except CodeInterrupted as interruption:
        stop = lateness() or INTERRUPTED
        return stop._replace(reason=f"{stop.reason}; {interruption.describe(code)}"), None
    except CodeError as error:
        return Stop(str(error).partition("\n")[0]), error
    except KeyboardInterrupt:
        return INTERRUPTED, None
