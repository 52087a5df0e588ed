"""One forked process, which runs one agent or several. They share a loop and nothing else."""

import asyncio
import io
import signal
import socket
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import NamedTuple

from wbagent.errors import RuleError
from wbagent.model.algorithms import RuleName
from wbagent.protocol.core import Core
from wbagent.protocol.district import cores_of
from wbagent.runtime.agent import Agent, Assignment
from wbagent.runtime.watchdog import watchdog
from wbagent.store.exact_json import as_json
from wbagent.store.journal import LogEntry, log_file
from wbagent.store.result import EXIT_STATUS
from wbagent.store.state import StateFile
from wbagent.transport.tasks import Background
from wblaunch.cluster.events import emit, emit_all, emit_death
from wblaunch.cluster.job import Job
from wblaunch.processes.garbage import built_to_last
from wblaunch.processes.group import LIFELINE
from wblaunch.progress.costs import shares_after
from wblaunch.runs.folder import STATE, log_path

_REPORT_EVERY_S = 0.2
_REPORT_PER_NODE_S = 0.0004


class _Reported(NamedTuple):
    """What the launcher last heard of a node."""

    balance: int = 0
    decided: bool = False
    stage: int = -1


async def work(
    assignments: Mapping[str, Assignment], sockets: Mapping[str, socket.socket], job: Job, start_s: float
) -> int:
    """Returns the process's exit status: the highest of its agents'."""
    loop, folder = asyncio.get_running_loop(), job.folder
    agents: dict[str, Agent] = {}

    def stop(reason: str) -> None:
        loop.remove_reader(LIFELINE)
        for agent in agents.values():
            agent.stop(reason)

    if isinstance(job.network.algorithm, RuleName):
        sys.stdout = sys.stderr = _Printer(next(iter(assignments)))
    with ExitStack() as stack:
        stack.enter_context(watchdog(job.network.algorithm, None, lifeline=LIFELINE))
        with built_to_last():
            for name, assignment in assignments.items():
                state = None
                if any(crash.node == name for crash in assignment.faults.crashes):
                    state = StateFile(folder / STATE, assignment.view, assignment.network)
                    stack.callback(state.close)
                write = stack.enter_context(log_file(log_path(folder, name), follows=False))
                agents[name] = Agent(
                    assignment, sockets[name], _or_emitted(name, write), state=state, start_s=start_s
                )
        loop.add_reader(LIFELINE, stop, "stopped by the launcher")
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop, f"stopped by {number.name}")
        background = Background(lambda error: emit_death(next(iter(agents)), repr(error)))
        reported = {core: _Reported() for agent in agents.values() for core in cores_of(agent.core)}
        background.start(_keep_reporting(reported, job.is_watched))
        stack.callback(_report, reported, job.is_watched)
        stack.callback(background.close)
        return max(await asyncio.gather(*(_run(name, agent) for name, agent in agents.items())))


async def _run(name: str, agent: Agent) -> int:
    try:
        result = await agent.run()
    except RuleError as error:
        emit(name, died=str(error).partition("\n")[0][:400], rule_error=str(error))
        return 1
    except Exception as error:
        emit_death(name, error)
        return 1
    if result.reason and not result.stuck:
        emit_death(name, result.reason)
    return EXIT_STATUS[result.outcome]


async def _keep_reporting(reported: dict[Core, _Reported], with_costs: bool) -> None:
    while True:
        _report(reported, with_costs)
        await asyncio.sleep(max(_REPORT_EVERY_S, len(reported) * _REPORT_PER_NODE_S))


def _report(reported: dict[Core, _Reported], with_costs: bool) -> None:
    events: list[dict[str, object]] = []
    for core, before in reported.items():
        name, stage = core.view.id, before.stage
        for share in shares_after(stage, core) if with_costs else ():
            stage = share.stage
            events.append({"node": name, "share": share})
        if (now := _Reported(core.ledger.balance, core.is_decided, stage)) != before:
            reported[core] = now
            events.append({"node": name, "balance": now.balance, "decided": now.decided})
    emit_all(events)


def _or_emitted(node: str, write: Callable[[LogEntry], None]) -> Callable[[LogEntry], None]:
    """From the first entry that a full disk refuses, all go to the launcher, so the run has its result."""
    has_failed = False

    def write_or_emit(entry: LogEntry) -> None:
        nonlocal has_failed
        if not has_failed:
            try:
                return write(entry)
            except OSError as error:
                has_failed = True
                emit(node, unlogged=[error.errno, error.strerror])
        return emit(node, entry=as_json(entry))

    return write_or_emit


class _Printer(io.TextIOBase):
    """A worker's `sys.stdout` and `sys.stderr`. Its own streams are taken, so lines travel as events."""

    def __init__(self, node: str) -> None:
        self._node = node
        self._line = ""

    def write(self, text: str) -> int:
        lines, end, self._line = (self._line + text).rpartition("\n")
        if end:
            emit(self._node, printed=lines + end)
        return len(text)
