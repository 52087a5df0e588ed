"""The one table of formats: how each is known, what reads it, and which options it takes."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from wbagent.files.document import count_edges
from wbagent.files.text import as_text
from wblaunch.formats.cells.grid import Listing
from wblaunch.formats.graphs.dimacs import read_dimacs
from wblaunch.formats.graphs.gml import read_gml
from wblaunch.formats.graphs.graphml import read_graphml
from wblaunch.formats.graphs.nodelink import read_node_link
from wblaunch.formats.graphs.tntp import read_tntp
from wblaunch.formats.schema.attributes import ENDS, OF_EDGES
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.delimited import count_edge_rows, text_table
from wblaunch.formats.tables.table import Table
from wblaunch.formats.values.network_file import read_native
from wblaunch.formats.values.stated import Stated
from wblaunch.formats.workbooks.book import is_workbook, workbook_table

Read = Callable[[bytes, Path, ReadOptions], Table | Listing | Stated]
Count = Callable[[Iterator[str], Path, ReadOptions], Iterable[int]]


class Format(NamedTuple):
    name: str
    """As a list of formats has it."""
    title: str
    """What a message calls one such file."""
    read: Read
    options: tuple[str, ...]
    """Those that apply to it, beyond those that apply to all."""
    count_edges: Count = lambda *_: ()
    """Counts the edges in the pieces of a file, without building any."""
    suffixes: tuple[str, ...] = ()
    signature: str = ""
    """A pattern that only its content has."""
    recognises: Callable[[bytes], bool] | None = None
    """Takes the place of a signature, in a format that is not text."""


def _of_text(read: Callable[[str, Path, ReadOptions], Listing | Stated]) -> Read:
    return lambda data, path, options: read(as_text(data, path, options.encoding), path, options)


def _matches(pattern: str) -> Count:
    return lambda pieces, *_: (len(re.findall(pattern, piece, re.MULTILINE)) for piece in pieces)


def _count_keys(pieces: Iterator[str], *_: object) -> Iterable[int]:
    return count_edges(pieces)


_COLUMNS = ("undirected", *(f"{key}_column" for key in OF_EDGES))
OF_NODE_TABLES = ("supply_column", "owner_column", "value_column")
OF_GRAPHS = (*_COLUMNS, *OF_NODE_TABLES)
_OF_GRAPH_FILES = (*OF_GRAPHS, "directed")
_OF_LISTS = (*_COLUMNS, *(f"{key}_column" for key in ENDS))
OF_TABLES = (*_OF_LISTS, "decimal", "nodes", "by")
_NATIVE = Format("", "a network file", _of_text(read_native), (), _count_keys)
_EDGE_LIST = Format("", "an edge list", text_table, OF_TABLES, count_edge_rows)

FORMATS = {
    "yaml": _NATIVE._replace(
        name="YAML", suffixes=(".yaml", ".yml"), signature=r"""^["']?edges["']? *:(?:\s|#.*+)*+[-\[&]"""
    ),
    "json": _NATIVE._replace(name="JSON", suffixes=(".json",), signature=r'\A\s*\{\s*"?\w+"?\s*:'),
    "node-link": Format(
        "node-link JSON", "node-link JSON", _of_text(read_node_link), _OF_GRAPH_FILES, _count_keys
    ),
    "graphml": Format(
        "GraphML",
        "a GraphML file",
        _of_text(read_graphml),
        _OF_GRAPH_FILES,
        _matches(r"<(?:\w++:)?edge(?:\s|\Z)"),
        (".graphml", ".xml"),
        r"\A\s*<(\?xml|graphml|!--|!DOCTYPE graphml)",
    ),
    "tntp": Format(
        "TNTP",
        "a TNTP file",
        _of_text(read_tntp),
        _OF_LISTS,
        _matches(r"^[ \t]*\d"),
        (".tntp",),
        r"^<NUMBER OF \w+>",
    ),
    "dimacs": Format(
        "DIMACS",
        "a DIMACS file",
        _of_text(read_dimacs),
        ("undirected",),
        _matches(r"^[ \t]*a\s"),
        (".min", ".dimacs"),
        r"^p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*$",
    ),
    "gml": Format(
        "GML",
        "a GML file",
        _of_text(read_gml),
        _OF_GRAPH_FILES,
        _matches(r"edge\s*+(?:\[|\Z)"),
        (".gml",),
        r"\A(?:\s|#.*+|(?:Creator|Version)\b.*+)*+graph\s*\[",
    ),
    "csv": _EDGE_LIST._replace(name="CSV", suffixes=(".csv",)),
    "tsv": _EDGE_LIST._replace(name="TSV", suffixes=(".tsv",)),
    "excel": Format("Excel", "a workbook", workbook_table, (*OF_TABLES, "sheet"), recognises=is_workbook),
}
"""By the name that `--format` takes."""
FORMAT_NAMES = ", ".join(each.name for each in FORMATS.values())


def format_by_suffix(path: Path) -> str | None:
    return next((name for name, each in FORMATS.items() if path.suffix.lower() in each.suffixes), None)


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def binary_format_of(data: bytes) -> Format | None:
    return next((each for each in FORMATS.values() if each.recognises and each.recognises(data)), None)


def format_of(text: str, path: Path, named: str | None) -> Format:
    """Content outranks the suffix, which is easily wrong. How it begins outranks the rest."""
    signs = {name: each.signature for name, each in FORMATS.items() if each.signature}
    signed = chain(
        (name for name, sign in signs.items() if sign.startswith(r"\A") and re.match(sign, text, re.M)),
        (name for name, sign in signs.items() if not sign.startswith(r"\A") and re.search(sign, text, re.M)),
    )
    name = named or next(signed, None) or format_by_suffix(unpacked_name(path)) or "csv"
    return FORMATS["node-link" if name == "json" and _is_node_link(text) else name]


def _is_node_link(json_text: str) -> bool:
    """A network file has none of these keys, unless by mistake, and then it has its own too."""
    if not re.search(r'"(?:source|multigraph)"\s*:', json_text):
        return False
    return '"multigraph"' in json_text or not re.search(r'"(?:from|algorithm)"\s*:', json_text)
