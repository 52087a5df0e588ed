"""`experiment`."""

import shlex
import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from wbagent.cli.commands import PROGRAMS, only, seconds
from wbagent.errors import InputError
from wbagent.experiment.view import require_no_owners
from wbagent.files.netfile import Amendment
from wbagent.runtime.loader import choose_program
from wbagent.store.result import EXIT_STATUS
from wblaunch.cli.options import Json, ProgramNet, RunFolder
from wblaunch.cli.output import note, progress_bar
from wblaunch.experiments.experiment import as_json, conduct, misgivings
from wblaunch.figure_formats import Format
from wblaunch.runner import DEFAULT_TIMEOUT_S
from wblaunch.runs.folder import dated_folder
from wblaunch.runs.origin import Origin
from wblaunch.wording.summary import counted


def experiment(
    context: typer.Context,
    given: ProgramNet,
    program: Annotated[str, typer.Option(metavar="NAME", help=f"{PROGRAMS}.")],
    rounds: Annotated[int, typer.Option(min=1, metavar="N", help="How many rounds to run.")],
    amend: Annotated[Amendment, only("drop", "burst", "duplicate", "delay", "round_ms", "seed")],
    udp: Annotated[bool, typer.Option("--udp", help="Run real agents, instead of simulating.")] = False,
    timeout: Annotated[float, seconds("Stop after this much real time; 0 never does.")] = DEFAULT_TIMEOUT_S,
    out: RunFolder = None,
    wants_json: Json = False,
) -> None:
    """Run a program of your own at every node, such as a consensus algorithm, and plot what it records."""
    network, figures = given
    if len(set(figures)) > 1:
        raise InputError("--format: there is one plot, so name one of png, svg and pdf")
    kind: Format = figures[0] if figures else "png"
    name, net = choose_program(program), context.params["net"]
    require_no_owners(network, str(net))
    for text in misgivings(network, udp, may_mean_values=True):
        note(text)
    out = out or dated_folder()
    with redirect_stdout(sys.stderr), progress_bar(rounds, "rounds") as watch:  # for what the program prints
        done = conduct(
            network,
            name,
            rounds,
            udp=udp,
            timeout_s=timeout,
            out=out,
            kind=kind,
            origin=Origin.of_command(net),
            is_command=True,
            note=note,
            watch=watch,
        )
    if wants_json:
        print(as_json(done))
    ran = f"{done.rounds:,} of {rounds:,} rounds" if done.reason else counted(rounds, "round")
    lines = [
        f"{done.program} ran {ran} at {counted(len(network.by_id), 'node')}, in {done.seconds:,.2f} s"
        + (f": {done.reason}." if done.reason else "."),
        f"It sent {counted(done.packets, 'message')}, and the faults dropped {done.dropped:,}.",
        *(f"Warning: {text}" for text in done.warnings[:3]),
    ]
    if (out / f"trace.{kind}").exists():
        files = ["trace.csv", f"trace.{kind}", *(["flows.csv"] if done.flows else [])]
        lines.append(f"Saved in {shlex.quote(str(out))}: {', '.join(files)}.")
    else:
        lines.append("It recorded nothing, so there is no plot; see self.record.")
    typer.echo("\n".join(lines), err=wants_json)
    raise typer.Exit(EXIT_STATUS["undecided"] if done.reason else 0)
