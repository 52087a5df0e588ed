"""Reads GML, through networkx.

Left to itself, networkx regroups the edges, turns undirected ones round, and refuses parallel ones unless
the file announces them, which most do not. So it is told that every graph is a directed multigraph, and
each node and edge is first given an attribute that says where it stood. Numbers are handed over as text.
"""

import re
from pathlib import Path

from wbagent.errors import InputError
from wbfields import shown
from wblaunch.formats.cells.grid import Listing
from wblaunch.formats.graphs.attributed import GraphEdge, GraphNode, list_graph
from wblaunch.formats.schema.options import ReadOptions

_AT = "offset_in_the_file"
_DIRECTED = "directed_in_the_file"
_TOKEN = (
    r'"[^"]*"|#.*|\b(?P<list>graph|node|edge)\s*\[|\b(?P<directed>directed)\b'
    # networkx knows few of the ways in which programs write numbers: not 1e+03, Inf or NaN.
    r"|(?P<key>\b(?!(?:id|source|target)\s)[A-Za-z]\w*\s+)(?![+-]?\d+[\s\]#])"
    r'(?P<number>[-+.\d][^\s\[\]"#]*|(?i:inf|infinity|nan|na)\b)'
)


def read_gml(text: str, path: Path, options: ReadOptions) -> Listing:
    import networkx

    marked, lines = _marked(text)
    try:
        graph = networkx.parse_gml(marked, label="id")
    except networkx.NetworkXError as error:
        raise InputError(f"{path}{_explained(str(error))}") from None
    except (AttributeError, TypeError, ValueError, LookupError, RecursionError):
        raise InputError(f"{path}: not valid GML: expected graph [ node [ id 1 ] edge [ ... ] ]") from None
    labels = {node: str(each.get("label", "")) for node, each in graph.nodes(data=True)}
    by_label = len(set(labels.values()) - {""}) == len(graph)
    names = labels if by_label else {node: str(node) for node in graph}
    nodes = []
    for node, attributes in graph.nodes(data=True):
        place = f"{path}, line {lines[attributes.pop(_AT)]}"
        if by_label:
            del attributes["label"]
        if isinstance(drawing := attributes.get("graphics"), dict):
            attributes = {key: drawing[key] for key in ("x", "y") if key in drawing} | attributes
        nodes.append(GraphNode(place, names[node], attributes))
    stated = graph.graph.get(_DIRECTED, 0)
    edges = []
    for tail, head, attributes in sorted(graph.edges(data=True), key=lambda edge: edge[2][_AT]):
        place = f"{path}, line {lines[attributes.pop(_AT)]}"
        edges.append(GraphEdge(place, names[tail], names[head], stated not in (0, "0"), attributes))
    listing = list_graph(str(path), nodes, edges, options)
    if stated not in (0, 1, "0", "1"):
        listing.notes.append(f"took directed {shown(stated)} for directed 1; only 0 means undirected")
    if any(labels.values()) and not by_label:
        listing.notes.append("nodes are named by id, since not all have a label of their own")
    return listing


def _marked(text: str) -> tuple[str, dict[int, int]]:
    """The text for networkx, and the line of each offset that it mentions."""
    lines: dict[int, int] = {}
    line, offset = 1, 0

    def mark(token: re.Match[str]) -> str:
        nonlocal line, offset
        if token["list"] == "graph":
            return f"{token[0]} directed 1 multigraph 1 "
        if token["list"]:
            line, offset = line + text.count("\n", offset, token.start()), token.start()
            lines[offset] = line
            return f"{token[0]} {_AT} {offset} "
        if token["number"]:
            return f'{token["key"]}"{token["number"]}"'
        return _DIRECTED if token["directed"] else token[0]

    return re.sub(_TOKEN, mark, text), lines


def _explained(complaint: str) -> str:
    if "found EOF" in complaint:
        return ": not valid GML: the file ends early; it may have been cut short"
    cause, _, _ = complaint.partition("\n")
    where = re.fullmatch(r"(.*) at \((\d+), \d+\)", cause)
    return f", line {where[2]}: not valid GML: {where[1][:80]}" if where else f": not valid GML: {cause}"
