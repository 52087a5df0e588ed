"""Gets control back from a rule or program that does not return, so that a timeout or Ctrl-C ends the run.

A thread sleeps until the run is due to end. If the run then lingers, with the user's code on its stack, the
thread raises `CodeInterrupted` there. It never interrupts code that was not called by the user's.
"""

import faulthandler
import selectors
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

from wbagent.program import Program
from wbagent.rule import Rule
from wbagent.user_code import CodeName, is_users

_GRACE_S = 0.5
"""How long a run that is due to end gets to do so by itself."""
_AGAIN_S = 0.02
_LAST_RESORT_S = 10.0
_LONGEST_WAIT_S = 2_000_000
"""All that a selector can wait. A longer timeout counts as none."""
_STDERR = 2
_WAKE = signal.SIGURG
"""Breaks a sleep or a wait for a lock. Programs ignore it by default, so a stray one does no harm."""


class CodeInterrupted(BaseException):
    """Raised inside a rule that has overstayed. It is no `Exception`, which the rule might catch."""

    def describe(self, algorithm: str) -> str:
        place = ""
        for frame, line in traceback.walk_tb(self.__traceback__):
            if _is_of_users_class(frame) and is_users(frame):
                code = frame.f_code
                place = f" from {code.co_name}, at line {line or code.co_firstlineno} of {code.co_filename}"
        return f"{algorithm} had not returned{place}"


@contextmanager
def watchdog(
    algorithm: str,
    timeout_s: float | None,
    *,
    lifeline: int | None = None,
    on_signals: bool = False,
    may_exit: bool = False,
) -> Iterator[None]:
    """Watches the calling thread, if the algorithm is a user's.

    The run is due to end after `timeout_s`, once `lifeline` can be read, or with `on_signals` after Ctrl-C
    or SIGTERM. A rule that swallows the interruption, or is stuck in C, can only be ended with its process:
    `may_exit` allows that, ten seconds after the timeout.
    """
    if not isinstance(algorithm, CodeName):
        yield
        return
    with ExitStack() as stack:
        bell, ringer = (stack.enter_context(end) for end in socket.socketpair())
        ringer.setblocking(False)

        def ring() -> None:
            with suppress(OSError):
                ringer.send(b"!")

        if is_main := threading.current_thread() is threading.main_thread():  # no other gets signals
            if signal.getsignal(_WAKE) == signal.SIG_DFL:
                signal.signal(_WAKE, lambda *_: None)
            for number in (signal.SIGINT, signal.SIGTERM) if on_signals else ():
                stack.enter_context(_also_on(number, ring))
        if may_exit and timeout_s and timeout_s < _LONGEST_WAIT_S:
            faulthandler.dump_traceback_later(timeout_s + _LAST_RESORT_S, file=_STDERR, exit=True)
            stack.callback(faulthandler.cancel_dump_traceback_later)
        due = [bell.fileno()] + ([] if lifeline is None else [lifeline])
        over = threading.Event()
        arguments = (threading.get_ident(), is_main, due, timeout_s, over)
        thread = threading.Thread(target=_watch, args=arguments, name="watchdog", daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            ring()
            thread.join()


@contextmanager
def _also_on(number: int, action: Callable[[], None]) -> Iterator[None]:
    """Adds to a handler that may only take note of the signal, for a loop that the rule is holding up."""
    if not callable(handler := signal.getsignal(number)):
        yield
        return

    def both(number: int, frame: FrameType | None) -> None:
        action()
        handler(number, frame)

    signal.signal(number, both)
    try:
        yield
    finally:
        signal.signal(number, handler)


def _watch(
    thread: int, is_main: bool, due: list[int], timeout_s: float | None, over: threading.Event
) -> None:
    signal.pthread_sigmask(
        signal.SIG_BLOCK, signal.valid_signals()
    )  # they must break the main thread's waits
    with selectors.DefaultSelector() as selector:
        for descriptor in due:
            selector.register(descriptor, selectors.EVENT_READ)
        selector.select(timeout_s if timeout_s and timeout_s < _LONGEST_WAIT_S else None)
    if over.wait(_GRACE_S):
        return
    import ctypes

    while not over.wait(_AGAIN_S):
        frame = sys._current_frames().get(thread)
        if frame and any(_is_of_users_class(each) for each, _ in traceback.walk_stack(frame)):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread), ctypes.py_object(CodeInterrupted)
            )
            if is_main:
                signal.pthread_kill(thread, _WAKE)


def _is_of_users_class(frame: FrameType) -> bool:
    """Whether it is a call of a method of a rule or program."""
    code = frame.f_code
    return code.co_argcount > 0 and isinstance(frame.f_locals.get(code.co_varnames[0]), Rule | Program)
