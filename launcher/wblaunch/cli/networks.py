"""`check`, `generate` and `convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wbagent.errors import InputError
from wbagent.model.netfile import dump_network
from wbagent.model.network import Network
from wblaunch.cli.options import Examples, Force, Json, Net, Settings
from wblaunch.cli.output import finish
from wblaunch.formats import format_by_suffix, with_hosts
from wblaunch.formats import generate as generator
from wblaunch.runs.files import write_files
from wblaunch.runs.flowfile import read_flows
from wblaunch.verify import check as central

_FIRST_PORT = 9000
_NetworkFile = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FILE", help="The .yaml or .json file to write, instead of stdout."),
]


def check(
    network: Net,
    flows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Verify these flows: a flows.csv or a result.json.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say whether a solution exists, by a central max-flow, and if not, which bounds to relax."""
    result = central.check_flows(network, read_flows(flows, network)) if flows else central.check(network)
    found = not flows and result.outcome == "balanced"
    finish(network, result, None, as_json, "a solution exists; --json shows one" if found else None)


def generate(
    shape: Annotated[generator.Shape, typer.Argument(help="The topology.")] = "random",
    nodes: Annotated[int, typer.Option(metavar="N", help="How many nodes.")] = 20,
    edges: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many edges a random network has; 4 a node by default."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same network.")] = 0,
    infeasible: Annotated[bool, typer.Option("--infeasible", help="Make one that has no solution.")] = False,
    out: _NetworkFile = None,
    force: Force = False,
) -> None:
    """Make a network that has a solution, or on request one that has none."""
    _write(generator.generate(shape, nodes, edges, seed, infeasible), out, force)


def convert(
    network: Net,
    amend: Settings,
    hosts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Deal the nodes round these hosts, listed one a line.")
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
        print(f"Wrote {len(network.by_id):,} nodes and {len(network.edges):,} edges to {out}.")
    else:
        sys.stdout.buffer.write(text.encode())


EXAMPLES: Examples = {
    check: "check net.yaml --flows runs/latest/flows.csv",
    generate: "generate grid --nodes 100 --out net.yaml",
    convert: "convert roads.csv --hosts hosts.txt --out net.yaml",
}
