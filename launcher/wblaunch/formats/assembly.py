"""Makes networks of what a reader found, under the options that apply to every format.

A column that we picked up by its name alone is a guess: `count` may count lanes in words, and `cost` may
say `high`. A guess that the network model refuses is given up with a note, so that the file still gets an
answer. What the user named, or wrote in a network file, is never given up. Nor are a table's counts and
sigmas by now: `amounts` has judged those cell by cell.
"""

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.netfile import FieldPath, NetworkError, build_network, with_resolution
from wbagent.model.network import Network
from wbagent.model.precision import whole_flow_warnings
from wbagent.model.similar_ids import near_miss
from wblaunch.formats.doubts import cost_notes, id_notes, parallel_notes
from wblaunch.formats.ends import loose_ends
from wblaunch.formats.found import Found, Item, Part, is_zero, without
from wblaunch.formats.measurements import restate_measurements
from wblaunch.formats.options import Loaded, ReadOptions
from wblaunch.formats.resolution import choose_resolution
from wbnetem.fields import is_blank, shown

_SETTINGS = ("fit", "any_solution", "gap")
_GOES_WITH = {"count": "sigma", "x": "y", "y": "x"}


def assemble(found: Found, options: ReadOptions, kind: type[Network] = Network) -> dict[str, Loaded]:
    """Every interval is read alike, so all have the same notes."""
    restate_measurements(found, options)
    defaulted = [edge for edge in found.items("edges") if is_blank("lower", edge.get("lower"))]
    while True:
        counted = found.is_measured or any(
            not is_blank("count", edge.get("count")) for edge in found.items("edges")
        )
        # The default goes in before the checks, because initial flows are checked against it.
        for edge in defaulted:
            edge["lower"] = 0 if counted and options.default_lower is None else options.default_lower
        resolution, chosen = choose_resolution(found, options)
        try:
            networks = {label: _build(part, options, resolution, kind) for label, part in found.parts.items()}
            break
        except NetworkError as error:
            _give_up_guess(found, error)
    names = dict.fromkeys(name for network in networks.values() for name in network.by_id)
    for name in options.open:
        if name not in names:
            cause = f": {found.source} has no node {shown(name)}{near_miss(name, names)}"
            raise InputError(Option("open"), cause)
    notes = found.notes + chosen + id_notes(names) + cost_notes(networks.values())
    notes += [text for network in networks.values() for text in whole_flow_warnings(network)]
    if found.is_table and found.is_measured:
        notes += parallel_notes(networks.values())
    if counted and defaulted:
        notes += _floor_notes(defaulted, options)
    if options.open_ends:
        notes += _end_notes(list(networks.values()))
    return {label: Loaded(network, list(notes)) for label, network in networks.items()}


def _build(part: Part, options: ReadOptions, resolution: object, kind: type[Network]) -> Network:
    part = part._replace(data=with_resolution(part.data, resolution))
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
        alone = {"edges": edges, "any_solution": True, "resolution": part.data.get("resolution")}
        bare = build_network(alone, part.locate)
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
