"""`live`."""

import asyncio
import os
import signal
import time
from collections.abc import Mapping
from contextlib import AsyncExitStack, suppress
from typing import Annotated

import typer

from wbagent.cli.commands import only, seconds
from wbagent.cli.signals import exit_on_signals
from wbagent.errors import listed
from wbagent.files.netfile import Amendment
from wbagent.runtime.settings import DEFAULT_SILENCE_S
from wbagent.store import exact_json
from wblaunch.cli.options import NetFile
from wblaunch.cli.output import coloured, note
from wblaunch.live import wording
from wblaunch.live.aggregator import Update
from wblaunch.live.session import Session
from wblaunch.live.source import Source
from wblaunch.processes.fork_server import MOST_PROCESSES
from wblaunch.processes.interrupts import SIGNALS

_Settings = Annotated[
    Amendment, only("drop", "burst", "duplicate", "delay", "round_ms", "seed", "fit", "any_solution", "gap")
]
_HTTP = "Serve a page on this port of 127.0.0.1, to watch and edit the network. 0 takes any free port."
_WORKERS = f"Share N processes. By default each agent has its own, up to {MOST_PROCESSES} agents."


def live(
    net: NetFile,
    amend: _Settings,
    http: Annotated[int | None, typer.Option(min=0, max=65535, metavar="PORT", help=_HTTP)] = None,
    silence: Annotated[
        float, seconds("A neighbour that is not heard for this long is absent.")
    ] = DEFAULT_SILENCE_S,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help=_WORKERS)] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each answer as a line of JSON.")] = False,
) -> None:
    """Keep a network balanced with live agents on loopback while its file changes, until Ctrl-C."""
    exit_on_signals(0)
    session = Session(Source(*net, amend), _Terminal(as_json), silence, workers)
    asyncio.run(_serve(session, http))


async def _serve(session: Session, port: int | None) -> None:
    async with AsyncExitStack() as stack:
        if port is not None:
            from wblaunch.live.page.server import serving

            note(f"the page is at {await stack.enter_async_context(serving(session, port))}")
        running, loop = asyncio.create_task(session.run()), asyncio.get_running_loop()

        def stop(*_: object) -> None:
            exit_on_signals(0)  # a second Ctrl-C does not wait
            loop.call_soon_threadsafe(running.cancel)

        for number in SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as SIGINT is in a shell's background job
                signal.signal(number, stop)  # a loop would put the defaults back as it closes
        loop.add_signal_handler(signal.SIGUSR1, session.start_all)
        with suppress(asyncio.CancelledError):
            await running


class _Terminal:
    """Answers go to stdout, and all else to stderr."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json

    def update(self, update: Update, session: Session) -> None:
        if self._as_json:
            line = wording.as_json(update, time.time(), session.supervisor.pids)
            print(exact_json.as_json(line), flush=True)
        elif not update.is_quiet:
            cause = f" ({wording.cause(update)})" if update.causes else ""
            lead = (
                f"{time.strftime('%H:%M:%S')} {coloured(update.answer.outcome)}{wording.took(update)}{cause}"
            )
            typer.echo(f"{lead}: {wording.effect(update, len(session.network.agents))}")

    def note(self, text: str) -> None:
        note(text)

    def started(self, pids: Mapping[str, int]) -> None:
        if len(processes := sorted(set(pids.values()))) == len(pids):
            note("agents and their pids: " + ", ".join(f"{name} {pid}" for name, pid in pids.items()))
        else:
            note(f"{len(pids):,} agents share the processes {listed(list(map(str, processes)))}")

    def ended(self, agents: list[str], how: str) -> None:
        note(f"lost {listed(agents)}: {how}; to start what has stopped, kill -USR1 {os.getpid()}")
