"""`run` and `simulate`."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wbagent.cli.commands import seconds
from wbagent.errors import InputError, Option
from wbagent.files.netfile import Amendment
from wbagent.model.algorithms import require_rule
from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.cli.intervals import IntervalsOutput
from wblaunch.cli.options import ExcludeSuspects, Json, Nets, NoFolders, RunFolder, Settings
from wblaunch.cli.output import finish_run, live_progress, note, warn_of
from wblaunch.formats import Intervals
from wblaunch.processes.fork_server import MOST_PROCESSES
from wblaunch.progress.balances import Watch
from wblaunch.runs.folder import Run, dated_folder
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
    no_folders: NoFolders = False,
) -> None:
    """Balance a network with real agents, each on its own UDP socket on loopback."""
    how = partial(
        runner.run, timeout_s=timeout, workers=workers, may_fork=True, exclude_suspects=exclude_suspects
    )
    _balance(context, how, intervals, amend, out, as_json, no_folders)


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
    no_folders: NoFolders = False,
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
    _balance(context, how, intervals, amend, out, as_json, no_folders)


def _balance(
    context: typer.Context,
    how: Callable[..., Run],
    intervals: Intervals,
    amend: Amendment,
    out: Path | None,
    as_json: bool,
    no_folders: bool,
) -> None:
    origin = Origin.of_command(context.params["net"])

    def one(network: Network, folder: Path | None, watch: Watch | None) -> Run:
        with redirect_stdout(sys.stderr):  # for what a rule prints
            return how(amend(network), out=folder, origin=origin, watch=watch)

    def watched() -> Run:
        with live_progress() as watch:
            return one(intervals[""], out or dated_folder(), watch)

    if no_folders and intervals.column is None:
        raise InputError(Option("no_folders"), " applies only with ", Option("by"), " or ", Option("counts"))
    if no_folders and context.params.get("trace"):
        raise InputError(
            Option("trace"), " writes to each interval's folder; leave out ", Option("no_folders")
        )
    networks = list(intervals.sample.values())
    for network in networks:  # before a folder is made
        require_rule(network.algorithm)
    warn_of(*networks)
    for text in runner.unused_keys(*networks):
        note(text)
    if intervals.column is None:
        finish_run(watched, as_json)
    output = IntervalsOutput(intervals, as_json)
    watch = output.watch if sys.stderr.isatty() else None
    output.finish(
        lambda _, network, folder: one(network, folder, watch).result, out or dated_folder(), not no_folders
    )
