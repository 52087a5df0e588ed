"""One forked process, which runs one agent or several. They share a loop and nothing else."""

import asyncio
import signal
import socket
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from wbagent.runtime.agent import Agent, Assignment
from wbagent.runtime.tasks import Background
from wbagent.store.journal import log_file
from wbagent.store.result import EXIT_STATUS
from wbagent.store.state import StateFile
from wblaunch.cluster.garbage import built_to_last
from wblaunch.cluster.job import LIFELINE, tell_all, tell_death
from wblaunch.cluster.overflow import with_overflow
from wblaunch.runs.folder import STATE, log_path

_NEWS_EVERY_S = 0.2
_NEWS_PER_AGENT_S = 0.0004

_Told = dict[str, tuple[int, bool]]
"""Each node's balance, and whether it has decided, as the launcher last heard."""


async def work(
    assignments: Mapping[str, Assignment], sockets: Mapping[str, socket.socket], folder: Path, start_s: float
) -> int:
    """Returns the process's exit status: the highest of its agents'."""
    loop = asyncio.get_running_loop()
    agents: dict[str, Agent] = {}

    def stop(reason: str) -> None:
        loop.remove_reader(LIFELINE)
        for agent in agents.values():
            agent.stop(reason)

    with ExitStack() as stack:
        with built_to_last():
            for name, assignment in assignments.items():
                state = None
                if any(crash.node == name for crash in assignment.faults.crashes):
                    state = StateFile(folder / STATE, assignment.view, assignment.network)
                    stack.callback(state.close)
                write_log = with_overflow(
                    name, stack.enter_context(log_file(log_path(folder, name), follows=False))
                )
                agents[name] = Agent(assignment, sockets[name], write_log, state=state, start_s=start_s)
        loop.add_reader(LIFELINE, stop, "stopped by the launcher")
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop, f"stopped by {number.name}")
        background = Background(lambda error: tell_death(next(iter(agents)), repr(error)))
        told: _Told = {}
        background.start(_keep_reporting(agents, told))
        stack.callback(_report, agents, told)
        stack.callback(background.close)
        return max(await asyncio.gather(*(_run(name, agent) for name, agent in agents.items())))


async def _run(name: str, agent: Agent) -> int:
    try:
        result = await agent.run()
    except Exception as error:
        tell_death(name, error)
        return 1
    if result.reason:
        tell_death(name, result.reason)
    return EXIT_STATUS[result.outcome]


async def _keep_reporting(agents: Mapping[str, Agent], told: _Told) -> None:
    while True:
        _report(agents, told)
        await asyncio.sleep(max(_NEWS_EVERY_S, len(agents) * _NEWS_PER_AGENT_S))


def _report(agents: Mapping[str, Agent], told: _Told) -> None:
    news = []
    for name, agent in agents.items():
        now = (agent.core.ledger.balance, agent.core.verdict is not None)
        if told.get(name, (0, False)) != now:
            told[name] = now
            news.append({"node": name, "balance": now[0], "decided": now[1]})
    tell_all(news)
