"""Which edge is which across versions of a network, what differs, and edits that lie over the file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from wbagent.errors import InputError, listed
from wbagent.model.network import Edge, Network
from wbfields import shown
from wblaunch.formats import Loaded, Stated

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


class Edition(Loaded):
    """The network of one edition of the file, and the values that it was assembled from."""

    stated: Stated

    @cached_property
    def numbers(self) -> dict[EdgeKey, int]:
        return {key: number for number, key in enumerate(keyed(self.network.edges))}

    @cached_property
    def texts(self) -> dict[EdgeKey, Edit]:
        """What can be edited, as the file states it: a sigma may be `2%`, and a default is blank."""
        return dict(zip(self.numbers, self.stated.values(EDITABLE), strict=True))


def merged(
    edits: Mapping[EdgeKey, Edit], on_disk: Edition, key: EdgeKey, typed: Edit | None
) -> dict[EdgeKey, Edit]:
    """The edits with more that was typed, less what is back at the file's text. None takes an edge's back."""
    if key not in on_disk.numbers:
        raise InputError(f"there is no edge {key}")
    if unknown := (typed or {}).keys() - EDITABLE:
        raise InputError(f"{shown(min(unknown))} cannot be edited; {', '.join(EDITABLE)} can")
    texts = {} if typed is None else {**edits.get(key, {}), **{name: t.strip() for name, t in typed.items()}}
    edit = {name: text for name, text in texts.items() if text != on_disk.texts[key][name]}
    keys = list(on_disk.numbers)
    of_row = {keys[twin]: edit for twin in on_disk.stated.twins(on_disk.numbers[key])}
    return {each: edit for each, edit in {**edits, **of_row}.items() if edit}


def rebased(edits: Mapping[EdgeKey, Edit], old: Edition, new: Edition) -> dict[EdgeKey, Edit]:
    """The edits that outlast a change of the file. Where it has changed an edited field, the file wins."""
    kept: dict[EdgeKey, Edit] = {}
    for key in (key for key in edits if key in new.numbers):
        before, after = old.texts[key], new.texts[key]
        if edit := {name: text for name, text in edits[key].items() if before[name] == after[name]}:
            kept[key] = edit
    return kept


def differences(old: Network, new: Network) -> Iterator[str]:
    """Whatever changes the problem, in a few words each."""
    yield from _changes_of_owner(old, new)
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


def _changes_of_owner(old: Network, new: Network) -> Iterator[str]:
    were, are = (dict.fromkeys(node.owner for node in each.nodes if node.owner) for each in (old, new))
    yield from (f"owner {name} joined" for name in are if name not in were)
    yield from (f"owner {name} left" for name in were if name not in are)
    moves: dict[str, list[str]] = {}
    for node in new.nodes:
        if (before := old.by_id.get(node.id)) and before.owner != node.owner:
            way = f"from {before.owner or 'no owner'} to {node.owner or 'no owner'}"
            moves.setdefault(way, []).append(node.id)
    yield from (f"{listed(names, 3)} moved {way}" for way, names in moves.items())


def _goal(network: Network) -> dict[str, str]:
    return {"fit": network.fit, "any_solution": str(network.any_solution).lower(), "gap": _plain(network.gap)}


def _changes(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    return (
        f"{name} {old[name] or 'none'} to {new[name] or 'none'}" for name in old if old[name] != new[name]
    )
