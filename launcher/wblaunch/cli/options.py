"""Options that several subcommands take."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from wbagent.cli.commands import Group, Resolution, settings_options
from wbagent.errors import Option, as_flag
from wbagent.experiment.view import ProgramNetwork
from wbagent.files.netfile import Amendment
from wbagent.files.netfile import amend as unchanged
from wbagent.model.limits import watched_by
from wbagent.model.network import Network
from wblaunch.cli.output import StatusLine, note
from wblaunch.figure_formats import FORMATS
from wblaunch.formats import Intervals, ReadOptions, load, load_intervals, read_stated
from wblaunch.formats.catalogue import FORMAT_NAMES
from wblaunch.formats.schema.options import parse_default_lower
from wblaunch.runner import require_whole

_QUIET_S = 1.0


def _reading(name: str, meaning: str, metavar: str = "NAME", kind: Any = str) -> Parameter:
    """The option that fills the field of `ReadOptions` with this name."""
    flag = as_flag(Option(name))
    option = typer.Option(flag, metavar=metavar, help=meaning, rich_help_panel="Reading the network")
    default = False if kind is bool else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])


_NET = Annotated[Path, typer.Argument(metavar="NET", help=f"A network: {FORMAT_NAMES}.")]
_SOURCE = (
    Parameter("net", Parameter.KEYWORD_ONLY, annotation=_NET),
    _reading("format", "The format, if it is not evident."),
    _reading("encoding", "The file's code page, such as cp1252."),
    _reading(
        "default_lower", "The lower bound of edges that state none, instead of 1, or of 0 with counts.", "N"
    ),
    _reading("from_column", "The column of tails."),
    _reading("to_column", "The column of heads."),
    _reading("lower_column", "The column or attribute of lower bounds."),
    _reading("upper_column", "The column or attribute of upper bounds."),
    _reading("supply_column", "The node attribute or column of supplies."),
    _reading("owner_column", "The node attribute or column of owners, who each run one agent."),
    _reading("value_column", "The node attribute or column of values, which programs start from."),
    _reading("decimal", "The decimal mark: point or comma.", "MARK"),
    _reading("undirected", "Take every edge as one edge each way.", kind=bool),
    _reading("directed", "Take every edge of a graph as running from source to target.", kind=bool),
    _reading("cost_column", "The column or attribute of costs."),
    _reading("count_column", "The column or attribute of measured flows."),
    _reading("sigma_column", "The column or attribute of their errors."),
    _reading("name_column", "The column or attribute of edges' names."),
    _reading("open", "A node that need not balance. May be repeated.", "ID", list[str]),
    _reading("open_ends", "Open nodes with one neighbour, or only edges in, or only out.", kind=bool),
    _reading("nodes", "A table of nodes, with their supplies, addresses and tanks.", "TABLE", Path),
    _reading("sheet", "The sheet of a workbook that holds the edges."),
    _reading("sigma", "The error of counts that state none, such as 5 or 2%.", "SIZE"),
    _reading(
        "counts", "Readings: a column for each edge's name, and a row for each interval.", "TABLE", Path
    ),
    _reading("owners", "Cut the network into N districts, and run one agent for each.", "N", int),
    Parameter("resolution", Parameter.KEYWORD_ONLY, default=None, annotation=Resolution),
    _reading("communication", "Who can send to whom: both-ways, along-edges, or a table of links.", "LINKS"),
)
_BY = _reading("by", "Balance apart the rows of each value in this column.", "COLUMN")


def _with_source(make: Callable[..., object], *own: Parameter, without: Collection[str] = ()) -> Group:
    """A group of the options in `_SOURCE` and of its own, which `make` takes as keywords.

    It borrows the command's settings, since the file is judged as they leave it.
    """
    make = partial(make)
    make.__dict__["__signature__"] = Signature(
        [each for each in (*_SOURCE, *own) if each.name not in without]
    )
    return Group(make, borrows=("amend",))


def with_figures(group: Group, meaning: str) -> Group:
    """Its `--format` also names the format of figures. The command gets a pair, with those as the second."""
    options = dict(signature(group.make).parameters)
    formats = typer.Option(
        "--format", metavar="NAME", help=f"{meaning} Any other name is NET's format. May be repeated."
    )
    options["format"] = options["format"].replace(annotation=Annotated[list[str] | None, formats])

    def make(format: list[str] | None, **given: Any) -> tuple[object, list[str]]:
        figures = [name.lower() for name in format or () if name.lower() in FORMATS]
        others = [name for name in format or () if name.lower() not in FORMATS]
        return group.make(format=others[-1] if others else None, **given), figures

    make.__dict__["__signature__"] = Signature(list(options.values()))
    return group._replace(make=make)


def _file(net: Path, amend: Amendment = unchanged, **given: Any) -> tuple[Path, ReadOptions]:
    given["default_lower"] = parse_default_lower(given.get("default_lower"))
    given |= {name: given.get(name) or None for name in ("resolution", "communication")}
    return net, ReadOptions(**given)


def _network(amend: Amendment = unchanged, for_program: bool = False, **source: Any) -> Network:
    path, options = _file(**source)
    with _progress_shown(path):
        stated = read_stated(path, options, for_program=for_program)
        loaded = load(stated, amend, ProgramNetwork if for_program else Network)
    _noted([loaded.network], loaded.notes, path)
    return loaded.network


def _intervals(by: str | None = None, amend: Amendment = unchanged, **source: Any) -> Intervals:
    path, options = _file(**source)
    with _progress_shown(path):
        intervals = load_intervals(read_stated(path, options, by), amend)
    _noted(intervals.sample.values(), intervals.notes, path)
    return intervals


def _noted(networks: Iterable[Network], notes: list[str], path: Path) -> None:
    for network in networks:
        require_whole(network, str(path))
    for text in dict.fromkeys(notes):
        note(text)


@contextmanager
def _progress_shown(path: Path) -> Iterator[None]:
    """Once a read has lasted long enough to wonder about."""
    with (
        StatusLine(_QUIET_S) as line,
        watched_by(lambda what, number: line.show(lambda: f"{number:,} {what} in {path.name}")),
    ):
        yield


Net = Annotated[Network, _with_source(_network)]
ProgramNet = Annotated[
    tuple[Network, list[Any]],
    with_figures(
        _with_source(partial(_network, for_program=True), without=("owners", "owner_column")),
        "Of the plot: png, svg or pdf.",
    ),
]
NetFile = Annotated[tuple[Path, ReadOptions], _with_source(_file)]
"""For a command that reads the file itself, and more than once."""
OwnTable = Annotated[
    tuple[Path, ReadOptions],
    _with_source(_file, without=("owners", "owner_column", "value_column", "communication")),
]
Nets = Annotated[Intervals, _with_source(_intervals, _BY)]
Settings = Annotated[Amendment, Group(settings_options)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and the summary on stderr.")]
RunFolder = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="The run's folder, instead of a new one under runs/."),
]
ExcludeSuspects = Annotated[
    bool, typer.Option("--exclude-suspects", help="Blank the counts that are found wrong, before balancing.")
]
NoFolders = Annotated[
    bool, typer.Option("--no-folders", help="Of many intervals, keep the tables but no folder for each.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
