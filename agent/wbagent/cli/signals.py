"""What Ctrl-C and SIGTERM do to a command. It imports next to nothing, so that `main` can call it first.

Until then Ctrl-C prints a traceback, and a container's first process does not get SIGTERM at all: the kernel
gives PID 1 only the signals that it has a handler for.
"""

import os
import signal
from collections.abc import Callable

INTERRUPTED = 130
"""The status that shells give to a command ended by Ctrl-C."""


def exit_on_signals(status: int = INTERRUPTED) -> None:
    """For start-up, when there is nothing to save.

    It raises nothing, since a library that is being imported may swallow an exception, or report it as a bug.
    """
    _handle(lambda *_: os._exit(status))


def interrupt_on_signals() -> None:
    """For a command that has work to save: SIGTERM raises `KeyboardInterrupt`, as Ctrl-C does."""
    _handle(signal.default_int_handler)


def _handle(handler: Callable[..., object]) -> None:
    signal.signal(signal.SIGTERM, handler)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is in a shell's background job
        signal.signal(signal.SIGINT, handler)
