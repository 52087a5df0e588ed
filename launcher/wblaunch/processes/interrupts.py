"""Ctrl-C as a request to stop. It is raised only once, and never where that would lose a run's result."""

import atexit
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wbagent.cli.signals import INTERRUPTED

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupts:
    """A signal handler. While it is held, it only counts, and whoever holds it looks at `count`."""

    def __init__(self) -> None:
        self.count = 0
        self._is_held = False

    def __call__(self, *_: object) -> None:
        self.count += 1
        if self.count == 1 and not self._is_held:
            raise KeyboardInterrupt

    def heed(self) -> None:
        """Raises one that was held back."""
        if self.count:
            raise KeyboardInterrupt

    @contextmanager
    def holding(self, is_held: bool) -> Iterator[None]:
        before, self._is_held = self._is_held, is_held
        try:
            yield
        finally:
            self._is_held = before


def until_exit(command: Callable[[], None]) -> None:
    """Runs a process's one command, which SIGTERM then stops as Ctrl-C does."""
    interrupts = Interrupts()
    atexit.register(_ignore)
    try:
        for number in SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as SIGINT is in a shell's background job
                signal.signal(number, interrupts)
        command()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _ignore() -> None:
    """Python drops its handlers as it exits, and a late signal would then replace the exit status."""
    signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def held() -> Iterator[Interrupts]:
    """Holds the command's handler, or stands in for Python's. A program's own handler is left alone."""
    handlers = {number: signal.getsignal(number) for number in SIGNALS}
    interrupts = next((each for each in handlers.values() if isinstance(each, Interrupts)), Interrupts())
    replaced = [number for number, handler in handlers.items() if handler is signal.default_int_handler]
    if threading.current_thread() is not threading.main_thread():  # the only one that gets signals
        interrupts, replaced = Interrupts(), []
    with interrupts.holding(True):
        try:
            for number in replaced:
                signal.signal(number, interrupts)
            yield interrupts
        finally:
            for number in replaced:
                signal.signal(number, signal.default_int_handler)
