"""Opens the nodes that the options name, and the ends. That precedes the checks: it excuses the supplies."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain

from wbagent.errors import InputError, Option, listed
from wbagent.model.network import Network
from wbagent.model.similar_ids import near_miss
from wbfields import is_blank, parse_name, shown
from wblaunch.formats.values.stated import Part, Stated, is_zero
from wblaunch.networks.ends import loose_ends


def open_nodes(draft: Stated) -> set[str]:
    """Changes the parts in place. Returns the ends, which are those of all the intervals together."""
    options = draft.options
    if not (options.open or options.open_ends or draft.neighbours):
        return set()
    pairs = {label: _pairs(part) for label, part in draft.parts.items()}
    ends = _ends(list(chain(*pairs.values())), draft.neighbours) if options.open_ends else set()
    asked = {*options.open, *draft.neighbours}
    for label, part in draft.parts.items():
        data = part.data
        if isinstance(data, dict) and (data.get("nodes") == [] or is_blank("nodes", data.get("nodes"))):
            data["nodes"] = [{"id": name} for name in dict.fromkeys(chain.from_iterable(pairs[label]))]
        for node in part.items("nodes"):
            name = node.get("id")
            if isinstance(name, str) and (name in asked or (name in ends and is_zero(node, "supply"))):
                node["open"] = True
    return ends


def opening_notes(draft: Stated, networks: Iterable[Network], ends: set[str]) -> list[str]:
    """Raises if a node that is to be opened is in no network."""
    nodes = {name: node for network in networks for name, node in network.by_id.items()}
    for name in draft.options.open:
        if name not in nodes:
            raise InputError(
                Option("open"), f": {draft.source} has no node {shown(name)}{near_miss(name, nodes)}"
            )
    if not draft.options.open_ends:
        return []
    opened = [name for name, node in nodes.items() if name in ends and node.open]
    kept = [name for name, node in nodes.items() if name in ends and not node.open]
    notes = [f"opened the ends: {listed(opened)}" if opened else "found no ends to open"]
    return notes + ([f"ends that have a supply stay closed: {listed(kept)}"] if kept else [])


def _ends(pairs: list[tuple[str, str]], neighbours: frozenset[str]) -> set[str]:
    """Each border counts as a neighbour of its own, and as running both ways."""
    inner = [pair for pair in pairs if neighbours.isdisjoint(pair)]
    near = [end for pair in pairs if not neighbours.isdisjoint(pair) for end in pair if end not in neighbours]
    borders = [(end, f"\0{number}") for number, end in enumerate(near)]
    return loose_ends([*inner, *borders, *(pair[::-1] for pair in borders)]) - {far for _, far in borders}


def _pairs(part: Part) -> list[tuple[str, str]]:
    """The ends of each edge. A faulty one is for the network model to name, where it stands."""
    pairs = []
    for edge in part.items("edges"):
        with suppress(ValueError):
            pairs.append((parse_name(edge.get("from")), parse_name(edge.get("to"))))
    return pairs
