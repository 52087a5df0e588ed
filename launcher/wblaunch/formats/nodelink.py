"""Reads node-link JSON, as networkx and D3 have it: `nodes` with an `id`, and `edges` or `links`."""

from pathlib import Path
from typing import Any

from wbagent.errors import InputError, Option
from wbagent.model.document import parse_document
from wblaunch.formats.columns import quoted
from wblaunch.formats.found import Found
from wblaunch.formats.graph import GraphEdge, GraphNode, read_attributed
from wblaunch.formats.options import ReadOptions
from wbnetem.fields import shown


def read_node_link(text: str, path: Path, options: ReadOptions) -> Found:
    data = parse_document(text, path)
    sections = [key for key in ("edges", "links") if key in data] if isinstance(data, dict) else []
    if not isinstance(data, dict) or len(sections) != 1:
        raise InputError(f"{path}: node-link JSON has a list under either 'edges' or 'links'")
    directed = data.get("directed", False if options.undirected else None)
    if not isinstance(directed, bool):
        cause = "nothing says whether the edges of this node-link graph are directed"
        raise InputError(f'{path}: {cause}; add "directed": true, or use ', Option("undirected"))
    # Where nodes have no id, links give their positions in the list.
    nodes = [
        GraphNode(place, _name(node.pop("id", str(number)), place), node)
        for number, (place, node) in enumerate(_items(data, "nodes", path))
    ]
    edges = []
    for place, edge in _items(data, sections[0], path):
        if missing := [key for key in ("source", "target") if key not in edge]:
            raise InputError(f"{place}: the key {shown(missing[0])} is missing")
        tail, head = _name(edge.pop("source"), place), _name(edge.pop("target"), place)
        if data.get("multigraph"):
            edge.pop("key", None)
        edges.append(GraphEdge(place, tail, head, directed, edge))
    found = read_attributed(str(path), nodes, edges, options)
    if unused := [key for key in data if key not in ("nodes", *sections, "directed", "multigraph", "graph")]:
        found.notes.append(f"did not use the file's {quoted(unused)}")
    return found


def _items(data: dict[str, Any], section: str, path: Path) -> list[tuple[str, dict[str, Any]]]:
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
