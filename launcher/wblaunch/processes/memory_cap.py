"""Calls into native libraries, which under a cap on memory (`ulimit -v` or `-d`) get a process of their own.

Python raises `MemoryError` at such a cap, but OpenBLAS, which numpy and scipy load, does not. If it cannot
map a buffer, it exits or tries again for ever, in C, where no signal handler runs. And a library that does
load keeps hundreds of megabytes of the address space, which the caller may need for its answer.
"""

import os
import resource
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from wblaunch.processes.group import LIFELINE, end_group, spawn

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_Value = TypeVar("_Value")

_STUCK_S = 2.0
"""Of CPU time in one call into C. While a library loads, a sound one takes milliseconds."""


class _Helper(NamedTuple):
    pid: int
    connection: "Connection[Any, Any]"


class NativeLibrary:
    """With no cap, a call is a plain call. Under one, it goes to a helper, which stays for the next."""

    def __init__(self, load: Callable[[], object], *errors: type[Exception]) -> None:
        """`load` imports the library, and makes it take the buffers that it keeps.

        `errors` are those that calls may raise. In a helper, any other is taken for a lack of memory.
        """
        self._load = load
        self._errors = (ModuleNotFoundError, MemoryError, *errors)
        self._idle: dict[tuple[int, ...], list[_Helper]] = {}
        """By this process's id, which a fork changes, and its caps, which they have inherited."""
        self._too_low: set[tuple[int, ...]] = set()

    def call(self, function: Callable[..., _Value], *arguments: object) -> _Value:
        """Raises `MemoryError` if the cap is too low. All that goes in or comes out must pickle."""
        if all(cap == resource.RLIM_INFINITY for cap in _caps()):
            return function(*arguments)
        return self.call_apart(function, *arguments)

    def call_apart(self, function: Callable[..., _Value], *arguments: object) -> _Value:
        """In a helper even with no cap, so that Ctrl-C need not wait for C to return."""
        caps = _caps()
        idle = self._idle.setdefault((os.getpid(), *caps), [])
        try:
            helper = idle.pop()
        except IndexError:
            helper = self._started(caps)
        value, error = _ask(helper, (function, arguments))
        idle.append(helper)
        if error:
            raise error
        return value  # type: ignore[no-any-return]

    def _started(self, caps: tuple[int, ...]) -> _Helper:
        from multiprocessing.connection import Pipe  # slow to import

        if caps in self._too_low:
            raise MemoryError
        try:
            ours, theirs = Pipe()
            with theirs, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                streams = (theirs.fileno(), nowhere.fileno(), nowhere.fileno())
                helper = _Helper(spawn(__name__, streams), ours)
            _ask(helper, (self._load, self._errors))
        except (MemoryError, OSError):
            self._too_low.add(caps)
            raise MemoryError from None
        return helper


def _caps() -> tuple[int, ...]:
    return tuple(resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))


def _ask(helper: _Helper, request: object) -> Any:
    try:
        helper.connection.send(request)
        return helper.connection.recv()
    except BaseException as error:  # also Ctrl-C
        end_group(helper.pid)
        if isinstance(error, EOFError | OSError):
            raise MemoryError from None
        raise


def serve() -> None:
    """Is the life of a helper. It ends with the launcher's end of the connection."""
    from multiprocessing.connection import Connection

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each would take a buffer and a stack
    connection: Connection[Any, Any] = Connection(LIFELINE)
    load, errors = connection.recv()
    with _ended_if_stuck(), suppress(ModuleNotFoundError):  # each call will say so
        load()
    connection.send(None)
    while True:
        function, arguments = connection.recv()
        try:
            connection.send((function(*arguments), None))
        except errors as error:
            connection.send((None, error))


@contextmanager
def _ended_if_stuck() -> Iterator[None]:
    """SIGPROF ends the process. Only a handler puts it off, and handlers run only once C has returned."""
    signal.signal(signal.SIGALRM, lambda *_: signal.setitimer(signal.ITIMER_PROF, _STUCK_S))
    signal.setitimer(signal.ITIMER_PROF, _STUCK_S)
    signal.setitimer(signal.ITIMER_REAL, _STUCK_S / 10, _STUCK_S / 10)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        signal.setitimer(signal.ITIMER_PROF, 0)
