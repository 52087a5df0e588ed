"""The launcher's side: starts the fork server, follows its events, and sees that nothing is left running."""

import json
import os
import selectors
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

import msgspec

from wbagent.errors import RuleError
from wbagent.model.limits import collector_paused
from wbagent.store.exact_json import parse_float
from wbagent.store.result import AgentResult, Flow
from wblaunch.cluster.job import GRACE_S, Job
from wblaunch.cluster.overflow import Overflow
from wblaunch.cluster.user_rule import RuleEvents, pickled
from wblaunch.processes.fork_server import end_group, spawn
from wblaunch.processes.interrupts import Interrupts
from wblaunch.progress.balances import ABANDONED, INTERRUPTED, Progress, Watch
from wblaunch.progress.costs import StageShare
from wblaunch.progress.outages import with_outages
from wblaunch.records.logs import Logs, read_log
from wblaunch.records.result import Result, Stop
from wblaunch.runs.folder import log_path

_FORK_SERVER = "wblaunch.cluster.start"
_LOOK_EVERY_S = 0.1

_Events = Iterator[list[dict[str, Any]]]


class Ending(NamedTuple):
    stop: Stop | None
    """Why the job was stopped, if it did not end by itself."""
    logs: Logs
    unlogged: dict[str, OSError]
    """The nodes whose log is whole only here, and not on disk."""
    rule_error: RuleError | None


def launch(
    job: Job, timeout_s: float | None, watch: Watch | None, may_fork: bool, pressed: Interrupts
) -> Ending:
    """Runs the job to its end. One Ctrl-C stops the agents, and a second does not wait for their logs.

    Forking saves importing everything again, but is safe only in a process with no threads or event loop.
    """
    overflow, of_rule = Overflow(job.folder), RuleEvents()
    request = b"" if may_fork else pickled(job)
    (their_lifeline, lifeline), (events, their_events) = _pipe(), _pipe()
    with their_lifeline, lifeline, events, their_events, tempfile.TemporaryFile() as errors:
        streams = (their_lifeline.fileno(), their_events.fileno(), errors.fileno())
        pid = _fork(job, streams, (lifeline, events)) if may_fork else spawn(_FORK_SERVER, streams)
        batches = _batches(events, overflow, of_rule)
        try:
            their_lifeline.close()
            their_events.close()
            if not may_fork:
                with suppress(BrokenPipeError):
                    lifeline.write(request)
                    lifeline.flush()
            for model in (Flow, AgentResult, Result):  # while a core is idle, and not once all wait for us
                model.model_rebuild()
            stop = _follow(batches, Progress(job.network), timeout_s, watch, pressed)
            stop = stop and with_outages(stop, job.network.faults, 1000 * timeout_s if timeout_s else 0)
        except KeyboardInterrupt:  # from a handler of the caller's own
            stop = INTERRUPTED
        finally:
            _end(pid, lifeline, batches, pressed)
        errors.seek(0)
        last_error = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
    stop = stop or (Stop(f"the agents could not be run: {last_error}") if last_error else None)
    with collector_paused():
        logs = overflow.added_to(_own_logs(job))
    return Ending(stop, logs, overflow.failures, of_rule.error)


def _own_logs(job: Job) -> Logs:
    """Our own agents have just written these, so they need no checking, unless a kill has torn a line."""
    hook = None if job.network.resolution == 1 else parse_float
    logs, decode = {}, msgspec.json.Decoder(float_hook=hook).decode_lines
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
    from wblaunch.cluster import start  # `python -m` must find it not yet imported

    if not (pid := os.fork()):
        os.setsid()
        for end in ours:
            end.close()
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        start.serve(job)
    return pid


def _follow(
    batches: _Events, progress: Progress, timeout_s: float | None, watch: Watch | None, pressed: Interrupts
) -> Stop | None:
    began_s = time.monotonic()
    for batch in batches:
        now_s = time.monotonic() - began_s
        for event in batch:
            if "died" in event:
                return Stop(f"node {event['node']} died: {event['died']}")
            if "balance" in event:
                progress.note_balance(event["node"], event["balance"])
            if "share" in event:
                progress.costs.note(event["node"], StageShare(*event["share"]))
            if event.get("decided"):
                progress.note_verdict(event["node"], now_s)
        if watch:
            watch(progress)
        if pressed.count:
            return INTERRUPTED
        if timeout_s and now_s > timeout_s:
            return Stop.timeout(timeout_s)
        if progress.is_abandoned(now_s):
            return ABANDONED
    return None


def _batches(events: IO[bytes], overflow: Overflow, of_rule: RuleEvents) -> _Events:
    """The events that have come, several times a second, until every process that could write has ended."""
    rest = b""
    with selectors.DefaultSelector() as selector:
        selector.register(events, selectors.EVENT_READ)
        while True:
            lines: list[bytes] = []
            if selector.select(_LOOK_EVERY_S):
                if not (chunk := os.read(events.fileno(), 2**16)):
                    return
                *lines, rest = (rest + chunk).split(b"\n")
            batch = [json.loads(line) for line in lines if line.startswith(b'{"node"')]
            for event in batch:
                overflow.receive(event)
                of_rule.receive(event)
            yield batch


def _end(pid: int, lifeline: IO[bytes], batches: _Events, pressed: Interrupts) -> None:
    with suppress(OSError):
        lifeline.close()
    give_up_s = time.monotonic() + GRACE_S
    with suppress(KeyboardInterrupt):
        for _ in batches:
            if time.monotonic() > give_up_s or pressed.count > 1:
                break
    end_group(pid)
