"""Shares a sweep's runs among processes, none of which outlives the sweep.

The standard pools will not do: one waits for ever for a worker that was killed, and the other cannot
stop a run that has begun.
"""

import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from wbagent.errors import InputError, Message
from wbagent.model.network import Network
from wblaunch.sweep.grid import Case
from wblaunch.sweep.one_run import Limits, SweepRow, run_case

Keep = Callable[[list[SweepRow]], None]

_TICK_S = 0.5


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C and SIGTERM back until the block is over."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run_cases(network: Network, cases: Sequence[Case], limits: Limits, jobs: int, keep: Keep) -> None:
    """Hands `keep` the rows as they come, and an empty list twice a second while none does."""
    context = multiprocessing.get_context("fork")
    workers: dict[Connection, BaseProcess] = {}
    waiting = list(reversed(range(len(cases))))  # workers inherit the cases, since a rule may not pickle
    scratch = tempfile.TemporaryDirectory(prefix="wblaunch-", ignore_cleanup_errors=True)
    try:
        with uninterrupted():  # workers inherit this, until they have chosen how to treat signals
            for _ in range(min(jobs, len(cases))):
                ours, theirs = context.Pipe()
                arguments = (theirs, [ours, *workers], network, cases, limits, scratch.name)
                process = context.Process(target=_work, args=arguments)
                process.start()
                workers[ours] = process
                theirs.close()
                ours.send(waiting.pop())
        busy = list(workers)
        while busy:
            ready = wait(busy, _TICK_S)
            keep([])
            for pipe in [pipe for pipe in busy if pipe in ready]:
                try:
                    row = pipe.recv()
                except (EOFError, ConnectionError):
                    raise OSError(
                        "a worker of the sweep died; if memory ran out, run fewer jobs at once"
                    ) from None
                if isinstance(row, Message):
                    raise InputError(row)
                keep([row])
                if waiting:
                    pipe.send(waiting.pop())
                else:
                    busy.remove(pipe)
    finally:
        with uninterrupted():
            for pipe, worker in workers.items():
                worker.kill()
                worker.join()
                pipe.close()
            scratch.cleanup()


def _work(
    pipe: Connection,
    inherited: list[Connection],
    network: Network,
    cases: Sequence[Case],
    limits: Limits,
    scratch: str,
) -> None:
    """Answers the place of each case with its row, or with the message of an error."""
    tempfile.tempdir = scratch  # a worker is killed, so it cannot clear up after real agents
    sys.stdout = sys.stderr  # for what a rule prints
    # Ctrl-C reaches the whole process group. Here it would pass for the end of a run, and make a false row.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    for other in inherited:
        other.close()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def leave_if_orphaned(_: object) -> None:
        if os.getppid() != parent.pid:
            raise EOFError

    with suppress(EOFError, ConnectionError):
        while True:
            case = cases[pipe.recv()]
            try:
                pipe.send(run_case(network, case, limits, leave_if_orphaned))
            except InputError as error:
                pipe.send(Message(f"in the run with {case}: ", error.message))
