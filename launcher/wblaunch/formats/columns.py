"""The usual names of columns and attributes, and which one plays which role."""

import re
from collections.abc import Iterable, Sequence

from wbagent.errors import InputError
from wbagent.model.network import listed
from wbagent.model.text import require_decoded
from wblaunch.formats.options import ReadOptions
from wbnetem.fields import shown

ENDS = ("from", "to")
AMOUNTS = ("lower", "upper", "initial")


def _spellings(stems: str, endings: str) -> frozenset[str]:
    return frozenset(stem + ending for stem in stems.split() for ending in ["", *endings.split()])


_OF_NODES = "id name node nodeid nodeno vertex bus"
_OF_BOUNDS = "bound limit flow cap capacity"
_USUAL = {
    "from": _spellings("from source src tail origin", _OF_NODES) | {"initnode", "startnode", "nodefrom"},
    "to": _spellings("to target dst dest destination head sink", _OF_NODES)
    | {"termnode", "endnode", "nodeto"},
    "lower": _spellings("lower low min minimum", _OF_BOUNDS) | {"lb", "flowmin"},
    "upper": _spellings("upper high max maximum", _OF_BOUNDS) | {"ub", "flowmax", "cap", "capacity"},
    "initial": _spellings("initial", "flow") | {"initflow"},
    "supply": frozenset({"supply", "demand"}),
}
# These often mean something else, such as a date, so they count only where no usual name does.
_LAST_RESORT = {
    "from": frozenset({"u", "i", "start", "node1", "anode", "nodea"}),
    "to": frozenset({"v", "j", "end", "node2", "bnode", "nodeb"}),
}
_COSTS = frozenset({"cost", "costs", "unitcost", "weight", "toll", "price", "freeflowtime"})
_UNIT = r"(?<=.)(\([^()]*\)|\[[^\[\]]*\])\s*$"


def plain(name: str) -> str:
    """A name without its letter case, punctuation and unit: `Max_Flow (veh/h)` is `maxflow`."""
    return re.sub(rf"{_UNIT}|[\W_]", "", name.casefold())


def is_cost(name: str) -> bool:
    return plain(name) in _COSTS


def candidates(names: Sequence[str], role: str, options: ReadOptions) -> list[int]:
    """The positions of the names that could play a role."""
    if (chosen := _chosen(role, options)) is not None:
        return _called(names, chosen)
    spoken_for = {at for other in _USUAL if (name := _chosen(other, options)) for at in _called(names, name)}
    free = {at: plain(name) for at, name in enumerate(names) if at not in spoken_for}
    usual = [at for at, name in free.items() if name in _USUAL[role]]
    return usual or [at for at, name in free.items() if name in _LAST_RESORT.get(role, ())]


def assign(names: Sequence[str], roles: Iterable[str], options: ReadOptions, place: str) -> dict[str, int]:
    """The position of each role that some name plays. Two names for one role are an error."""
    positions: dict[str, int] = {}
    for role in roles:
        found = candidates(names, role, options)
        if len(found) > 1:
            rivals = [names[at] for at in found]
            can_choose = role != "initial" and len(set(rivals)) > 1
            fix = f"choose one with --{role}-column" if can_choose else "rename all but one"
            raise InputError(f"{place}: {quoted(rivals)} could each be '{role}'; {fix}")
        if found and found[0] in positions.values():
            raise InputError(f"{place}: the options name {shown(names[found[0]])} for two things")
        if found:
            positions[role] = found[0]
        elif (chosen := _chosen(role, options)) is not None:
            for name in names:
                require_decoded(name, place)
            there = f"the names are {quoted(names)}" if names else "nothing has a name here"
            raise InputError(f"{place}: --{role}-column names {shown(chosen)}, but {there}")
    return positions


def describe(names: Sequence[str], positions: dict[str, int]) -> list[str]:
    """Notes on the bounds that were found under another name or in unlike units, and on unused names."""
    notes = []
    renamed = [
        f"{shown(names[at])} as '{role}'"
        for role, at in positions.items()
        if role in AMOUNTS and not plain(names[at]).startswith(role)
    ]
    if renamed:
        notes.append(f"read {', '.join(renamed)}")
    amounts = [names[at] for role, at in positions.items() if role in AMOUNTS]
    if len({unit[1][1:-1].strip() for name in amounts if (unit := re.search(_UNIT, name))}) > 1:
        notes.append(f"{quoted(amounts)} are in different units, and were not converted")
    unused = [name for at, name in enumerate(names) if name and at not in positions.values()]
    missing = [role for role in ("lower", "upper") if role not in positions]
    if unused and missing:
        notes.append(
            f"found no {' or '.join(missing)} bounds, and did not use {quoted(unused)}; "
            f"{' and '.join(f'--{role}-column' for role in missing)} can name them"
        )
    elif unused:
        notes.append(f"did not use {quoted(unused)}")
    return notes


def quoted(names: Iterable[str]) -> str:
    return listed([shown(name) for name in names])


def _chosen(role: str, options: ReadOptions) -> str | None:
    name: str | None = getattr(options, f"{role}_column", None)
    return name


def _called(names: Sequence[str], wanted: str) -> list[int]:
    exact = [at for at, name in enumerate(names) if name == wanted]
    folded = [at for at, name in enumerate(names) if name.casefold() == wanted.casefold()]
    return exact or folded
