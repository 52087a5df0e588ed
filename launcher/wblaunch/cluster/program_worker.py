"""A forked process that runs a user's program, at one node or several. Each round's report is an event."""

import asyncio
import socket
from collections.abc import Mapping
from functools import partial

from wbagent.experiment.node import Report
from wbagent.experiment.view import Plan, places_in, program_views
from wbagent.keys.own_keys import OwnKeys
from wbagent.model.address import Address
from wbagent.runtime.host import Host
from wbagent.runtime.program_agent import ProgramAgent
from wbagent.runtime.settings import Settings
from wblaunch.cluster.events import emit, emit_death
from wblaunch.cluster.job import Job
from wblaunch.cluster.supervision import STOPPED, reporting_death, supervised
from wblaunch.processes.fork_server import HOST


class ProgramWorkers:
    def __init__(self, job: Job, plan: Plan) -> None:
        self._plan, self._key = plan, job.key
        self._views = program_views(job.network, places_in(job.network))

    async def work(
        self, sockets: Mapping[str, socket.socket], ports: Mapping[str, int], start_s: float, is_restart: bool
    ) -> int:
        agents = []
        for name, sock in sockets.items():
            view = self._views[name]
            addresses = {peer: Address(HOST, ports[peer]) for peer in view.receivers}
            host = Host(sock, addresses, (self._key,), OwnKeys(name))
            agents.append(ProgramAgent(view, self._plan, host, Settings(), partial(_report, name)))
        with supervised(self._plan.program, agents):
            return max(await asyncio.gather(*(reporting_death(each.node, _run(each)) for each in agents)))


def _report(name: str, number: int, report: Report) -> None:
    emit(name, round=number, numbers=report[0], flows=list(report[1].items()))


async def _run(agent: ProgramAgent) -> int:
    reason = await agent.run()
    emit(agent.node, sent=agent.program.sent, dropped=agent.program.dropped, warnings=agent.warnings)
    if reason and not reason.startswith(STOPPED):
        emit_death(agent.node, reason)
    return 0
