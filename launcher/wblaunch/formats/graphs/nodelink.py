"""Reads node-link JSON, as networkx and D3 have it: `nodes` with an `id`, and `edges` or `links`."""

from pathlib import Path
from typing import Any

from wbagent.errors import InputError, Message, Option
from wbagent.files.document import parse_document
from wbfields import shown
from wblaunch.formats.cells.grid import Listing
from wblaunch.formats.graphs.attributed import GraphEdge, GraphNode, list_graph
from wblaunch.formats.schema.headers import quoted
from wblaunch.formats.schema.hints import count_hint
from wblaunch.formats.schema.options import ReadOptions

_Items = list[tuple[str, dict[str, Any]]]
_ENDS = ("source", "target")


def read_node_link(text: str, path: Path, options: ReadOptions) -> Listing:
    data = parse_document(text, path)
    sections = [key for key in ("edges", "links") if key in data] if isinstance(data, dict) else []
    if not isinstance(data, dict) or len(sections) != 1:
        raise InputError(f"{path}: node-link JSON has a list under either 'edges' or 'links'")
    nodes, edges = _items(data, "nodes", path), _items(data, sections[0], path)
    directed = data.get("directed", False if options.undirected or options.directed else None)
    if not isinstance(directed, bool):
        cause = f"{path}: nothing says whether the edges of this node-link graph are directed; use "
        keys = list(dict.fromkeys(key for _, edge in edges for key in edge))
        hints = [Message(". It also ", hint) for hint in count_hint(keys, options)]
        raise InputError(cause, Option("directed"), " or ", Option("undirected"), *hints)
    for place, edge in edges:
        if missing := [key for key in _ENDS if key not in edge]:
            raise InputError(f"{place}: the key {shown(missing[0])} is missing")
        if data.get("multigraph"):
            edge.pop("key", None)
    ends = [[_name(edge.pop(key), place) for key in _ENDS] for place, edge in edges]
    ids, linked = _ids(nodes, {end for pair in ends for end in pair}, options)
    points = [GraphNode(place, name, node) for (place, node), name in zip(nodes, ids, strict=True)]
    lines = [
        GraphEdge(place, linked.get(tail, tail), linked.get(head, head), directed, edge)
        for (place, edge), (tail, head) in zip(edges, ends, strict=True)
    ]
    listing = list_graph(str(path), points, lines, options)
    if unused := [key for key in data if key not in ("nodes", *sections, "directed", "multigraph", "graph")]:
        listing.notes.append(f"did not use the file's {quoted(unused)}")
    return listing


def _ids(nodes: _Items, ends: set[str], options: ReadOptions) -> tuple[list[str], dict[str, str]]:
    """The nodes' ids, and those that the links call otherwise.

    Nodes with no `id` go by their positions, or by their names if the links do or `directed` is given.
    """
    positions = [str(number) for number in range(len(nodes))]
    names = [name for _, node in nodes if "id" not in node and isinstance(name := node.get("name"), str)]
    is_by_position = ends <= set(positions)
    if len(set(names) - {""}) < len(nodes) or (is_by_position and not options.directed):
        ids = [_name(node.pop("id", at), place) for at, (place, node) in zip(positions, nodes, strict=True)]
        return ids, {}
    for _, node in nodes:
        del node["name"]
    return names, dict(zip(positions, names, strict=True)) if is_by_position else {}


def _items(data: dict[str, Any], section: str, path: Path) -> _Items:
    items = data.get(section, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{path} ({section}): expected a list of mappings")
    return [(f"{path} ({section}[{number}])", dict(item)) for number, item in enumerate(items)]


def _name(node: object, place: str) -> str:
    """networkx writes a tuple, such as a grid's (0, 1), as a list."""
    if isinstance(node, list):
        return f"({', '.join(_name(part, place) for part in node)})"
    if not isinstance(node, str):
        raise InputError(f"{place}: a node id is text or a number, not {shown(node)}")
    return node
