"""Reads nodes and edges that carry named attributes, as networkx graphs and GraphML do."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

from wbagent.errors import InputError
from wblaunch.formats.columns import AMOUNTS, assign, describe, is_cost, plain, quoted
from wblaunch.formats.draft import Draft
from wblaunch.formats.numerals import is_missing
from wblaunch.formats.options import Loaded, ReadOptions
from wbnetem.fields import parse_number, shown

if TYPE_CHECKING:
    import networkx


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


def read_graph(graph: "networkx.Graph[Any]", options: ReadOptions) -> Loaded:
    named: dict[str, object] = {}
    nodes = []
    for node, attributes in graph.nodes(data=True):
        if isinstance(node, Real) and is_missing(node):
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
    return read_attributed("the graph", nodes, edges, options)


def read_attributed(
    source: str, nodes: Sequence[GraphNode], edges: Sequence[GraphEdge], options: ReadOptions
) -> Loaded:
    draft = Draft(source, options)
    _add_nodes(draft, nodes, source, options)
    names = _attribute_names(edges)
    positions = assign(names, AMOUNTS, options, source)
    draft.notes += describe(names, positions)
    draft.labels |= {role: f"attribute {shown(names[at])}" for role, at in positions.items()}
    costs = list(filter(is_cost, names))
    for edge in edges:
        amounts = {role: _amount(edge.attributes.get(names[at])) for role, at in positions.items()}
        draft.add_edge(
            edge.place, {"from": edge.tail, "to": edge.head} | amounts, undirected=not edge.directed
        )
        for name in costs:
            draft.saw_cost(_amount(edge.attributes.get(name)))
    return draft.finish()


def _add_nodes(draft: Draft, nodes: Sequence[GraphNode], source: str, options: ReadOptions) -> None:
    names = _attribute_names(nodes)
    at = assign(names, ["supply"], options, source).get("supply")
    if unused := [name for place, name in enumerate(names) if place != at]:
        hint = "; found no supplies, and --supply-column can name them" if at is None else ""
        draft.notes.append(f"did not use the nodes' {quoted(unused)}{hint}")
    if at is None:
        for node in nodes:
            draft.add_node(node.place, node.name)
        return
    draft.labels["supply"] = f"attribute {shown(names[at])}"
    is_demand = plain(names[at]) == "demand"
    if is_demand:
        draft.notes.append(f"read {shown(names[at])} as supply with the opposite sign, as networkx does")
    for node in nodes:
        amount = _amount(node.attributes.get(names[at]))
        if is_demand and amount is not None:
            try:
                amount = parse_number(amount).copy_negate()
            except ValueError as error:
                raise InputError(f"{node.place}, {draft.labels['supply']}: {error}") from None
        draft.add_node(node.place, node.name, amount)


def _filled(
    graph: "networkx.Graph[Any]", defaults: str, attributes: Mapping[Any, object]
) -> dict[str, object]:
    """networkx leaves the defaults of a GraphML file on the graph, not on its nodes and edges."""
    return {str(name): value for name, value in {**graph.graph.get(defaults, {}), **attributes}.items()}


def _attribute_names(items: Iterable[GraphNode | GraphEdge]) -> list[str]:
    return list(dict.fromkeys(name for item in items for name in item.attributes))


def _amount(value: object) -> object:
    if is_missing(value):
        return None
    # Only a Python float is known to the network model as infinite.
    return float(value) if isinstance(value, Real) and not isinstance(value, Integral) else value
