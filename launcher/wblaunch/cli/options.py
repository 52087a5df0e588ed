"""Options that several subcommands take."""

import inspect
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from wbagent.cli.commands import Group, Resolution, settings_options
from wbagent.errors import InputError, Option
from wbagent.files.netfile import Amendment
from wbagent.files.netfile import amend as unchanged
from wbagent.model.limits import watched_by
from wbagent.model.network import Network
from wbfields import parse_number
from wblaunch.cli.output import note
from wblaunch.formats import Loaded, ReadOptions, assemble, assemble_intervals, read_stated
from wblaunch.runner import require_whole

_QUIET_S = 1.0
_REDRAW_S = 0.1


def _reading(meaning: str, *names: str, metavar: str = "NAME") -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning, rich_help_panel="Reading the network")


def _switch(meaning: str, name: str) -> Any:
    return typer.Option(name, help=meaning, rich_help_panel="Reading the network")


class Intervals(NamedTuple):
    """The networks of one file. Without a column there is one, under ""."""

    column: str | None
    networks: dict[str, Network]


def _source(
    net: Annotated[
        Path,
        typer.Argument(
            metavar="NET", help="A network: YAML, JSON, CSV, Excel, DIMACS, TNTP, GraphML or GML."
        ),
    ],
    kind: Annotated[str | None, _reading("The format, if it is not evident.", "--format")] = None,
    encoding: Annotated[str | None, _reading("The file's code page, such as cp1252.")] = None,
    default_lower: Annotated[
        str | None,
        _reading("The lower bound of edges that state none, instead of 1, or of 0 with counts.", metavar="N"),
    ] = None,
    from_column: Annotated[str | None, _reading("The column of tails.")] = None,
    to_column: Annotated[str | None, _reading("The column of heads.")] = None,
    lower_column: Annotated[str | None, _reading("The column or attribute of lower bounds.")] = None,
    upper_column: Annotated[str | None, _reading("The column or attribute of upper bounds.")] = None,
    supply_column: Annotated[str | None, _reading("The node attribute or column of supplies.")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.", metavar="MARK")] = None,
    undirected: Annotated[bool, _switch("Take every edge as one edge each way.", "--undirected")] = False,
    directed: Annotated[
        bool, _switch("Take every edge of a graph as running from source to target.", "--directed")
    ] = False,
    cost_column: Annotated[str | None, _reading("The column or attribute of costs.")] = None,
    count_column: Annotated[str | None, _reading("The column or attribute of measured flows.")] = None,
    sigma_column: Annotated[str | None, _reading("The column or attribute of their errors.")] = None,
    name_column: Annotated[str | None, _reading("The column or attribute of edges' names.")] = None,
    opened: Annotated[
        list[str] | None, _reading("A node that need not balance. May be repeated.", "--open", metavar="ID")
    ] = None,
    open_ends: Annotated[
        bool, _switch("Open nodes with one neighbour, or only edges in, or only out.", "--open-ends")
    ] = False,
    node_table: Annotated[
        Path | None,
        _reading("A table of nodes, with their supplies and addresses.", "--nodes", metavar="TABLE"),
    ] = None,
    sheet: Annotated[str | None, _reading("The sheet of a workbook that holds the edges.")] = None,
    sigma: Annotated[
        str | None, _reading("The error of counts that state none, such as 5 or 2%.", metavar="SIZE")
    ] = None,
    counts: Annotated[
        Path | None,
        _reading("Readings: a column for each edge's name, and a row for each interval.", metavar="TABLE"),
    ] = None,
    resolution: Resolution = None,
) -> tuple[Path, ReadOptions]:
    columns = (from_column, to_column, lower_column, upper_column, supply_column)
    extras = (cost_column, count_column, sigma_column, name_column)
    return net, ReadOptions(
        kind,
        encoding,
        None if default_lower is None else _number(default_lower, "default_lower"),
        *columns,
        decimal,
        undirected,
        *extras,
        opened or (),
        open_ends,
        nodes=node_table,
        sheet=sheet,
        sigma=sigma,
        counts=counts,
        resolution=resolution or None,
        directed=directed,
    )


def _number(text: str, option: str) -> Decimal:
    try:
        return parse_number(text)
    except ValueError as error:
        raise InputError(Option(option), f": {error}") from None


def _with_source(make: Callable[..., object]) -> Group:
    """A group of the options of `_source`, which `make` takes as keywords, and of its own.

    It borrows the command's settings, since the file is judged as they leave it.
    """
    own = list(inspect.signature(make).parameters.values())[:-1]
    shared = inspect.signature(_source).parameters.values()
    make.__dict__["__signature__"] = inspect.Signature([*shared, *own])
    return Group(make, borrows=("amend",))


def _file(**source: Any) -> tuple[Path, ReadOptions]:
    source.pop("amend", None)
    return _source(**source)


def _network(**source: Any) -> Network:
    path, options = _file(**source)
    with _progress_shown(path):
        loaded = assemble(read_stated(path, options), source.get("amend", unchanged))
    return _noted({"": loaded}, path)[""]


def _intervals(
    by: Annotated[
        str | None, _reading("Balance apart the rows of each value in this column.", metavar="COLUMN")
    ] = None,
    **source: Any,
) -> Intervals:
    path, options = _file(**source)
    with _progress_shown(path):
        loaded = assemble_intervals(read_stated(path, options, by), source.get("amend", unchanged))
    return Intervals(loaded.column, _noted(loaded, path))


def _noted(loaded: Mapping[str, Loaded], path: Path) -> dict[str, Network]:
    for network, _ in loaded.values():
        require_whole(network, str(path))
    for text in dict.fromkeys(text for _, notes in loaded.values() for text in notes):
        note(text)
    return {label: network for label, (network, _) in loaded.items()}


@contextmanager
def _progress_shown(path: Path) -> Iterator[None]:
    """A line on the terminal, if there is one, once a read has lasted long enough to wonder about."""
    if not sys.stderr.isatty():
        yield
        return
    due_s, drawn = time.monotonic() + _QUIET_S, False

    def draw(what: str, number: int) -> None:
        nonlocal due_s, drawn
        if (now_s := time.monotonic()) >= due_s:
            due_s, drawn = now_s + _REDRAW_S, True
            line = f"{number:,} {what} in {path.name}"[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        with watched_by(draw):
            yield
    finally:
        if drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


Net = Annotated[Network, _with_source(_network)]
NetFile = Annotated[tuple[Path, ReadOptions], _with_source(_file)]
"""For a command that reads the file itself, and more than once."""
Nets = Annotated[Intervals, _with_source(_intervals)]
Settings = Annotated[Amendment, Group(settings_options)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and the summary on stderr.")]
RunFolder = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="The run's folder, instead of a new one under runs/."),
]
ExcludeSuspects = Annotated[
    bool, typer.Option("--exclude-suspects", help="Blank the counts that are found wrong, before balancing.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
