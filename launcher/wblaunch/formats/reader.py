"""Hands a file to the reader of its format, and what that finds to be made into networks."""

from collections.abc import Callable
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wbagent.errors import InputError, Option
from wbagent.model.limits import refuse_too_many
from wbagent.model.netfile import collector_paused
from wbagent.model.network import Network
from wbagent.model.text import NotTextError, as_text, read_unpacked
from wblaunch.formats import detect
from wblaunch.formats.assembly import assemble
from wblaunch.formats.codepage import table_text
from wblaunch.formats.dimacs import read_dimacs
from wblaunch.formats.edgelist import read_edge_list
from wblaunch.formats.found import Found
from wblaunch.formats.gml import read_gml
from wblaunch.formats.graph import read_graph
from wblaunch.formats.graphml import read_graphml
from wblaunch.formats.native import read_native
from wblaunch.formats.nodelink import read_node_link
from wblaunch.formats.numerals import DECIMAL_MARKS
from wblaunch.formats.options import Loaded, LoadedIntervals, ReadOptions
from wblaunch.formats.readings import with_readings
from wblaunch.formats.table import NoHeaderError, split_table
from wblaunch.formats.tntp import read_tntp
from wblaunch.formats.workbook import is_workbook, workbook_table
from wbnetem.fields import parse_number, shown

if TYPE_CHECKING:
    import networkx

_DEFAULTS = ReadOptions()
_SETTINGS = ("fit", "any_solution", "gap", "resolution")
_ALWAYS = ("format", "encoding", "default_lower", "open", "open_ends", *_SETTINGS)
_METERS = ("sigma", "counts")
_EXTRAS = ("cost_column", "count_column", "sigma_column", "name_column")
_BOUNDS = ("lower_column", "upper_column", "undirected", *_EXTRAS)
_COLUMNS = ("from_column", "to_column", *_BOUNDS)
_ATTRIBUTES = ("supply_column", *_BOUNDS)
_TABLE = (*_COLUMNS, "decimal", "nodes")


class _Format(NamedTuple):
    title: str
    read: Callable[[str, Path, ReadOptions], Found]
    options: tuple[str, ...]
    edge: str | None = None
    """A pattern for `refuse_too_many`, unless the reader or its parser sees to that."""


_NATIVE = _Format("a network file", read_native, ())
_FORMATS = {
    "yaml": _NATIVE,
    "json": _NATIVE,
    "dimacs": _Format("a DIMACS file", read_dimacs, ("undirected",), r"^[ \t]*(a)\s"),
    "tntp": _Format("a TNTP file", read_tntp, _COLUMNS, r"^[ \t]*(\d)"),
    "graphml": _Format("a GraphML file", read_graphml, _ATTRIBUTES, r"<(edge)\s"),
    "gml": _Format("a GML file", read_gml, _ATTRIBUTES, r"(edge)\s*\["),
    "node-link": _Format("node-link JSON", read_node_link, _ATTRIBUTES),
}
_TEXT_TABLES = ("csv", "tsv")
_NAMES = (*_FORMATS, *_TEXT_TABLES, "excel")


def read_network(path: Path, options: ReadOptions = _DEFAULTS, kind: type[Network] = Network) -> Loaded:
    """Reads a network in any format. Raises `InputError`, which names the place and the cause."""
    with collector_paused():
        return _only(_assembled(_read(path, options, None), options, kind), options)


def read_intervals(
    path: str | PathLike[str], options: ReadOptions = _DEFAULTS, column: str | None = None
) -> LoadedIntervals:
    """Reads one network for each value in a table's `column`, or for each row of `options.counts`."""
    if column is not None and options.counts is not None:
        raise InputError(Option("by"), " and ", Option("counts"), " each give the intervals; leave one out")
    with collector_paused():
        return _assembled(_read(Path(path), options, column), options, Network)


def from_graph(graph: "networkx.Graph[Any]", options: ReadOptions = _DEFAULTS) -> Loaded:
    """Reads a networkx graph of any of the four kinds. Edges keep the order of `graph.edges`."""
    _check_options(options, _ATTRIBUTES, "a graph")
    with collector_paused():
        return _only(_assembled(read_graph(graph, options), options, Network), options)


