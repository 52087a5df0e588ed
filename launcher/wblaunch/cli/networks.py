"""`check`, `generate` and `convert`."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from wbagent.cli.commands import only
from wbagent.errors import InputError, listed
from wbagent.files.netfile import Amendment
from wbagent.files.writing import dump_network
from wbagent.model.network import Network
from wblaunch.cli.options import ExcludeSuspects, Force, Json, Net, Nets, Settings
from wblaunch.cli.output import SearchProgress, finish, finish_each
from wblaunch.formats import format_by_suffix, with_hosts
from wblaunch.networks import generate as generator
from wblaunch.records.result import Result
from wblaunch.runs.files import write_files
from wblaunch.runs.flowfile import read_flows, read_flows_by
from wblaunch.runs.folder import FLOWS_FILE
from wblaunch.runs.intervals import interval_folders
from wblaunch.statistics.assessment import Screened, with_statistics, without_suspects
from wblaunch.verify import check as central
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
    as_json: Json = False,
    exclude_suspects: ExcludeSuspects = False,
) -> None:
    """Find centrally whether a solution exists and the least cost, or else which bounds to relax."""
    networks = {label: amend(network) for label, network in intervals.networks.items()}
    screen = without_suspects if exclude_suspects else Screened
    progress = SearchProgress()
    if intervals.column is not None:
        given = _flows_of_each(flows, intervals.column, networks) if flows else {}
        results = (
            (label, _checked(screen(network), given.get(label), progress))
            for label, network in networks.items()
        )
        finish_each(networks, results, None, as_json)
    to_verify = read_flows(flows, networks[""]) if flows else None
    screened = screen(networks[""])
    result = _checked(screened, to_verify, progress)
    found = not flows and result.outcome == "balanced" and not result.optimal
    finish(screened.network, result, as_json, "a solution exists; --json shows one" if found else None)


def _checked(screened: Screened, flows: Sequence[int] | None, progress: SearchProgress) -> Result:
    network, watch = screened.network, progress.watch()
    result = central.check(network, watch) if flows is None else central.check_flows(network, flows, watch)
    return with_statistics(result, screened)


def _flows_of_each(path: Path, column: str, networks: Mapping[str, Network]) -> dict[str, Sequence[int]]:
    if not path.is_dir():
        return read_flows_by(path, column, networks)
    if (folders := interval_folders(path)) is None:
        raise InputError(f"--flows: with --by, name a table or the folder of a run that had --by, not {path}")
    if missing := [label for label in networks if label not in folders]:
        raise InputError(f"--flows: {path} has no run for {listed(missing)}")
    return {label: read_flows(folders[label] / FLOWS_FILE, network) for label, network in networks.items()}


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
