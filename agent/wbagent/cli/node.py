"""The `wbagent` command."""

import asyncio
import logging
import signal
import sys
from collections.abc import Callable, Coroutine, Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from wbagent.cli.commands import (
    PROGRAMS,
    Communication,
    Group,
    Resolution,
    Version,
    communicating,
    settings_options,
    with_groups,
)
from wbagent.cli.host import HostOptions, is_given
from wbagent.errors import InputError, Option
from wbagent.experiment.view import ProgramNetwork
from wbagent.files.netfile import Amendment, load_amended
from wbagent.keys.identity import load_identities
from wbagent.keys.shared import load_keys
from wbagent.model.needed_resolution import whole_flow_warnings
from wbagent.model.network import Network
from wbagent.routing.tables import BOTH_WAYS
from wbagent.runtime import eventloop
from wbagent.runtime.driver import Driver
from wbagent.runtime.loader import choose_program
from wbagent.runtime.settings import Settings
from wbagent.runtime.standalone import serve
from wbagent.runtime.watchdog import watchdog
from wbagent.store.exact_json import as_json
from wbagent.store.result import EXIT_STATUS

_NOT_FOR_PROGRAMS = (
    *("live", "algorithm", "fit", "any_solution", "gap", "stuck_rounds"),
    *("state_dir", "log", "netem", "http", "linger"),
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command(epilog="Example: wbagent --id 3 --config net.yaml", no_args_is_help=True)
@with_groups
def wbagent(
    *,
    context: typer.Context,
    node: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="This node or owner. A split file names its own.")
    ] = None,
    config: Annotated[
        Path, typer.Option(metavar="FILE", help="The network file or node file, in YAML or JSON.")
    ],
    live: Annotated[
        bool, typer.Option("--live", help="Stay up, follow changes, and print a line for each answer.")
    ] = False,
    program: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Run this instead of balancing: {PROGRAMS}.")
    ] = None,
    rounds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The rounds of that program.")
    ] = None,
    host: Annotated[HostOptions, Group(HostOptions)],
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The file's code page.")] = None,
    amend: Annotated[Amendment, Group(settings_options)],
    resolution: Resolution = None,
    communication: Communication = None,
    version: Version = False,
) -> None:
    """Run one node or owner until it has a verdict, then print its flows as one line of JSON.

    Exit status: 0 balanced, 3 infeasible, 4 undecided, 2 bad input, 1 any other failure.
    With --live it runs until it is stopped, and then exits 0.
    With --program it prints what that records, a line for each round, and exits 0 after the last.
    """
    host.start_messages()
    _refuse_idle_options(context, live, program is not None)
    resolution = resolution or None
    if live and communication and communication != BOTH_WAYS:
        raise InputError(f"--communication: live agents need links that work both ways, so give {BOTH_WAYS}")
    amend = communicating(amend, communication)
    if live:
        from wbagent.cli.live import run_live  # a one-shot agent does not load the live layer
        from wbagent.runtime.live.following import ConfigFile

        run_live(ConfigFile(config, node, encoding, amend, resolution), host)
        return
    network = load_amended(config, amend, encoding, resolution, ProgramNetwork if program else Network)
    settings = replace(
        host.settings, keys=load_keys(host.key_file or []), identities=load_identities(host.identity or [])
    )
    if program is not None and rounds is not None:
        from wbagent.cli.program import own_place, serve_program

        place, name = own_place(network, node, config, encoding), choose_program(program)
        work = partial(serve_program, network, str(config), place, name, rounds, settings, sys.stdout)
        raise typer.Exit(eventloop.run(_until_signalled(work, name, settings.timeout_s)))
    for note in _notes(network):
        logging.info("%s: %s", config, note)
    for warning in whole_flow_warnings(network):
        logging.warning("%s: %s", config, warning)
    work = partial(_balance, network, str(config), node, settings, sys.stdout)
    raise typer.Exit(eventloop.run(_until_signalled(work, network.algorithm, settings.timeout_s)))


def _refuse_idle_options(context: typer.Context, live: bool, has_program: bool) -> None:
    if has_program != is_given(context, "rounds"):
        raise InputError("--program and --rounds go together; give both")
    for option in _NOT_FOR_PROGRAMS if has_program else ():
        if is_given(context, option):
            raise InputError(Option(option), " has no meaning with --program")
    if not live and not has_program and is_given(context, "silence"):
        raise InputError("--silence has a meaning only with --live or --program")
    if live and is_given(context, "timeout"):
        raise InputError("--timeout has no meaning with --live, which runs until it is stopped")
    if live and is_given(context, "linger"):
        raise InputError("--linger has no meaning with --live, which stays after every verdict")


def _notes(network: Network) -> Iterator[str]:
    """What the file may not be expected to mean. A split file has its bounds spelt out."""
    edges = network.edges
    if not network.part and any(e.count is not None for e in edges) and any(e.lower == 0 for e in edges):
        yield "it has counts, so any lower bound that it leaves out is 0"
    if network.is_priced and not network.traits.optimises:
        yield f"{network.algorithm} ignores costs and counts; only gradient finds the best flows"


async def _balance(
    network: Network,
    source: str,
    node: str | None,
    settings: Settings,
    out: TextIO,
    on_start: Callable[[Driver], None],
) -> int:
    result = await serve(network, source, node, settings, on_start)
    if result.reason:
        logging.warning("%s: %s: %s", network.title_of(result.id), result.outcome, result.reason)
    print(as_json(result.model_dump()), file=out, flush=True)
    return EXIT_STATUS[result.outcome]


async def _until_signalled(
    work: Callable[[Callable[[Driver], None]], Coroutine[Any, Any, int]], code: str, timeout_s: float | None
) -> int:
    """`work` prints its result while the loop still has the signals, so a second Ctrl-C cannot cost it."""
    agents: list[Driver] = []
    serving = asyncio.create_task(work(agents.append))

    def on_signal(number: signal.Signals) -> None:
        if agents:
            agents[0].stop(f"stopped by {number.name}")
        else:
            serving.cancel()

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    try:
        with (
            watchdog(code, timeout_s, on_signals=True, may_exit=True),
            redirect_stdout(sys.stderr),  # for what the user's code prints
        ):
            return await serving
    except asyncio.CancelledError:
        return EXIT_STATUS["undecided"]
