"""Reads nodes and edges that carry named attributes, as networkx graphs and GraphML do."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.limits import counted
from wblaunch.formats.columns import AMOUNTS, EXTRAS, NODE_EXTRAS, assign, describe, plain, quoted
from wblaunch.formats.draft import Draft
from wblaunch.formats.found import Found
from wblaunch.formats.numerals import is_missing
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.units import is_percent
from wbnetem.fields import parse_number, shown

if TYPE_CHECKING:
    import networkx


class Clash(NamedTuple):
    """Stands for an attribute's value where the file gives two. That matters only if it is used."""

    error: InputError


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


def read_graph(graph: "networkx.Graph[Any]", options: ReadOptions) -> Found:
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
) -> Found:
    draft = Draft(source, options)
    names = _attribute_names(nodes)
    positions = assign(names, ("supply", *NODE_EXTRAS), options, source)
    draft.label("attribute", names, positions)
    used = _unclashed(draft, nodes, names, positions)
    draft.notes += _blank_notes(nodes, used)
    add_nodes(
        draft, [GraphNode(node.place, node.name, _fields(node, used)) for node in nodes], names, positions
    )
    names = _attribute_names(edges)
    positions = assign(names, AMOUNTS + EXTRAS, options, source)
    draft.notes += describe(names, positions, options)
    draft.label("attribute", names, positions)
    used = _unclashed(draft, edges, names, positions)
    draft.notes += _blank_notes(edges, used)
    if "sigma" in used and is_percent(used["sigma"]):
        draft.notes.append(f"read {shown(used['sigma'])} in the count's unit: only a table has percentages")
    for edge in counted(edges, "edges read"):
        fields = {"from": edge.tail, "to": edge.head} | _fields(edge, used)
        draft.add_edge(edge.place, fields, undirected=not edge.directed)
    return draft.finish()


def add_nodes(
    draft: Draft, nodes: Sequence[GraphNode], names: Sequence[str], positions: Mapping[str, int]
) -> None:
    """Adds nodes whose attributes go by their roles. `names` is what the source calls them, and the rest."""
    if unused := [name for at, name in enumerate(names) if name and at not in positions.values()]:
        hint = Message("; found no supplies, and ", Option("supply_column"), " can name them")
        text = f"did not use the nodes' {quoted(unused)}"
        draft.notes.append(text if "supply" in positions else Message(text, hint))
    if "open" in positions:
        draft.notes.append(f"read {shown(names[positions['open']])} as whether a node need not balance")
    is_demand = "supply" in positions and plain(names[positions["supply"]]) == "demand"
    if is_demand:
        name = shown(names[positions["supply"]])
        draft.notes.append(f"read {name} as supply with the opposite sign, as networkx does")
    for node in nodes:
        fields = dict(node.attributes)
        fields.pop("id", None)
        if is_demand and fields.get("supply") is not None:
            try:
                fields["supply"] = parse_number(fields["supply"]).copy_negate()
            except ValueError as error:
                raise InputError(f"{node.place}, {draft.labels['supply']}: {error}") from None
        draft.add_node(node.place, node.name, fields)


def _unclashed(
    draft: Draft, items: Sequence[GraphNode | GraphEdge], names: Sequence[str], positions: Mapping[str, int]
) -> dict[str, str]:
    """The attribute of each role that can be used."""
    used = {}
    for role, at in positions.items():
        values = (item.attributes.get(names[at]) for item in items)
        if clash := next((value for value in values if isinstance(value, Clash)), None):
            draft.give_up(role, clash.error)
        else:
            used[role] = names[at]
    return used


def _blank_notes(items: Sequence[GraphNode | GraphEdge], used: Mapping[str, str]) -> list[str]:
    """NaN is often what a failed calculation leaves, and a blank bound is no bound."""
    notes = []
    for name in [used[role] for role in ("supply", *AMOUNTS) if role in used]:
        values = ((item, item.attributes.get(name)) for item in items)
        if places := [
            item.place for item, value in values if str(value) not in ("", "None") and is_missing(value)
        ]:
            notes.append(f"{shown(name)} is not a number, and counts as a blank: {listed(places, 3, '; ')}")
    return notes


def _fields(item: GraphNode | GraphEdge, used: Mapping[str, str]) -> dict[str, object]:
    return {role: _value(role, item.attributes.get(name)) for role, name in used.items()}


def _filled(
    graph: "networkx.Graph[Any]", defaults: str, attributes: Mapping[Any, object]
) -> dict[str, object]:
    """networkx leaves the defaults of a GraphML file on the graph, not on its nodes and edges."""
    return {str(name): value for name, value in {**graph.graph.get(defaults, {}), **attributes}.items()}


def _attribute_names(items: Iterable[GraphNode | GraphEdge]) -> list[str]:
    return list(dict.fromkeys(name for item in items for name in item.attributes))


def _value(role: str, value: object) -> object:
    if role == "name" and isinstance(value, str):
        return value
    if is_missing(value):
        return None
    # Only a Python float is known to the network model as infinite.
    return float(value) if isinstance(value, Real) and not isinstance(value, Integral) else value
