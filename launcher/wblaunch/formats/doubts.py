"""Notes on input that can be used as it stands, but that its author may have meant otherwise."""

from collections.abc import Collection, Iterable

from wbagent.errors import Message, Option, listed
from wbagent.model.network import Edge, Network
from wbagent.model.similar_ids import normalised_id
from wbnetem.fields import shown

_BLANKS = frozenset({"-", "--", "\u2013", "\u2014", "?", "n/a", "nan", "null", "none", "<na>"})
_ALIKE = 0.8
"""Two counts may be of one flow if the smaller is at least this share of the larger."""


def id_notes(names: Collection[str]) -> list[str]:
    """On ids that differ as text but may be meant as one node, and on those that may be meant as none."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        if (twin := first.setdefault(normalised_id(name), name)) != name:
            pairs.append(f"{shown(twin)} and {shown(name)}")
    notes = [f"these ids look alike, but are different nodes: {listed(pairs, 3)}"] if pairs else []
    return notes + [
        f"{shown(name)} looks like a blank, but is one node that joins all the edges that name it"
        for name in names
        if name.lower() in _BLANKS
    ]


def cost_notes(networks: Iterable[Network]) -> list[str]:
    """The paper's lower bound of 1 forces flow along dear edges, which a least-cost problem seldom means."""
    forced = (edge for network in networks if network.is_optimised for edge in network.edges)
    if not any(edge.lower is None for edge in forced):
        return []
    text = "edges that state no lower bound must carry at least 1, whatever that costs; "
    return [Message(text, Option("default_lower", 0), " may be meant")]


def parallel_notes(networks: Iterable[Network]) -> list[str]:
    """A row that was pasted twice, or a second meter on one pipe, is read as a second pipe."""
    pairs: dict[str, None] = {}
    for network in networks:
        latest: dict[tuple[str, str], Edge] = {}
        for edge in network.edges:
            if (other := latest.get((edge.tail, edge.head))) and _may_be_one(other, edge):
                pairs[f"{edge.tail} -> {edge.head}"] = None
            latest[edge.tail, edge.head] = edge
    if not pairs:
        return []
    return [
        f"rows with the same ends and like counts are parallel edges, whose flows add up: "
        f"{listed(list(pairs), 3)}; for two meters on one pipe or road, put a node between them"
    ]


def _may_be_one(first: Edge, second: Edge) -> bool:
    if not first.count or not second.count:
        return False
    return _ALIKE <= first.count / second.count <= 1 / _ALIKE
