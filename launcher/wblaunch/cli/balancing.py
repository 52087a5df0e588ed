"""`run` and `simulate`."""

import sys
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wbagent.cli.commands import seconds
from wbagent.files.netfile import Amendment
from wbagent.model.algorithms import require_rule
from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.cli.options import ExcludeSuspects, Intervals, Json, Nets, RunFolder, Settings
from wblaunch.cli.output import finish_each, finish_run, live_progress, note, warn_of
from wblaunch.processes.fork_server import MOST_PROCESSES
from wblaunch.runs.folder import Run, dated_folder
from wblaunch.runs.intervals import run_each
from wblaunch.runs.origin import Origin

_Timeout = Annotated[float, seconds("Give up as undecided after this much real time; 0 never does.")]
_WORKERS = f"Share N processes. By default each agent has its own, up to {MOST_PROCESSES} agents."


def run(
    context: typer.Context,
    intervals: Nets,
    amend: Settings,
    timeout: _Timeout = runner.DEFAULT_TIMEOUT_S,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help=_WORKERS)] = None,
    out: RunFolder = None,
    as_json: Json = False,
    exclude_suspects: ExcludeSuspects = False,
) -> None:
    """Balance a network with real agents, each on its own UDP socket on loopback."""
    how = partial(
        runner.run, timeout_s=timeout, workers=workers, may_fork=True, exclude_suspects=exclude_suspects
    )
    _balance(context, how, intervals, amend, out, as_json)


def simulate(
    context: typer.Context,
    intervals: Nets,
    amend: Settings,
    timeout: _Timeout = runner.DEFAULT_TIMEOUT_S,
    max_rounds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Give up as undecided after this many rounds.")
    ] = None,
    out: RunFolder = None,
    as_json: Json = False,
    exclude_suspects: ExcludeSuspects = False,
    trace: Annotated[
        bool,
        typer.Option("--trace", help="Also write balances.csv and packets.csv, with every round and packet."),
    ] = False,
) -> None:
    """Balance a network with the same agents in virtual time. The same seed gives the same run."""
    how = partial(
        runner.simulate,
        timeout_s=timeout,
        max_rounds=max_rounds,
        may_exit=True,
        trace=trace,
        exclude_suspects=exclude_suspects,
    )
    _balance(context, how, intervals, amend, out, as_json)


def _balance(
    context: typer.Context,
    how: Callable[..., Run],
    intervals: Intervals,
    amend: Amendment,
    out: Path | None,
    as_json: bool,
) -> None:
    def watched(network: Network, folder: Path) -> Run:
        with redirect_stdout(sys.stderr), live_progress() as watch:  # for what a rule prints
            return how(network, out=folder, origin=Origin.of_command(context.params["net"]), watch=watch)

    networks = {label: amend(network) for label, network in intervals.networks.items()}
    for network in networks.values():  # before a folder is made
        require_rule(network.algorithm)
    warn_of(*networks.values())
    for text in runner.unused_keys(*networks.values()):
        note(text)
    if intervals.column is None:
        finish_run(lambda: watched(networks[""], out or dated_folder()), as_json)
    folder = out or dated_folder()
    with closing(run_each(intervals.column, networks, folder, watched)) as results:
        finish_each(networks, results, folder, as_json)
