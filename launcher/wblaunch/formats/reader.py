"""Takes a file through the steps: from bytes to cells, from cells to values, and from values to networks."""

from collections.abc import Callable
from dataclasses import fields, replace
from decimal import Decimal
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from wbagent.errors import InputError, Message, Option
from wbagent.files.netfile import Amendment, amend, build_network, dotted
from wbagent.files.text import NotTextError, as_text, pieces_if_large, read_unpacked
from wbagent.model.limits import careful_reading, collector_paused, refuse_too_many
from wbagent.model.needed_resolution import whole_flow_warnings
from wbagent.model.network import Network
from wbagent.routing.tables import BOTH_WAYS
from wbfields import shown
from wblaunch.formats import foreign
from wblaunch.formats.assembly.networks import Intervals, Loaded, assemble
from wblaunch.formats.catalogue import (
    FORMAT_NAMES,
    FORMATS,
    OF_GRAPHS,
    OF_NODE_TABLES,
    OF_TABLES,
    binary_format_of,
    format_of,
    unpacked_name,
)
from wblaunch.formats.cells.grid import Listing
from wblaunch.formats.cells.notation import DECIMAL_MARKS
from wblaunch.formats.graphs.in_memory import read_graph
from wblaunch.formats.schema.options import ProgramOptions, ReadOptions, given_options, parse_default_lower
from wblaunch.formats.tables.delimited import text_table
from wblaunch.formats.tables.edges import list_edges
from wblaunch.formats.tables.frames import FRAME, Frame, frame_table, is_frame
from wblaunch.formats.tables.nodes import list_nodes
from wblaunch.formats.tables.readings import Meters
from wblaunch.formats.tables.subjects import EDGES, LINKS, NODES, NoHeaderError, Subject
from wblaunch.formats.tables.table import Table
from wblaunch.formats.values.communication import Links, asked_links, relinked, stated_links, with_links
from wblaunch.formats.values.listings import state
from wblaunch.formats.values.readings import with_readings
from wblaunch.formats.values.stated import Part, Stated
from wblaunch.formats.values.tanks import stock_names
from wblaunch.formats.workbooks.book import is_workbook, workbook_table
from wblaunch.networks.districts import dropped_by_owners, with_owners

if TYPE_CHECKING:
    import networkx

Given: TypeAlias = "networkx.Graph[Any] | Frame | Network | str | PathLike[str]"
"""A network as Python code may hand it over."""

_DEFAULTS = ReadOptions()
_SETTINGS = ("fit", "any_solution", "gap", "resolution", "owners", "communication")
_ALWAYS = ("format", "encoding", "default_lower", "open", "open_ends", "sigma", "counts", *_SETTINGS)
_FOR_NODE_TABLES = ("encoding", "owners", "counts", *OF_NODE_TABLES)
_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".dat")
_WHAT_IS_READ = f"these formats are read: {FORMAT_NAMES}, also in gzip"


class LoadedIntervals(dict[str, Loaded]):
    """The networks of one file, by their labels and in the file's order. All share their notes."""

    column: str | None = None
    """The column that the labels come from. Without one there is one network, whose label is blank."""


def read_network(path: Path, options: ReadOptions = _DEFAULTS, kind: type[Network] = Network) -> Loaded:
    """Reads a network in any format. Raises `InputError`, which names the place and the cause."""
    return load(read_stated(path, options), kind=kind)


def read_intervals(
    path: str | PathLike[str] | Frame, options: ReadOptions = _DEFAULTS, column: str | None = None
) -> LoadedIntervals:
    """Reads one network for each value in a table's `column`, or for each row of `options.counts`."""
    intervals = load_intervals(read_stated(path, options, column))
    with collector_paused():
        loaded = LoadedIntervals(
            {label: Loaded(each, list(intervals.notes)) for label, each in intervals.items()}
        )
    loaded.column = intervals.column
    return loaded


def read_given(
    network: Given,
    read: ReadOptions | None,
    settings: Callable[..., Any],
    *,
    resolution: Decimal | float | str | None = None,
    owners: int | None = None,
    communication: object = None,
    kind: type[Network] = Network,
    for_program: bool = False,
) -> Loaded:
    """`settings` is `amend` with the caller's values. The next three replace the fields of `read`."""
    options = given_options(read)
    if isinstance(network, Network):
        if read is not None:
            raise InputError("read: this applies to files, graphs and data frames, not to a Network")
        notes = whole_flow_warnings(network) if resolution is None else []
        loaded = Loaded(_as_kind(network, kind), notes)
        return _rearranged(loaded, partial(settings, resolution=resolution), owners, communication)
    given: dict[str, Any] = {"resolution": resolution, "owners": owners, "communication": communication}
    read = replace(options, **{key: value for key, value in given.items() if value is not None})
    if isinstance(network, str | PathLike) or is_frame(network):
        stated = read_stated(network, read, for_program=for_program)
    elif hasattr(network, "is_multigraph"):
        stated = _graph_stated(cast("networkx.Graph[Any]", network), _heeding_values(read, for_program))
    else:
        expected = "a networkx graph, a data frame, a path or a Network"
        raise InputError(f"network: expected {expected}, not {type(network).__name__}")
    return load(stated, settings, kind)


