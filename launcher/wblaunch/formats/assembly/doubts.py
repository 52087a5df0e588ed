"""Notes on input that can be used as it stands, but that its author may have meant otherwise."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal

from wbagent.errors import Message, Option, listed
from wbagent.model.needed_resolution import whole_flow_warnings
from wbagent.model.network import Edge, Network
from wbagent.model.node import STOCK
from wbagent.model.resolution import plain
from wbagent.model.similar_ids import normalised_id
from wbfields import shown
from wblaunch.formats.schema.hints import UNUSED_STOCK

_BLANKS = frozenset({"-", "--", "\u2013", "\u2014", "?", "n/a", "nan", "null", "none", "<na>"})
_PLACEHOLDER = (
    r"-1|-99(\.9+)?|-?9{3,}(\.9+|\.25)?|-9{3,}[0-8]|-(8{3,}|7{3,})|-10{6,}"
    r"|-?(3276[78]|214748364[78])|6553[45]|6553\.5|-?3276\.[78]|4294967295|16777215"
)
"""Rows of nines, and the limits of a register."""
_ALIKE = 0.8
"""Two counts may be of one flow if the smaller is at least this share of the larger."""


def notes_on(networks: Collection[Network], is_table: bool) -> list[str]:
    notes = _id_notes(dict.fromkeys(name for network in networks for name in network.by_id))
    notes += [UNUSED_STOCK] * any(node.stock for network in networks for node in network.nodes)
    notes += _cost_notes(networks) + _placeholder_notes(networks)
    notes += [text for network in networks for text in whole_flow_warnings(network)]
    return notes + (_parallel_notes(networks) if is_table else [])


def _id_notes(names: Collection[str]) -> list[str]:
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


def _placeholder_notes(networks: Iterable[Network]) -> list[str]:
    """Loggers write a number such as -9999 where they have no reading. It lies beyond all true readings."""
    edges = [edge for network in networks for edge in network.edges if edge.count and edge.head != STOCK]
    counts = {edge.count for edge in edges if edge.count}
    true = [Decimal(0), *(count for count in counts if not re.fullmatch(_PLACEHOLDER, f"{plain(count):f}"))]
    least, most = min(true), max(true)
    if not (found := [edge for edge in edges if not least <= (edge.count or 0) <= most]):
        return []
    labels = listed(list(dict.fromkeys(edge.name or f"{edge.tail} -> {edge.head}" for edge in found)), 5)
    return [f"if a count of {found[0].count} stands for no reading (no data), leave it blank: {labels}"]


def _cost_notes(networks: Iterable[Network]) -> list[str]:
    """The paper's lower bound of 1 forces flow along dear edges, which a least-cost problem seldom means."""
    forced = (edge for network in networks if network.is_optimised for edge in network.edges)
    if not any(edge.lower is None for edge in forced):
        return []
    text = "edges that state no lower bound must carry at least 1, whatever that costs; "
    return [Message(text, Option("default_lower", 0), " may be meant")]


def _parallel_notes(networks: Iterable[Network]) -> list[str]:
    """A row that was pasted twice, or a second meter on one pipe, is read as a second pipe."""
    pairs: dict[str, None] = {}
    for network in networks:
        latest: dict[tuple[str, str], Edge] = {}
        for edge in network.edges:
            if (other := latest.get((edge.tail, edge.head))) and _may_be_one(other, edge):
                pairs[f"{edge.tail} -> {edge.head}"] = None
            latest[edge.tail, edge.head] = edge
    text = "rows with the same ends and like counts are parallel edges, whose flows add up"
    fix = "for two meters on one pipe or road, put a node between them"
    return [f"{text}: {listed(list(pairs), 3)}; {fix}"] if pairs else []


def _may_be_one(first: Edge, second: Edge) -> bool:
    if not first.count or not second.count:
        return False
    return _ALIKE <= first.count / second.count <= 1 / _ALIKE
