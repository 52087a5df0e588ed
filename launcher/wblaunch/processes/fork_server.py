"""What the fork servers of `wblaunch run` and `wblaunch live` share: how they start, fork and end.

A fork server imports the agent once, and forks the workers that run agents. It leads their process group.
Its standard input is a *lifeline* to the launcher, which closes however the launcher ends. So nothing that
it has started can outlive the launcher.
"""

import logging
import os
import resource
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from wbagent.errors import InputError

HOST = "127.0.0.1"
LIFELINE = 0
MOST_PROCESSES = 128
"""Up to this many nodes, each gets a process of its own."""
SPARE_FILES = 40
"""Open files that a process needs beside those of its agents."""

_ERRORS = 2


def spawn(module: str, streams: Sequence[int]) -> int:
    """Starts a fork server in a new Python, which finds just the modules that this one does. Returns its pid.

    `streams` become its standard input, output and error, as far as they go.
    """
    return os.posix_spawn(
        sys.executable,
        [sys.executable, "-P", "-W", "ignore", "-m", module],
        {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        file_actions=[(os.POSIX_SPAWN_DUP2, stream, number) for number, stream in enumerate(streams)],
        setpgroup=0,  # `setsid` would do too, but some builds of Python lack it
    )


def lead_group(serve: Callable[[], None]) -> NoReturn:
    """Is the whole life of a fork server. However `serve` ends, every worker is killed."""
    try:
        logging.disable()  # all that matters is in the agents' logs and answers
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
            signal.signal(number, signal.SIG_DFL)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or a write to the terminal could stop the group
        signal.pthread_sigmask(signal.SIG_SETMASK, ())  # the caller's thread may block those that we wait for
        raise_file_limit()
        serve()
    except Exception as error:
        words = f"{error}\n" if isinstance(error, InputError | OSError) else traceback.format_exc()
        os.write(_ERRORS, words.encode(errors="replace"))
    finally:
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)


def fork_worker(work: Callable[[], int], on_error: Callable[[Exception], None]) -> int:
    """Returns the worker's pid. The worker itself never returns: it exits with the status from `work`."""
    if pid := os.fork():
        return pid
    status = 1
    try:
        status = work()
    except Exception as error:
        on_error(error)
    finally:
        os._exit(status)


def end_group(pid: int) -> None:
    """Kills a fork server and its workers, and reaps it."""
    with suppress(OSError):  # it is not reaped yet, so the group cannot be anyone else's
        os.killpg(pid, signal.SIGKILL)
    with suppress(ChildProcessError):
        os.waitpid(pid, 0)


def default_workers(nodes: int) -> int:
    return nodes if nodes <= MOST_PROCESSES else usable_cores()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def most_open_files() -> int:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    return 10_240 if hard == resource.RLIM_INFINITY else hard  # macOS says no limit, and means this one


def raise_file_limit() -> None:
    with suppress(ValueError, OSError):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_open_files(), hard))
