"""A process of ours, with all that it forks: how such a group starts, and how it ends.

Its leader runs a *program*, which is the function `serve` of a module. The leader's standard input is a
*lifeline* to the launcher, which closes however the launcher ends. So nothing can outlive the launcher.
"""

import logging
import os
import resource
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from wbagent.errors import InputError

LIFELINE = 0
_ERRORS = 2


def spawn(program: str, streams: Sequence[int]) -> int:
    """Starts a leader in a new Python, which finds just the modules that this one does. Returns its pid.

    `streams` become its standard input, output and error, as far as they go.
    """
    return os.posix_spawn(
        sys.executable,
        [sys.executable, "-P", "-W", "ignore", "-m", __name__, program],
        {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        file_actions=[(os.POSIX_SPAWN_DUP2, stream, number) for number, stream in enumerate(streams)],
        setpgroup=0,  # `setsid` would do too, but some builds of Python lack it
    )


def fork(program: str, streams: Sequence[int], ours: Sequence[int], *arguments: object) -> int:
    """As `spawn`, but spares the imports. It is safe only in a process with no threads or event loop.

    `ours` are the launcher's ends of the streams, which the leader must not keep open.
    """
    if not (pid := os.fork()):
        os.setsid()
        for end in ours:
            os.close(end)
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        _lead(program, *arguments)
    return pid


def end_group(pid: int) -> None:
    """Kills a leader and its workers, and reaps it."""
    with suppress(OSError):  # it is not reaped yet, so the group cannot be anyone else's
        os.killpg(pid, signal.SIGKILL)
    with suppress(ChildProcessError):
        os.waitpid(pid, 0)


def most_open_files() -> int:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    return 10_240 if hard == resource.RLIM_INFINITY else hard  # macOS says no limit, and means this one


def raise_file_limit() -> None:
    with suppress(ValueError, OSError):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_open_files(), hard))


def _lead(program: str, *arguments: object) -> NoReturn:
    """Is the whole life of a leader. However its program ends, the group is killed."""
    try:
        logging.disable()  # all that matters is in the agents' logs and answers
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
            signal.signal(number, signal.SIG_DFL)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or a write to the terminal could stop the group
        signal.pthread_sigmask(signal.SIG_SETMASK, ())  # the caller's thread may block those that we wait for
        raise_file_limit()
        import_module(program).serve(*arguments)
    except Exception as error:
        words = f"{error}\n" if isinstance(error, InputError | OSError) else traceback.format_exc()
        os.write(_ERRORS, words.encode(errors="replace"))
    finally:
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)


if __name__ == "__main__":
    _lead(sys.argv[1])