def from_graph(graph: "networkx.Graph[Any]", options: ReadOptions = _DEFAULTS) -> Loaded:
    """Reads a networkx graph of any of the four kinds. Edges keep the order of `graph.edges`."""
    return load(_graph_stated(graph, options))


def load(stated: Stated, amendment: Amendment = amend, kind: type[Network] = Network) -> Loaded:
    """`assemble`, and then the cut into districts that the options ask for."""
    loaded = assemble(stated, _until_cut(stated, amendment), kind)
    [part] = stated.parts.values()
    return among_owners(loaded, stated.options.owners, stated_links(part))


def load_intervals(stated: Stated, amendment: Amendment = amend) -> Intervals:
    """The same for each interval. Those that have the same nodes and neighbours get one cut."""

    def cut(loaded: Loaded, label: str, part: Part) -> Loaded:
        try:
            return among_owners(loaded, stated.options.owners, stated_links(part))
        except InputError as error:
            raise InputError(error.message, f" (interval {shown(label)})" if label else "") from None

    return Intervals(stated, _until_cut(stated, amendment), finish=cut)


def among_owners(loaded: Loaded, count: int | None, links: Links | None = None) -> Loaded:
    """Cut into this many districts, with these links between them. None leaves it as it is."""
    if count is None:
        return loaded
    network = with_owners(loaded.network, count)
    return Loaded(
        relinked(network, links) if links else network, [*loaded.notes, *dropped_by_owners(loaded.network)]
    )


def read_stated(
    path: str | PathLike[str] | Frame,
    options: ReadOptions = _DEFAULTS,
    by: str | None = None,
    for_program: bool = False,
) -> Stated:
    """What a file states, with its tables of nodes and of readings. `load` makes a network of it."""
    options = _heeding_values(options, for_program)
    if by is not None and options.counts is not None:
        raise InputError(Option("by"), " and ", Option("counts"), " each give the intervals; leave one out")
    with careful_reading(FRAME if is_frame(path) else path):
        found = (
            _read_frame(path, options, by) if is_frame(path) else _read(Path(cast(str, path)), options, by)
        )
        if isinstance(found, Table):
            found = list_edges(found, options, by)
            if options.nodes is not None:
                own = type(options)(**{key: getattr(options, key) for key in _FOR_NODE_TABLES})
                found.nodes = list_nodes(_side_table(options.nodes, own, NODES), own, found.notes)
        links = _links(options.communication, options.encoding)
        if isinstance(found, Listing):
            found.relays = links.names if links else ()
            found = state(found, options, by)
        return _linked(_counted(found), links)


def _heeding_values(options: ReadOptions, for_program: bool) -> ReadOptions:
    return ProgramOptions(**vars(options)) if for_program else options


def _as_kind(network: Network, kind: type[Network]) -> Network:
    if type(network) is kind:
        return network
    data = {key: vars(network)[key] for key in Network.model_fields}
    return build_network(data, lambda field: dotted(("network", *field)), kind)


def _rearranged(loaded: Loaded, amendment: Amendment, owners: int | None, communication: object) -> Loaded:
    """A finished network, under the options."""
    network, links = loaded.network, _links(communication)
    notes = [*loaded.notes, *(links.notes if links else ())]
    if owners is None:
        return Loaded(relinked(network, links, amendment) if links else amendment(network), notes)
    if network.is_routed:
        links = links or Links(network.communication, lambda _: "the network's communication")
        network = amend(network, communication=BOTH_WAYS)
    return among_owners(Loaded(amendment(network), notes), owners, links)


def _read_frame(frame: Frame, options: ReadOptions, by: str | None) -> Table:
    _check_options(options, by, OF_TABLES, "a data frame")
    refuse_too_many([len(frame)], FRAME)
    return frame_table(frame, FRAME, options, EDGES)


def _graph_stated(graph: "networkx.Graph[Any]", options: ReadOptions) -> Stated:
    _check_options(options, None, OF_GRAPHS, "a graph")
    with careful_reading("the graph"):
        return _linked(_counted(state(read_graph(graph, options), options)), _links(options.communication))


