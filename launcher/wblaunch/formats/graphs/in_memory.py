"""Reads the graphs that networkx holds in memory."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from wbagent.errors import InputError
from wbagent.model.limits import refuse_too_many
from wbfields import shown
from wblaunch.formats.cells.grid import Listing
from wblaunch.formats.cells.notation import is_missing
from wblaunch.formats.graphs.attributed import GraphEdge, GraphNode, list_graph
from wblaunch.formats.schema.options import ReadOptions

if TYPE_CHECKING:
    import networkx


def read_graph(graph: "networkx.Graph[Any]", options: ReadOptions) -> Listing:
    refuse_too_many([graph.number_of_edges()], "the graph")
    named: dict[str, object] = {}
    nodes = []
    for node, attributes in graph.nodes(data=True):
        if isinstance(node, Real) and is_missing(str(node)):
            raise InputError("the graph has NaN for a node: some edge's end was missing from its table")
        if (name := str(node)) in named:
            raise InputError(
                f"the graph's nodes {named[name]!r} and {node!r} would both be called {shown(name)}"
            )
        named[name] = node
        nodes.append(GraphNode(f"node {shown(name)}", name, _filled(graph, "node_default", attributes)))
    # Equal nodes can print differently, as 1 and 1.0 do, so an edge's ends take their nodes' names.
    names = {node: name for name, node in named.items()}
    edges = [
        GraphEdge(
            f"the edge from {shown(names[tail])} to {shown(names[head])}",
            names[tail],
            names[head],
            graph.is_directed(),
            _filled(graph, "edge_default", attributes),
        )
        for tail, head, attributes in graph.edges(data=True)
    ]
    return list_graph("the graph", nodes, edges, options)


def _filled(
    graph: "networkx.Graph[Any]", defaults: str, attributes: Mapping[Any, object]
) -> dict[str, object]:
    """networkx leaves the defaults of a GraphML file on the graph, not on its nodes and edges."""
    return {str(name): value for name, value in {**graph.graph.get(defaults, {}), **attributes}.items()}
