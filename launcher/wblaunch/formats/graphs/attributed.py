"""Brings nodes and edges that carry named attributes to grids, with a column for each name."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import NamedTuple

from wblaunch.formats.cells.grid import Faulty, Grid, Link, Listing, Nodes
from wblaunch.formats.cells.notation import is_missing
from wblaunch.formats.schema.attributes import ATTRIBUTES, OF_EDGES, OF_NODES, Holds
from wblaunch.formats.schema.headers import assign, guesses
from wblaunch.formats.schema.hints import edge_notes, node_notes
from wblaunch.formats.schema.options import ReadOptions


class GraphNode(NamedTuple):
    place: str
    name: str
    attributes: dict[str, object]


class GraphEdge(NamedTuple):
    place: str
    tail: str
    head: str
    directed: bool
    attributes: dict[str, object]


def list_graph(
    source: str, nodes: Sequence[GraphNode], edges: Sequence[GraphEdge], options: ReadOptions
) -> Listing:
    of_nodes = _grid(source, nodes, (key for key in OF_NODES if key != "address"), options)
    of_edges = _grid(source, edges, OF_EDGES, options)
    notes = node_notes(of_nodes.names, of_nodes.positions, options)
    notes += edge_notes(of_edges.names, of_edges.positions, options)
    links = [Link(edge.tail, edge.head, not edge.directed) for edge in edges]
    return Listing(links, of_edges, Nodes([node.name for node in nodes], of_nodes), notes)


def _grid(
    source: str, items: Sequence[GraphNode | GraphEdge], keys: Iterable[str], options: ReadOptions
) -> Grid:
    names = list(dict.fromkeys(name for item in items for name in item.attributes))
    positions = assign(names, keys, options, source)
    texts = {at for key, at in positions.items() if ATTRIBUTES[key].holds is Holds.TEXT}

    def cells(at: int) -> list[str]:
        return [_cell(item.attributes.get(names[at]), at in texts) for item in items]

    places = [item.place for item in items]
    return Grid(
        source, names, cells, places.__getitem__, positions, guesses(positions, options), word="attribute"
    )


def _cell(value: object, is_text: bool) -> str:
    """The value as a table would hold it."""
    if isinstance(value, str):
        return value if isinstance(value, Faulty) else value.strip()
    if isinstance(value, Real) and not isinstance(value, Integral):
        value = float(value)
    return "" if value is None or (is_text and is_missing(str(value))) else str(value)
