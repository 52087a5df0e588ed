"""Reads GraphML.

networkx's reader reorders edges, refuses graphs with both kinds of edge, leaves key defaults unapplied and
forgets line numbers. So this follows the XML parser's events.
"""

import re
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from xml.parsers import expat

from wbagent.errors import InputError, Option
from wbagent.model.limits import counted
from wbfields import shown
from wblaunch.formats.cells.grid import Faulty, Listing
from wblaunch.formats.graphs.attributed import GraphEdge, GraphNode, list_graph
from wblaunch.formats.schema.headers import candidates, quoted
from wblaunch.formats.schema.options import ReadOptions

MAX_DEPTH = 64

_NOTHING = r"\s*-?0*\.?0*\s*"
_DIRECTED = {"true": True, "1": True, "directed": True, "false": False, "0": False, "undirected": False}


@dataclass(slots=True)
class _Element:
    tag: str
    place: str
    attributes: dict[str, str]
    children: list["_Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def need(self, name: str) -> str:
        if name not in self.attributes:
            raise InputError(f"{self.place}: <{self.tag}> has no '{name}'")
        return self.attributes[name]


def read_graphml(text: str, path: Path, options: ReadOptions) -> Listing:
    root = _parse(text, path)
    if root.tag != "graphml":
        raise InputError(f"{root.place}: this XML holds {shown(root.tag)}, not 'graphml'")
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise InputError(f"{path}: a file holds one network, but this one has {len(graphs)} graphs")
    walk = _Walk(root.all("key"))
    walk.visit(graphs[0], "undirected" if options.undirected or options.directed else None)
    empty = walk.boxes - {end for edge in walk.edges for end in (edge.tail, edge.head)}
    idle = dict.fromkeys(
        node.name for node in walk.nodes if node.name in empty and _lacks_supply(node, options)
    )
    nodes = [node for node in walk.nodes if node.name not in idle]
    listing = list_graph(str(path), nodes, walk.edges, options)
    if idle:
        listing.notes.append(f"left out the boxes that group nodes and have no edge: {quoted(idle)}")
    return listing


def _lacks_supply(node: GraphNode, options: ReadOptions) -> bool:
    names = list(node.attributes)
    supplies = (str(node.attributes[names[at]]) for at in candidates(names, "supply", options))
    return all(re.fullmatch(_NOTHING, supply) for supply in supplies)


class _Walk:
    """Collects nodes and edges in the file's order, from nested graphs too."""

    def __init__(self, keys: list[_Element]) -> None:
        self.nodes: list[GraphNode] = []
        self.edges: list[GraphEdge] = []
        self.boxes: set[str] = set()
        """The nodes that hold a graph."""
        self._names: dict[tuple[str, str], str] = {}
        self._twice: dict[tuple[str, str], dict[str, object]] = {}
        """For a key that is declared under several names, a clash for each."""
        self._defaults: dict[str, dict[str, object]] = {"node": {}, "edge": {}}
        for key in keys:
            name = key.attributes.get("attr.name", key.attributes.get("yfiles.type", key.need("id")))
            for kind, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (kind, "all"):
                    if (first := self._names.setdefault((kind, key.need("id")), name)) != name:
                        cause = f"the key {shown(key.need('id'))} is declared twice"
                        clashes = self._twice.setdefault((kind, key.need("id")), {})
                        clashes[first] = clashes[name] = Faulty("", cause, key.place)
                    defaults.update((name, "".join(default.text)) for default in key.all("default"))

    def visit(self, graph: _Element, outer_default: str | None) -> None:
        default = graph.attributes.get("edgedefault", outer_default)
        for element in counted(graph.children, "elements read"):
            if element.tag == "node":
                self.nodes.append(GraphNode(element.place, element.need("id"), self._data(element)))
                if element.all("graph"):
                    self.boxes.add(element.need("id"))
            elif element.tag == "edge":
                self.edges.append(self._edge(element, default))
            elif element.tag == "hyperedge":
                raise InputError(
                    f"{element.place}: a hyperedge has no tail and head, so it cannot carry a flow"
                )
            for nested in element.all("graph"):
                self.visit(nested, default)

    def _edge(self, element: _Element, default: str | None) -> GraphEdge:
        direction = element.attributes.get("directed", default)
        if direction is None:
            raise InputError(
                f"{element.place}: nothing says whether this edge is directed; use ",
                Option("directed"),
                " or ",
                Option("undirected"),
            )
        if (directed := _DIRECTED.get(direction.strip().lower())) is None:
            raise InputError(f"{element.place}: {shown(direction)} is neither directed nor undirected")
        tail, head = element.need("source"), element.need("target")
        return GraphEdge(element.place, tail, head, directed, self._data(element))

    def _data(self, element: _Element) -> dict[str, object]:
        values: dict[str, object] = {}
        for data in element.all("data"):
            # Gephi and hand-written files use keys that they never declare.
            name = self._names.get((element.tag, data.need("key")), data.need("key"))
            value = "".join(data.text).strip()
            if values.setdefault(name, value) != value:
                values[name] = Faulty(
                    value, f"this {element.tag} has two values for {shown(name)}", data.place
                )
            values |= self._twice.get((element.tag, data.need("key")), {})
        return self._defaults[element.tag] | values


def _parse(text: str, path: Path) -> _Element:
    parser = expat.ParserCreate()
    body = text.lstrip()  # XML allows nothing before its declaration, but people leave blank lines there.
    lines_above = text.count("\n", 0, len(text) - len(body))
    stack = [_Element("", str(path), {})]

    progress = iter(counted(count(), "elements parsed"))

    def place() -> str:
        return f"{path}, line {parser.CurrentLineNumber + lines_above}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        next(progress)
        if len(stack) > MAX_DEPTH:
            raise InputError(f"{place()}: elements are nested more than {MAX_DEPTH} deep")
        element = _Element(tag.rpartition(":")[2], place(), attributes)
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"{place()}: the entity {shown(name)} is not expanded; write its text in its place")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda characters: stack[-1].text.append(characters)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        ends_early = parser.ErrorByteIndex >= len(body.encode())
        cause = (
            "the file ends early; it may have been cut short" if ends_early else expat.ErrorString(error.code)
        )
        raise InputError(f"{place()}: not valid XML: {cause}") from None
    return stack[0].children[0]
