"""`check`, `generate` and `convert`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from wbagent.cli.commands import only
from wbagent.errors import InputError, listed
from wbagent.files.netfile import Amendment
from wbagent.files.writing import dump_network
from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.cli.intervals import IntervalsOutput
from wblaunch.cli.options import ExcludeSuspects, Force, Json, Net, Nets, Settings
from wblaunch.cli.output import SearchProgress, finish_run
from wblaunch.formats import Intervals, format_by_suffix, with_hosts
from wblaunch.networks import generate as generator
from wblaunch.runs.files import write_files
from wblaunch.runs.flowfile import read_flows, read_flows_by
from wblaunch.runs.folder import FLOWS_FILE, FolderWriter, Run, claim
from wblaunch.runs.intervals import interval_folders
from wblaunch.wording.summary import counted

_FIRST_PORT = 9000
_NetworkFile = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FILE", help="The .yaml or .json file to write, instead of stdout."),
]


def check(
    intervals: Nets,
    amend: Annotated[Amendment, only("fit", "any_solution")],
    flows: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Verify these flows: a flows.csv, a result.json, or with --by also a run's folder.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Keep what is found in this folder.")
    ] = None,
    as_json: Json = False,
    exclude_suspects: ExcludeSuspects = False,
) -> None:
    """Find centrally whether a solution exists and the least cost, or else which bounds to relax."""
    given, progress = _given_flows(flows, intervals) if flows else {}, SearchProgress()

    def checked(label: str, network: Network) -> Run:
        return runner.check(network, given.get(label), exclude_suspects, progress.watch())

    if intervals.column is not None:
        output = IntervalsOutput(intervals, as_json)
        output.finish(lambda label, network, _: checked(label, network).result, out, has_folders=False)
    if out:
        claim(out)  # before the work
    run = checked("", intervals[""])
    is_found = not flows and run.outcome == "balanced" and not run.result.optimal
    headline = f"a solution exists; {FLOWS_FILE if out else '--json'} shows one" if is_found else None
    finish_run(lambda: FolderWriter(out, run.network).finish(run.result, {}), as_json, headline)


def _given_flows(path: Path, intervals: Intervals) -> dict[str, Sequence[int]]:
    """By label."""
    if intervals.column is None:
        return {"": read_flows(path, intervals[""])}
    if (folders := interval_folders(path) if path.is_dir() else {}) is None:
        raise InputError(f"--flows: with --by, name a table or the folder of a run that had --by, not {path}")
    if not folders:
        return read_flows_by(path / FLOWS_FILE if path.is_dir() else path, intervals.column, intervals)
    if missing := [label for label in intervals if label not in folders]:
        raise InputError(f"--flows: {path} has no run for {listed(missing)}")
    return {label: read_flows(folders[label] / FLOWS_FILE, network) for label, network in intervals.items()}


def generate(
    shape: Annotated[generator.Shape, typer.Argument(help="The topology.")] = "random",
    nodes: Annotated[int, typer.Option(metavar="N", help="How many nodes.")] = 20,
    edges: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many edges a random network has; 4 a node by default."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same network.")] = 0,
    infeasible: Annotated[bool, typer.Option("--infeasible", help="Make one that has no solution.")] = False,
    unbounded: Annotated[bool, typer.Option("--no-upper-bounds", help="Leave the upper bounds out.")] = False,
    out: _NetworkFile = None,
    force: Force = False,
) -> None:
    """Make a network that has a solution, or on request one that has none."""
    _write(generator.generate(shape, nodes, edges, seed, infeasible, not unbounded), out, force)


def convert(
    network: Net,
    amend: Settings,
    hosts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Deal the agents round these hosts, listed one a line."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", help="The first port on a host that names none.")
    ] = _FIRST_PORT,
    out: _NetworkFile = None,
    force: Force = False,
) -> None:
    """Write a network of any format as a network file, with addresses if you list hosts."""
    if port != _FIRST_PORT and not hosts:
        raise InputError("--port applies only with --hosts")
    _write(amend(with_hosts(network, hosts, port) if hosts else network), out, force)


def _write(network: Network, out: Path | None, force: bool) -> None:
    kind = out and format_by_suffix(out)
    if kind not in (None, "yaml", "json"):
        raise InputError(f"--out: {kind} can be read but not written; name a .yaml or .json file")
    text = dump_network(network, as_json=kind == "json")
    if out:
        write_files({out: text}, force)
        owners = f" of {counted(len(network.agents), 'owner')}" if network.has_owners else ""
        print(f"Wrote {len(network.by_id):,} nodes{owners} and {len(network.edges):,} edges to {out}.")
    else:
        sys.stdout.buffer.write(text.encode())
