"""The launcher's side: starts the nursery, follows its news, and sees that nothing is left running."""

import json
import os
import pickle
import selectors
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

import msgspec

from wbagent.model.netfile import collector_paused
from wbagent.store.result import AgentResult, Flow
from wblaunch.cluster.job import GRACE_S, Job, python_running
from wblaunch.cluster.overflow import Overflow
from wblaunch.runs.folder import log_path
from wblaunch.runs.interrupts import Interrupts
from wblaunch.runs.logs import Logs, read_log
from wblaunch.runs.progress import ABANDONED, INTERRUPTED, Progress, Stop, Watch
from wblaunch.runs.result import Result

_LOOK_EVERY_S = 0.1

_News = Iterator[list[dict[str, Any]]]


class Ending(NamedTuple):
    stop: Stop | None
    """Why the job was stopped, if it did not end by itself."""
    logs: Logs
    unlogged: dict[str, OSError]
    """The nodes whose log is whole only here, and not on disk."""


def launch(
    job: Job, timeout_s: float | None, watch: Watch | None, may_fork: bool, pressed: Interrupts
) -> Ending:
    """Runs the job to its end. One Ctrl-C stops the agents, and a second does not wait for their logs.

    Forking saves importing everything again, but is safe only in a process with no threads or event loop.
    """
    overflow = Overflow(job.folder)
    (their_lifeline, lifeline), (news, their_news) = _pipe(), _pipe()
    with their_lifeline, lifeline, news, their_news, tempfile.TemporaryFile() as errors:
        streams = (their_lifeline.fileno(), their_news.fileno(), errors.fileno())
        pid = _fork(job, streams, (lifeline, news)) if may_fork else _spawn(streams)
        batches = _batches(news, overflow)
        try:
            their_lifeline.close()
            their_news.close()
            if not may_fork:
                with suppress(BrokenPipeError):
                    pickle.dump(job, lifeline)
                    lifeline.flush()
            for model in (AgentResult, Flow, Result):  # while a core is idle, and not once all wait for us
                model.model_rebuild()
            stop = _follow(batches, Progress(job.network), timeout_s, watch, pressed)
        except KeyboardInterrupt:  # from a handler of the caller's own
            stop = INTERRUPTED
        finally:
            _end(pid, lifeline, batches, pressed)
        errors.seek(0)
        last_error = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
    stop = stop or (Stop(f"the agents could not be run: {last_error}") if last_error else None)
    with collector_paused():
        logs = overflow.added_to(_own_logs(job))
    return Ending(stop, logs, overflow.failures)


def _own_logs(job: Job) -> Logs:
    """Our own agents have just written these, so they need no checking, unless a kill has torn a line."""
    logs, decode = {}, msgspec.json.Decoder().decode_lines
    for node in job.network.by_id:
        path = log_path(job.folder, node)
        try:
            logs[node] = decode(path.read_bytes())
        except (OSError, ValueError, msgspec.MsgspecError):
            if path.exists():
                logs[node] = read_log(path, job.network)
    return logs


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def _fork(job: Job, streams: tuple[int, ...], ours: tuple[IO[bytes], ...]) -> int:
    from wblaunch.cluster import nursery  # `python -m` must find it not yet imported

    if not (pid := os.fork()):
        os.setsid()
        for end in ours:
            end.close()
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        nursery.serve(job)
    return pid


def _spawn(streams: tuple[int, ...]) -> int:
    return os.posix_spawn(
        sys.executable,
        *python_running("wblaunch.cluster.nursery"),
        file_actions=[(os.POSIX_SPAWN_DUP2, stream, number) for number, stream in enumerate(streams)],
        setsid=True,
    )


def _follow(
    batches: _News, progress: Progress, timeout_s: float | None, watch: Watch | None, pressed: Interrupts
) -> Stop | None:
    began_s = time.monotonic()
    for items in batches:
        now_s = time.monotonic() - began_s
        for item in items:
            if "died" in item:
                return Stop(f"node {item['node']} died: {item['died']}")
            if "balance" in item:
                progress.note_balance(item["node"], item["balance"])
            if item.get("decided"):
                progress.note_verdict(item["node"], now_s)
        if watch:
            watch(progress)
        if pressed.count:
            return INTERRUPTED
        if timeout_s and now_s > timeout_s:
            return Stop.timeout(timeout_s)
        if progress.is_abandoned(now_s):
            return ABANDONED
    return None


def _batches(news: IO[bytes], overflow: Overflow) -> _News:
    """The news that has come, several times a second, until the last process that could write has ended."""
    rest = b""
    with selectors.DefaultSelector() as selector:
        selector.register(news, selectors.EVENT_READ)
        while True:
            lines: list[bytes] = []
            if selector.select(_LOOK_EVERY_S):
                if not (chunk := os.read(news.fileno(), 2**16)):
                    return
                *lines, rest = (rest + chunk).split(b"\n")
            items = [json.loads(line) for line in lines if line.startswith(b'{"node"')]
            for item in items:
                overflow.hear(item)
            yield items


def _end(pid: int, lifeline: IO[bytes], batches: _News, pressed: Interrupts) -> None:
    with suppress(OSError):
        lifeline.close()
    give_up_s = time.monotonic() + GRACE_S
    with suppress(KeyboardInterrupt):
        for _ in batches:
            if time.monotonic() > give_up_s or pressed.count > 1:
                break
    with suppress(OSError):  # the nursery is not reaped yet, so the group cannot be anyone else's
        os.killpg(pid, signal.SIGKILL)
    with suppress(ChildProcessError):
        os.waitpid(pid, 0)
