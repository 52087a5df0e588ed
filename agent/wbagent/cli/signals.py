"""What Ctrl-C and SIGTERM do to a command. It imports next to nothing, so that `main` can call it first.

Until then Ctrl-C prints a traceback, and a container's first process does not get SIGTERM at all: the kernel
gives PID 1 only the signals that it has a handler for.
"""

import os
import signal

INTERRUPTED = 130
"""The status that shells give to a command ended by Ctrl-C."""


def exit_on_signals(status: int = INTERRUPTED) -> None:
    """For a command's start and end, when there is nothing to save.

    It raises nothing, since a library that is being imported may swallow an exception, or report it as a bug.
    """
    signal.signal(signal.SIGTERM, lambda *_: os._exit(status))
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is in a shell's background job
        signal.signal(signal.SIGINT, lambda *_: os._exit(status))
