"""The fork server of `wblaunch run` and `wblaunch live`: it imports the agent once, and forks its workers."""

import os
import select
import signal
import socket
import time
from bisect import insort
from collections.abc import Callable
from operator import itemgetter

from wblaunch.processes.group import LIFELINE

HOST = "127.0.0.1"
MOST_PROCESSES = 128
"""Up to this many nodes, each gets a process of its own."""
SPARE_FILES = 40
"""Open files that a process needs beside those of its agents."""


class ForkServer:
    """For the leader of a group. Its program says what to fork, and when."""

    def __init__(self) -> None:
        self._workers: dict[int, Callable[[int], None]] = {}
        """By pid, what is to be told of each one's exit status."""
        self._agenda: list[tuple[float, Callable[[], None]]] = []

    def fork(
        self,
        work: Callable[[], int],
        on_error: Callable[[Exception], None],
        on_exit: Callable[[int], None] = lambda status: None,
    ) -> int:
        """Returns the worker's pid. The worker itself never returns: it exits with the status from `work`."""
        if pid := os.fork():
            self._workers[pid] = on_exit
            return pid
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            status = work()
        except Exception as error:
            on_error(error)
        finally:
            os._exit(status)

    def kill(self, pid: int) -> bool:
        """Whether that worker was still running."""
        if self._workers.pop(pid, None) is None:
            return False
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        return True

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        insort(self._agenda, (time_s, action), key=itemgetter(0))

    def serve(
        self,
        expects_more: Callable[[], bool],
        take_order: Callable[[], bool] = lambda: False,
        grace_s: float = 0,
    ) -> None:
        """Until no worker is left and none is expected, or until `grace_s` after the lifeline has closed.

        `take_order` is called whenever the lifeline can be read, and returns false if it has closed.
        """
        bell, ringer = socket.socketpair()
        ringer.setblocking(False)
        signal.set_wakeup_fd(ringer.fileno(), warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        give_up_s = None
        while self._reap() or (give_up_s is None and expects_more()):
            due_s = give_up_s or (self._agenda[0][0] if self._agenda else None)
            wait_s = None if due_s is None else max(0.0, due_s - time.monotonic())
            ready = select.select([bell.fileno()] + ([] if give_up_s else [LIFELINE]), [], [], wait_s)[0]
            if LIFELINE in ready:
                give_up_s = None if take_order() else time.monotonic() + grace_s
            elif ready:
                bell.recv(4096)
            elif give_up_s:
                return
            else:
                self._agenda.pop(0)[1]()

    def _reap(self) -> bool:
        """Returns whether any worker is left."""
        while self._workers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            self._workers.pop(ended[0])(os.waitstatus_to_exitcode(ended[1]))
        return bool(self._workers)


def default_workers(nodes: int) -> int:
    return nodes if nodes <= MOST_PROCESSES else usable_cores()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
