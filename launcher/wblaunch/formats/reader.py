"""Tells which format a file is in, and hands it to that format's reader."""

import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wbagent.errors import InputError, Option
from wbagent.model.text import read_text
from wblaunch.formats.assembly import Found, assemble
from wblaunch.formats.dimacs import read_dimacs
from wblaunch.formats.edgelist import read_edge_list
from wblaunch.formats.graph import read_graph
from wblaunch.formats.graphml import read_graphml
from wblaunch.formats.native import read_native
from wblaunch.formats.numerals import DECIMAL_MARKS
from wblaunch.formats.options import Loaded, ReadOptions
from wblaunch.formats.tntp import read_tntp
from wbnetem.fields import parse_number, shown

if TYPE_CHECKING:
    import networkx

_DEFAULTS = ReadOptions()
_ALWAYS = ("format", "encoding", "default_lower", "open", "open_ends", "fit", "any_solution", "gap")
_EXTRAS = ("cost_column", "count_column", "sigma_column", "name_column")
_BOUNDS = ("lower_column", "upper_column", "undirected", *_EXTRAS)
_COLUMNS = ("from_column", "to_column", *_BOUNDS)
_ATTRIBUTES = ("supply_column", *_BOUNDS)


class _Format(NamedTuple):
    title: str
    read: Callable[[str, Path, ReadOptions], Found]
    options: tuple[str, ...]


_NATIVE = _Format("a network file", read_native, ())
_EDGE_LIST = _Format("an edge list", read_edge_list, (*_COLUMNS, "decimal"))
_FORMATS = {
    "yaml": _NATIVE,
    "json": _NATIVE,
    "csv": _EDGE_LIST,
    "tsv": _EDGE_LIST,
    "dimacs": _Format("a DIMACS file", read_dimacs, ("undirected",)),
    "tntp": _Format("a TNTP file", read_tntp, _COLUMNS),
    "graphml": _Format("a GraphML file", read_graphml, _ATTRIBUTES),
}
_OTHER_SUFFIXES = {"yml": "yaml", "min": "dimacs", "xml": "graphml"}
_SIGNATURES = {
    "graphml": r"\A\s*<(\?xml|graphml|!--|!DOCTYPE graphml)",
    "json": r'\A\s*\{\s*"?\w+"?\s*:',
    "yaml": r"""^["']?edges["']? *:(?:\s|#.*+)*+[-\[&]""",
    "tntp": r"^<NUMBER OF \w+>",
    "dimacs": r"^p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*$",
}


def read_network(path: Path, options: ReadOptions = _DEFAULTS) -> Loaded:
    """Reads a network in any format. Raises `InputError`, which names the place and the cause."""
    return assemble(_find(path, options, None), options)[""]


def read_intervals(path: Path, options: ReadOptions, column: str) -> dict[str, Loaded]:
    """Reads a table as one network for each value in `column`, in the file's order. All share their notes."""
    return assemble(_find(path, options, column), options)


def _find(path: Path, options: ReadOptions, by: str | None) -> Found:
    text = read_text(path, options.encoding)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    chosen = _FORMATS.get((options.format or _detect(text, path)).lower())
    if chosen is None:
        cause = f": expected one of {', '.join(_FORMATS)}, not {shown(options.format)}"
        raise InputError(Option("format"), cause)
    _check_options(options, chosen.options, f"{path}, which is {chosen.title}")
    if by is None:
        return chosen.read(text, path, options)
    if chosen is not _EDGE_LIST:
        raise InputError(Option("by"), f" does not apply to {path}, which is {chosen.title}")
    return read_edge_list(text, path, options, by)


def from_graph(graph: "networkx.Graph[Any]", options: ReadOptions = _DEFAULTS) -> Loaded:
    """Reads a networkx graph of any of the four kinds. Edges keep the order of `graph.edges`."""
    _check_options(options, _ATTRIBUTES, "a graph")
    return assemble(read_graph(graph, options), options)[""]


def format_by_suffix(path: Path) -> str | None:
    suffix = path.suffix.lower().removeprefix(".")
    return suffix if suffix in _FORMATS else _OTHER_SUFFIXES.get(suffix)


def _detect(text: str, path: Path) -> str:
    """Content comes first, since a file is easily saved under the wrong suffix."""
    for name, signature in _SIGNATURES.items():
        if re.search(signature, text, re.MULTILINE):
            return name
    return format_by_suffix(path) or "csv"


def _check_options(options: ReadOptions, allowed: tuple[str, ...], subject: str) -> None:
    """An option that would be ignored is refused: its user expects it to change the result."""
    for option in fields(options):
        if option.name not in _ALWAYS + allowed and getattr(options, option.name) != option.default:
            raise InputError(Option(option.name), f" does not apply to {subject}")
    if options.decimal not in (None, *DECIMAL_MARKS):
        raise InputError(Option("decimal"), f": expected point or comma, not {shown(options.decimal)}")
    if options.default_lower is not None:
        try:
            parse_number(options.default_lower)
        except ValueError as error:
            raise InputError(Option("default_lower"), f": {error}") from None