def _assembled(found: Found, options: ReadOptions, kind: type[Network]) -> LoadedIntervals:
    if options.counts is not None:
        found = with_readings(found, Path(options.counts), options)
    intervals = LoadedIntervals(assemble(found, options, kind))
    intervals.column = found.column
    return intervals


def _only(intervals: LoadedIntervals, options: ReadOptions) -> Loaded:
    if len(intervals) > 1:
        cause = f": {options.counts} has {len(intervals):,} rows of readings, and this takes one network; "
        fix = "keep one row, or use run, simulate or check, or read_intervals in Python"
        raise InputError(Option("counts"), cause, fix)
    return next(iter(intervals.values()))


def _read(path: Path, options: ReadOptions, by: str | None) -> Found:
    named = options.format and options.format.lower()
    if named and named not in _NAMES:
        cause = f": expected one of {', '.join(_NAMES)}, not {shown(options.format)}"
        raise InputError(Option("format"), cause)
    data = read_unpacked(path)
    try:
        if named == "excel" or (not named and is_workbook(data)):
            _check_options(options, (*_TABLE, "sheet"), f"{path}, which is a workbook")
            return read_edge_list(workbook_table(data, path, options), options, by)
        return _read_text(data, path, options, by)
    except NotTextError as error:
        if is_workbook(data):
            raise InputError(f"{path}: this looks like a workbook; leave out ", Option("format")) from None
        raise InputError(error.message, f"; {detect.READ}") from None


def _read_text(data: bytes, path: Path, options: ReadOptions, by: str | None) -> Found:
    text = as_text(data, path, options.encoding)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    name = (options.format or detect.detect(text, path)).lower()
    table = None
    try:
        if name in _TEXT_TABLES:
            _check_options(options, _TABLE, f"{path}, which is an edge list")
            table_as_text, notes = table_text(data, path, options.encoding)
            table = split_table(table_as_text, path, options)._replace(notes=notes)
            return read_edge_list(table, options, by)
        chosen = _FORMATS["node-link" if name == "json" and detect.is_node_link(text) else name]
        _check_options(options, chosen.options, f"{path}, which is {chosen.title}")
        if by is not None:
            raise InputError(Option("by"), f" does not apply to {path}, which is {chosen.title}")
        if chosen.edge:
            refuse_too_many(text, chosen.edge, str(path))
        found = chosen.read(text, path, options)
        if chosen is _NATIVE and not found.items("edges"):
            assemble(found, options)  # If it is no network at all, say what it looks like.
        return found
    except InputError as error:
        if not options.format and table is None and (foreign := detect.foreign_kind(text)):
            raise InputError(f"{path}: this looks like {foreign}; {detect.READ}") from None
        suffix = detect.unpacked_name(path).suffix.lower()
        if isinstance(error, NoHeaderError) and error.is_one_column and suffix not in detect.TABLE_SUFFIXES:
            cause = f"this looks like text, but not like a table or any format that we know; {detect.READ}"
            raise InputError(f"{path}: {cause}") from None
        raise


def _check_options(options: ReadOptions, allowed: tuple[str, ...], subject: str) -> None:
    """An option that would be ignored is refused: its user expects it to change the result."""
    if options.counts is not None:
        allowed += ("decimal",)
    if options.nodes is not None and "nodes" in allowed:
        allowed += ("supply_column",)
    for option in fields(options):
        if option.name not in _ALWAYS + _METERS + allowed and getattr(options, option.name) != option.default:
            raise InputError(Option(option.name), f" does not apply to {subject}")
    if options.decimal not in (None, *DECIMAL_MARKS):
        raise InputError(Option("decimal"), f": expected point or comma, not {shown(options.decimal)}")
    if options.default_lower is not None:
        try:
            parse_number(options.default_lower)
        except ValueError as error:
            raise InputError(Option("default_lower"), f": {error}") from None
