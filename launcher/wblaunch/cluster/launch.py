"""The launcher's side: starts the fork server, follows its events, and sees that nothing is left running."""

import os
import pickle
import selectors
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

import msgspec

from wbagent.errors import CodeError
from wbagent.model.limits import collector_paused
from wbagent.model.network import Network
from wbagent.store.exact_json import from_json, parse_float
from wbagent.store.journal import LogEntry
from wbagent.store.result import AgentResult, Flow
from wbagent.user_code import CodeName
from wblaunch.cluster.events import EventReader
from wblaunch.cluster.job import GRACE_S, Job
from wblaunch.processes.group import end_group, fork, spawn
from wblaunch.processes.interrupts import Interrupts
from wblaunch.progress.balances import ABANDONED, INTERRUPTED, Progress, Watch
from wblaunch.progress.costs import StageShare
from wblaunch.records.logs import read_log
from wblaunch.records.result import Result, Stop
from wblaunch.runs.folder import log_path

_PROGRAM = "wblaunch.cluster.start"
_LOOK_EVERY_S = 0.1

Event = dict[str, Any]
Follower = Callable[[list[Event], float], Stop | None]
"""It is given the events that have come, and the seconds since the start. It may stop the job."""
_Events = Iterator[list[Event]]


@dataclass
class Ending:
    stop: Stop | None = None
    """Why the job was stopped, if it did not end by itself."""
    logs: dict[str, list[LogEntry]] = field(default_factory=dict)
    overflow: dict[str, list[LogEntry]] = field(default_factory=dict)
    """The entries that a full disk refused. In the end they are in `logs` too."""
    unlogged: dict[str, OSError] = field(default_factory=dict)
    """The nodes whose log is whole only here, and not on disk."""
    code_error: CodeError | None = None
    """The first that any node has met."""
    last_events: list[Event] = field(default_factory=list)
    """Those that came once the job was being stopped."""

    def note(self, event: dict[str, Any], job: Job) -> None:
        node = event["node"]
        if "printed" in event:
            sys.stderr.write(event["printed"])
        elif "code_error" in event and self.code_error is None:
            self.code_error = CodeError(*event["code_error"].split("\n", 1))
        elif "unlogged" in event:
            self.unlogged[node] = OSError(*event["unlogged"], str(log_path(job.folder, node)))
        elif "entry" in event:
            self.overflow.setdefault(node, []).append(from_json(event["entry"]))


def launch(
    job: Job, timeout_s: float | None, follower: Follower, may_fork: bool, pressed: Interrupts
) -> Ending:
    """Runs the job to its end. One Ctrl-C stops the agents, and a second does not wait for their logs."""
    ending, request = Ending(), b"" if may_fork else _pickled(job)
    (their_lifeline, lifeline), (events, their_events) = _pipe(), _pipe()
    with their_lifeline, lifeline, events, their_events, tempfile.TemporaryFile() as errors:
        streams = (their_lifeline.fileno(), their_events.fileno(), errors.fileno())
        ours = (lifeline.fileno(), events.fileno())
        pid = fork(_PROGRAM, streams, ours, job) if may_fork else spawn(_PROGRAM, streams)
        batches = _batches(events, ending, job)
        try:
            their_lifeline.close()
            their_events.close()
            with suppress(BrokenPipeError):
                lifeline.write(request)
                lifeline.flush()
            for model in (Flow, AgentResult, Result):  # while a core is idle, and not once all wait for us
                model.model_rebuild()
            stop = _follow(batches, job, timeout_s, follower, pressed)
        except KeyboardInterrupt:  # from a handler of the caller's own
            stop = INTERRUPTED
        finally:
            ending.last_events = _end(pid, lifeline, batches, pressed)
        errors.seek(0)
        last_error = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
    ending.stop = stop or (Stop(f"the agents could not be run: {last_error}") if last_error else None)
    with collector_paused():
        logs = ending.logs = _own_logs(job)
    for node, entries in ending.overflow.items():  # a node that was restarted may have found room again
        logs[node] = sorted([*logs.get(node, []), *entries], key=lambda entry: entry["time"])
    return ending


def _pickled(job: Job) -> bytes:
    if not isinstance(name := job.code, CodeName):
        return pickle.dumps(job)
    from wblaunch.cluster.by_value import pickled  # slow to import

    return pickled(job, name)


def _own_logs(job: Job) -> dict[str, list[LogEntry]]:
    """Our own agents have just written these, so they need no checking, unless a kill has torn a line."""
    hook = None if job.network.resolution == 1 else parse_float
    logs, decode = {}, msgspec.json.Decoder(float_hook=hook).decode_lines
    for node in job.network.agents:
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


def _follow(
    batches: _Events, job: Job, timeout_s: float | None, follower: Follower, pressed: Interrupts
) -> Stop | None:
    began_s = time.monotonic()
    for batch in batches:
        stop = follower(batch, now_s := time.monotonic() - began_s)
        if death := next((event for event in batch if "died" in event), None):
            return Stop(f"{job.network.title_of(death['node'])} died: {death['died']}")
        if pressed.count:
            return INTERRUPTED
        if timeout_s and now_s > timeout_s:
            return Stop.timeout(timeout_s)
        if stop:
            return stop
    return None


def following_balances(network: Network, watch: Watch | None) -> Follower:
    progress = Progress(network)

    def follow(batch: list[Event], now_s: float) -> Stop | None:
        for event in batch:
            if "balance" in event:
                progress.note_balance(event["node"], event["balance"])
            if "share" in event:
                progress.costs.note(event["node"], StageShare(*event["share"]))
            if event.get("decided"):
                progress.note_verdict(event["node"], now_s)
        if watch:
            watch(progress)
        return ABANDONED if progress.is_abandoned(now_s) else None

    return follow


def _batches(events: IO[bytes], ending: Ending, job: Job) -> _Events:
    """The events that have come, several times a second, until every process that could write has ended."""
    reader = EventReader()
    with selectors.DefaultSelector() as selector:
        selector.register(events, selectors.EVENT_READ)
        while True:
            chunk = b""
            if selector.select(_LOOK_EVERY_S) and not (chunk := os.read(events.fileno(), 2**16)):
                return
            batch = list(reader.feed(chunk))
            for event in batch:
                ending.note(event, job)
            yield batch


def _end(pid: int, lifeline: IO[bytes], batches: _Events, pressed: Interrupts) -> list[Event]:
    events = []
    with suppress(OSError):
        lifeline.close()
    give_up_s = time.monotonic() + GRACE_S
    with suppress(KeyboardInterrupt):
        for batch in batches:
            events += batch
            if time.monotonic() > give_up_s or pressed.count > 1:
                break
    end_group(pid)
    return events
