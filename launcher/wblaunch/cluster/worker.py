"""A forked process that balances, with one agent or several. They share a loop and nothing else."""

import asyncio
import secrets
import socket
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import NamedTuple

from wbagent.model.address import Address
from wbagent.model.district import agent_views
from wbagent.protocol.core import Core
from wbagent.protocol.district import cores_of
from wbagent.protocol.links.timing import Timing
from wbagent.runtime.agent import Agent, Assignment
from wbagent.store.exact_json import as_json
from wbagent.store.fingerprints import fingerprint
from wbagent.store.journal import LogEntry, log_file
from wbagent.store.result import EXIT_STATUS, AgentResult, Flow, Traffic
from wbagent.store.state import StateFile
from wbagent.transport.tasks import Background
from wbagent.wire.incarnations import new_incarnation
from wblaunch.cluster.events import emit, emit_all, emit_death
from wblaunch.cluster.job import Job
from wblaunch.cluster.supervision import reporting_death, supervised
from wblaunch.processes.fork_server import HOST
from wblaunch.processes.garbage import built_to_last
from wblaunch.progress.costs import shares_after
from wblaunch.runs.folder import STATE, log_path

_REPORT_EVERY_S = 0.2
_REPORT_PER_NODE_S = 0.0004


class _Reported(NamedTuple):
    """What the launcher last heard of a node."""

    balance: int = 0
    decided: bool = False
    stage: int = -1


class BalancingWorkers:
    """What all workers need. It is made once, before they are forked."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._fingerprint = fingerprint(network := job.network)
        crowd = max(sum(len(network.districts[name]) for name in group) for group in job.groups)
        self._timing = Timing.of(network).crowded(crowd)
        self._views = agent_views(network, network.agents)
        self._routings = network.routing_tables(network.agents)
        self._incarnations = {name: new_incarnation(secrets.randbits(64)) for name in network.agents}
        """Agents that start together are introduced, as they are told each other's ports."""
        for model in (Flow, Traffic, AgentResult):
            model.model_rebuild()

    async def work(
        self, sockets: Mapping[str, socket.socket], ports: Mapping[str, int], start_s: float, is_restart: bool
    ) -> int:
        """Returns the process's exit status: the highest of its agents'."""
        job, first = self._job, next(iter(sockets))
        agents: dict[str, Agent] = {}
        with ExitStack() as stack:
            with built_to_last():
                for name, sock in sockets.items():
                    assignment, state = self._assignment(name, ports, is_restart), None
                    if any(crash.node == name for crash in assignment.faults.crashes):
                        state = StateFile(job.folder / STATE, assignment.view, assignment.network)
                        stack.callback(state.close)
                    write = stack.enter_context(log_file(log_path(job.folder, name), follows=False))
                    agents[name] = Agent(
                        assignment, sock, _or_emitted(name, write), state=state, start_s=start_s
                    )
            stack.enter_context(supervised(job.code, list(agents.values())))
            background = Background(lambda error: emit_death(first, repr(error)))
            reported = {core: _Reported() for agent in agents.values() for core in cores_of(agent.core)}
            background.start(_keep_reporting(reported, job.is_watched))
            stack.callback(_report, reported, job.is_watched)
            stack.callback(background.close)
            return max(
                await asyncio.gather(*(reporting_death(name, _run(agent)) for name, agent in agents.items()))
            )

    def _assignment(self, name: str, ports: Mapping[str, int], is_restart: bool) -> Assignment:
        view, routing = self._views[name], self._routings.get(name)
        receivers = routing.receivers if routing else view.neighbours
        incarnations = {each: self._incarnations[each] for each in (name, *view.neighbours)}
        return Assignment(
            view,
            self._fingerprint,
            self._timing,
            self._job.network.faults,
            {peer: Address(HOST, ports[peer]) for peer in receivers},
            self._job.key,
            incarnations=None if is_restart else incarnations,
            routing=routing,
        )


async def _run(agent: Agent) -> int:
    result = await agent.run()
    if result.reason and not result.stuck:
        emit_death(agent.node, result.reason)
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
