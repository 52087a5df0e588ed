"""Settles what a column of owners means for the nodes' addresses, and notes what may be a slip in it."""

from collections import Counter
from collections.abc import Iterator, Sequence

from wbagent.errors import listed
from wbagent.model.similar_ids import normalised_id
from wblaunch.formats.cells.notation import is_error, is_mark
from wblaunch.formats.schema.headers import quoted
from wblaunch.formats.values.stated import Item


def settle_addresses(nodes: Sequence[Item], notes: list[str]) -> list[Item]:
    """Takes the addresses from the nodes that have owners, and returns the section `owners`.

    An owner gets the address that its nodes give, if they give only one and no other agent has it.
    """
    given: dict[str, set[str]] = {}
    for node in nodes:
        if "address" in node:
            given.setdefault(node.get("owner") or node["id"], set()).add(node.pop("address"))
    if several := [name for name, addresses in given.items() if len(addresses) > 1]:
        notes.append(f"an owner has one address, so left out the several of {listed(several)}")
    single = {name: min(addresses) for name, addresses in given.items() if len(addresses) == 1}
    uses = Counter(single.values())
    if shared := [name for name, address in single.items() if uses[address] > 1]:
        notes.append(f"each agent needs its own address, so left out those of {listed(shared)}")
    kept = {name: address for name, address in single.items() if uses[address] == 1}
    for node in nodes:
        if "owner" not in node and node["id"] in kept:
            node["address"] = kept.pop(node["id"])
    if kept:
        notes.append(f"took the address that an owner's nodes give for the owner's: {listed(list(kept))}")
    return [{"id": name, "address": address} for name, address in kept.items()]


def owner_notes(nodes: Sequence[Item]) -> Iterator[str]:
    if unowned := [node["id"] for node in nodes if "owner" not in node]:
        yield f"these nodes have no owner, so each gets an agent of its own: {listed(unowned)}"
    owners = dict.fromkeys(node["owner"] for node in nodes if "owner" in node)
    if marks := [name for name in owners if is_mark(name) or is_error(name)]:
        yield f"took {quoted(marks)} for an owner's name; leave the cell blank if a node has no owner"
    spellings: dict[str, list[str]] = {}
    for name in owners:
        spellings.setdefault(normalised_id(name), []).append(name)
    if alike := [name for names in spellings.values() if len(names) > 1 for name in names]:
        yield f"these owners are spelt almost alike, and were kept apart: {quoted(alike)}"
