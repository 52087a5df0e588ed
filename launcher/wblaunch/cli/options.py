"""Options that several subcommands take."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from wbagent.cli.commands import Amend, Group, settings_options
from wbagent.model.network import Network
from wblaunch.cli.output import note
from wblaunch.formats import ReadOptions, read_network
from wblaunch.runner import require_whole


def _reading(meaning: str, *names: str, metavar: str = "NAME") -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning, rich_help_panel="Reading the network")


def _network(
    net: Annotated[
        Path, typer.Argument(metavar="NET", help="A network: YAML, JSON, CSV, TSV, DIMACS, TNTP or GraphML.")
    ],
    kind: Annotated[str | None, _reading("The format, if it is not evident.", "--format")] = None,
    encoding: Annotated[str | None, _reading("The file's code page, such as cp1252.")] = None,
    default_lower: Annotated[
        int | None, _reading("The lower bound of edges that state none, instead of 1.", metavar="N")
    ] = None,
    from_column: Annotated[str | None, _reading("The column of tails.")] = None,
    to_column: Annotated[str | None, _reading("The column of heads.")] = None,
    lower_column: Annotated[str | None, _reading("The column or attribute of lower bounds.")] = None,
    upper_column: Annotated[str | None, _reading("The column or attribute of upper bounds.")] = None,
    supply_column: Annotated[str | None, _reading("The node attribute of supplies.")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.", metavar="MARK")] = None,
    undirected: Annotated[
        bool, _reading("Take every edge as one edge each way.", "--undirected", metavar="")
    ] = False,
) -> Network:
    columns = (from_column, to_column, lower_column, upper_column, supply_column)
    network, notes = read_network(
        net, ReadOptions(kind, encoding, default_lower, *columns, decimal, undirected)
    )
    require_whole(network, str(net))
    for text in notes:
        note(text)
    return network


Examples = dict[Callable[..., None], str]
"""A module's subcommands, each with the example that its help shows."""

Net = Annotated[Network, Group(_network)]
Settings = Annotated[Amend, Group(settings_options)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and the summary on stderr.")]
RunFolder = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="The run's folder, instead of a new one under runs/."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
