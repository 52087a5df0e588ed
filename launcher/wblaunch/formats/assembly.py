"""Makes networks of what a reader found, under the options that apply to every format.

A column that we picked up by its name alone is a guess: `count` may count lanes in words, and `cost` may
say `high`. A guess that the network model refuses is given up with a note, so that the file still gets an
answer. What the user named, or wrote in a network file, is never given up.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.likeness import near_miss
from wbagent.model.netfile import FieldPath, Locate, NetworkError, build_network
from wbagent.model.network import Network
from wblaunch.formats.ends import loose_ends
from wblaunch.formats.lookalikes import lookalike_notes
from wblaunch.formats.options import Loaded, ReadOptions
from wbnetem.fields import is_blank, shown

_SETTINGS = ("fit", "any_solution", "gap")
_GOES_WITH = {"count": "sigma", "x": "y", "y": "x"}

Item = dict[str, Any]


class Part(NamedTuple):
    """One network, laid out like a network file and not yet checked."""

    data: object
    locate: Locate

    def items(self, section: str) -> list[Item]:
        found = self.data.get(section) if isinstance(self.data, dict) else None
        return [item for item in found if isinstance(item, dict)] if isinstance(found, list) else []


@dataclass
class Found:
    """What a reader found: a part for each interval, or one part called ""."""

    source: str
    parts: dict[str, Part]
    notes: list[str] = field(default_factory=list)
    guesses: dict[str, str] = field(default_factory=dict)
    """The keys that were picked up by name alone, each with what the source calls it."""

    def items(self, section: str) -> list[Item]:
        return [item for part in self.parts.values() for item in part.items(section)]


def assemble(found: Found, options: ReadOptions, kind: type[Network] = Network) -> dict[str, Loaded]:
    """Every interval is read alike, so all have the same notes."""
    defaulted = [edge for edge in found.items("edges") if is_blank("lower", edge.get("lower"))]
    while True:
        counted = any(not is_blank("count", edge.get("count")) for edge in found.items("edges"))
        # The default goes in before the checks, because initial flows are checked against it.
        for edge in defaulted:
            edge["lower"] = 0 if counted and options.default_lower is None else options.default_lower
        try:
            networks = {label: _build(part, options, kind) for label, part in found.parts.items()}
            break
        except NetworkError as error:
            _give_up_guess(found, error)
    names = dict.fromkeys(name for network in networks.values() for name in network.by_id)
    for name in options.open:
        if name not in names:
            cause = f": {found.source} has no node {shown(name)}{near_miss(name, names)}"
            raise InputError(Option("open"), cause)
    notes = found.notes + lookalike_notes(names)
    if counted and defaulted:
        notes += _floor_notes(defaulted, options)
    if options.open_ends:
        notes += _end_notes(list(networks.values()))
    return {label: Loaded(network, list(notes)) for label, network in networks.items()}


def without(label: str, fault: str) -> Message:
    """The note for a guess that is given up."""
    return Message(f"went on without {label}, which cannot be used: ", fault)


def _build(part: Part, options: ReadOptions, kind: type[Network]) -> Network:
    if not isinstance(part.data, dict):
        return build_network(part.data, part.locate)
    given = {key: value for key in _SETTINGS if (value := getattr(options, key)) is not None}
    if not options.any_solution:
        given.pop("any_solution", None)

    def locate(path: FieldPath) -> str:
        return Message(Option(str(path[0]))) if path and path[0] in given else part.locate(path)

    data = part.data | given
    if options.open or options.open_ends:
        data |= _opened(part, options)
    return build_network(data, locate, kind)


def _opened(part: Part, options: ReadOptions) -> Item:
    """The sections with the nodes opened. That comes before the checks, since it excuses the supplies."""
    assert isinstance(part.data, dict)
    nodes, edges = part.data.get("nodes"), part.data.get("edges")
    loose: set[str] = set()
    if edges:
        bare = build_network({"edges": edges, "any_solution": True}, part.locate)
        edges = bare.edges
        if nodes == [] or is_blank("nodes", nodes):
            nodes = [{"id": name} for name in bare.by_id]
        loose = loose_ends(edges) if options.open_ends else loose
    if not isinstance(nodes, list):
        return {}
    asked = set(options.open)

    def opened(node: object) -> object:
        if not isinstance(node, dict) or not isinstance(name := node.get("id"), str):
            return node
        return node | {"open": True} if name in asked or (name in loose and is_zero(node, "supply")) else node

    return {"nodes": list(map(opened, nodes)), "edges": edges}


def is_zero(item: Item, key: str) -> bool:
    """Whether the value is blank or 0. Any other, even a faulty one, is for the network model to judge."""
    try:
        return is_blank(key, item.get(key)) or float(item[key]) == 0
    except (TypeError, ValueError, OverflowError):
        return False


def _give_up_guess(found: Found, error: NetworkError) -> None:
    key = error.key
    if key not in found.guesses:
        raise error
    found.notes.append(without(found.guesses[key], error.message))
    keys = {key, _GOES_WITH.get(key, key)} & found.guesses.keys()
    for item in found.items("nodes") + found.items("edges"):
        for each in keys:
            item.pop(each, None)
    found.guesses = {each: label for each, label in found.guesses.items() if each not in keys}


def _floor_notes(defaulted: list[Item], options: ReadOptions) -> list[str]:
    notes: list[str] = []
    if options.default_lower is None:
        text = "there are counts, so edges that state no lower bound get 0; "
        notes.append(Message(text, Option("default_lower"), " sets another"))
    if not options.default_lower:
        counted = (edge for edge in defaulted if not is_blank("count", edge.get("count")))
        if below := [f"{edge['from']} -> {edge['to']}" for edge in counted if float(edge["count"]) < 0]:
            text = f"a negative count cannot be met above the default lower bound of 0: {listed(below, 3)}; "
            fix = "if flow may run backwards, state a negative lower bound, or give one with "
            notes.append(Message(text, fix, Option("default_lower")))
    return notes


def _end_notes(networks: list[Network]) -> list[str]:
    opened: dict[str, None] = {}
    kept: dict[str, None] = {}
    for network in networks:
        ends = loose_ends(network.edges)
        for name in filter(ends.__contains__, network.by_id):
            (opened if network.by_id[name].open else kept)[name] = None
    notes = [f"opened the ends: {listed(list(opened))}" if opened else "found no ends to open"]
    return notes + ([f"ends that have a supply stay closed: {listed(list(kept))}"] if kept else [])
