"""Which edge is which across versions of a network, what differs, and edits that lie over the file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from wbagent.errors import InputError
from wbagent.model.liveconfig import LiveNetwork
from wbagent.model.netfile import build_network
from wbagent.model.network import Edge, Network
from wbnetem.fields import shown

EDITABLE = ("lower", "upper", "count", "sigma", "cost")

Edit = Mapping[str, str]
"""The fields of one edge that were edited, each with the text that was typed."""


class EdgeKey(NamedTuple):
    """As the agents have it: parallel edges go by their names, and then by their order."""

    tail: str
    head: str
    name: str | None
    rank: int

    def __str__(self) -> str:
        marks = [*([self.name] if self.name else []), *([f"number {self.rank}"] if self.rank > 1 else [])]
        return f"{self.tail} -> {self.head}" + (f" ({', '.join(marks)})" if marks else "")


def keyed(edges: Iterable[Edge]) -> dict[EdgeKey, Edge]:
    seen: Counter[tuple[str, str, str | None]] = Counter()
    found = {}
    for edge in edges:
        seen[kind := (edge.tail, edge.head, edge.name)] += 1
        found[EdgeKey(*kind, seen[kind])] = edge
    return found


def terms(edge: Edge) -> dict[str, str]:
    """As text, which is blank for what the edge lacks."""
    values = {name: getattr(edge, name) for name in (*EDITABLE, "initial")}
    values["lower"] = edge.lower_or_default
    return {name: _plain(value) for name, value in values.items()}


def _plain(number: Decimal | int | None) -> str:
    text = "" if number is None else f"{Decimal(number):f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def merged(edge: Edge, edit: Edit, typed: Mapping[str, str]) -> Edit:
    """An edit of the file's `edge`, with more that was typed, less what is back at the file's text."""
    if unknown := typed.keys() - EDITABLE:
        raise InputError(f"{shown(min(unknown))} cannot be edited; {', '.join(EDITABLE)} can")
    texts, stated = {**edit, **{name: text.strip() for name, text in typed.items()}}, terms(edge)
    return {name: text for name, text in texts.items() if text != stated[name]}


def rebased(edits: Mapping[EdgeKey, Edit], old: Network, new: Network) -> dict[EdgeKey, Edit]:
    """The edits that outlast a change of the file. Where it has changed an edited field, the file wins."""
    were, are = keyed(old.edges), keyed(new.edges)
    kept: dict[EdgeKey, Edit] = {}
    for key in edits.keys() & are.keys():
        before, after = terms(were[key]), terms(are[key])
        if edit := {name: text for name, text in edits[key].items() if before[name] == after[name]}:
            kept[key] = edit
    return kept


def edited(edge: Edge, edit: Edit) -> Edge:
    """Raises `InputError` for values that a file could not hold. Without a count, a sigma is only checked."""
    texts = {**terms(edge), **edit}
    data = {"from": edge.tail, "to": edge.head, "name": edge.name, **texts, "initial": None}
    if texts["sigma"]:
        data["count"] = texts["count"] or "0"
    alone = {"edges": [data], "any_solution": True, "resolution": edge.resolution}
    [new] = build_network(alone, lambda field: str(field[-1]) if field else "the edge").edges
    if not texts["count"]:
        new = new.model_copy(update={"count": None, "sigma": None})
    keeps_start = edge.initial is not None and new.allows(edge.initial)
    return new.model_copy(update={"initial": edge.initial}) if keeps_start else new


def overlaid(network: Network, edits: Mapping[EdgeKey, Edit]) -> Network:
    """Raises `InputError` for a bad value, or if the edits leave the cost without a minimum."""
    if not edits:
        return network
    edges = [edited(edge, edits[key]) if key in edits else edge for key, edge in keyed(network.edges).items()]
    # Spelled out, or a first count would take every default lower bound down to 0.
    spelled = [edge.spelt_out() for edge in edges]
    data = {name: getattr(network, name) for name in Network.model_fields} | {"edges": spelled}
    return build_network(data, lambda _: "with the page's edits", LiveNetwork)


def differences(old: Network, new: Network) -> Iterator[str]:
    """Whatever changes the problem, in a few words each."""
    yield from (f"{name} joined" for name in new.by_id if name not in old.by_id)
    yield from (f"{name} left" for name in old.by_id if name not in new.by_id)
    for name, node in new.by_id.items():
        if (before := old.by_id.get(name)) and before.open != node.open:
            yield f"{name} {'opened' if node.open else 'closed'}"
        elif before and before.supply != node.supply:
            yield f"{name}: supply {before.supply} to {node.supply}"
    were, are = keyed(old.edges), keyed(new.edges)
    for key, edge in are.items():
        if key not in were:
            yield f"{key} added"
        elif edge != were[key] and (changes := list(_changes(terms(were[key]), terms(edge)))):
            yield f"{key}: {', '.join(changes)}"
    yield from (f"{key} removed" for key in were if key not in are)
    yield from _changes(_goal(old), _goal(new))


def _goal(network: Network) -> dict[str, str]:
    return {"fit": network.fit, "any_solution": str(network.any_solution).lower(), "gap": _plain(network.gap)}


def _changes(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    return (
        f"{name} {old[name] or 'none'} to {new[name] or 'none'}" for name in old if old[name] != new[name]
    )