def _read(path: Path, options: ReadOptions, by: str | None) -> Table | Listing | Stated:
    named = options.format and options.format.lower()
    if named and named not in FORMATS:
        raise InputError(
            Option("format"), f": expected one of {', '.join(FORMATS)}, not {shown(options.format)}"
        )
    pieces = pieces_if_large(path, options.encoding)
    if opening := next(pieces, ""):
        refuse_too_many(
            format_of(opening, path, named).count_edges(chain([opening], pieces), path, options), path
        )
    data = read_unpacked(path)
    chosen, opening = FORMATS[named] if named else binary_format_of(data), ""
    if chosen is None or not chosen.recognises:
        text = _text(data, path, options)
        chosen, opening = format_of(text, path, named), "" if named else text[: foreign.OPENING]
        del text
    try:
        _check_options(options, by, chosen.options, f"{path}, which is {chosen.title}")
        return chosen.read(data, path, options)
    except InputError as error:
        kind = foreign.kind_of(opening)
        is_prose = isinstance(error, NoHeaderError) and error.is_one_column
        if is_prose and unpacked_name(path).suffix.lower() not in _TABLE_SUFFIXES:
            kind = kind or "text, but not like a table or any format that we know"
        if kind:
            raise InputError(f"{path}: this looks like {kind}; {_WHAT_IS_READ}") from None
        raise


def _text(data: bytes, path: Path, options: ReadOptions) -> str:
    try:
        text = as_text(data, path, options.encoding)
    except NotTextError as error:
        if binary := binary_format_of(data):
            raise InputError(
                f"{path}: this looks like {binary.title}; leave out ", Option("format")
            ) from None
        raise InputError(error.message, f"; {_WHAT_IS_READ}") from None
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _side_table(table: object, options: ReadOptions, subject: Subject) -> Table:
    """A table that goes with a network, from a data frame, a workbook or text."""
    if is_frame(table):
        return frame_table(table, f"{FRAME} of {subject.things}", options, subject)
    if not isinstance(table, str | PathLike):
        cause = f"expected a path or a data frame, not {type(table).__name__}"
        raise InputError(f"the table of {subject.things}: {cause}")
    with careful_reading(path := Path(table)):
        data = read_unpacked(path)
        return (workbook_table if is_workbook(data) else text_table)(data, path, options, subject)


def _counted(stated: Stated) -> Stated:
    """With the table of readings, if there is one."""
    options, part = stated.options, stated.parts.get("")
    if options.counts is None or part is None:
        return stated
    if not isinstance(part.data, dict) or (edges := part.items("edges")) != part.data["edges"]:
        return stated  # The network model says what is wrong with it.
    meters = Meters([str(edge.get("name") or "") for edge in edges], stock_names(part), stated.source)
    table = _side_table(options.counts, ReadOptions(encoding=options.encoding), meters)
    return with_readings(stated, meters.readings(table))


def _linked(stated: Stated, links: Links | None) -> Stated:
    if links is None:
        return stated
    parts = {label: with_links(part, links) for label, part in stated.parts.items()}
    return replace(stated, notes=[*stated.notes, *links.notes], parts=parts)


def _links(asked: object, encoding: str | None = None) -> Links | None:
    """Those of the option, if it is given."""
    if asked is None:
        return None
    return asked_links(asked, lambda table: _side_table(table, ReadOptions(encoding=encoding), LINKS))


def _until_cut(stated: Stated, amendment: Amendment) -> Amendment:
    """Links are between owners, so they cannot be judged before there are any."""
    if stated.options.owners is None:
        return amendment
    return lambda data: amendment(amend(data, communication=BOTH_WAYS))


def _check_options(options: ReadOptions, by: str | None, allowed: tuple[str, ...], subject: str) -> None:
    """An option that would be ignored is refused: its user expects it to change the result."""
    if options.counts is not None:
        allowed += ("decimal",)
    if options.nodes is not None and "nodes" in allowed:
        allowed += OF_NODE_TABLES
    given = [
        option.name
        for option in fields(options)
        if option.name not in _ALWAYS
        and (value := getattr(options, option.name)) is not None
        and (option.default is None or value != option.default)
    ]
    for name in [*given, *([] if by is None else ["by"])]:
        if name not in allowed:
            lacks_table = name in OF_NODE_TABLES and "nodes" in allowed
            fix = Message("; it is for a table of nodes, given with ", Option("nodes")) if lacks_table else ""
            raise InputError(Option(name), f" does not apply to {subject}", fix)
    if options.directed and options.undirected:
        raise InputError(Option("directed"), " does not go with ", Option("undirected"))
    if options.owners is not None and options.owner_column:
        raise InputError(Option("owners"), " does not go with ", Option("owner_column"))
    if options.decimal not in (None, *DECIMAL_MARKS):
        raise InputError(Option("decimal"), f": expected point or comma, not {shown(options.decimal)}")
    parse_default_lower(options.default_lower)
