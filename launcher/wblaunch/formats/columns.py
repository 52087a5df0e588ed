"""The usual names of columns and attributes, and which one plays which role."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.text import require_decoded
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.units import PERCENT, are_same, split_header
from wbnetem.fields import shown

ENDS = ("from", "to")
AMOUNTS = ("lower", "upper", "initial")
MEASURES = ("cost", "count", "sigma")
EXTRAS = (*MEASURES, "name")
"""An edge can do without these, so a doubt about their columns is a note and not an error."""
NODE_EXTRAS = ("open", "x", "y")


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
    "cost": frozenset({"cost", "costs", "unitcost", "costperunit"}),
    "count": _spellings("observed measured", "count flow volume")
    | {"count", "counts", "volume", "obsvolume", "obscount", "obsflow"},
    "sigma": frozenset({"sigma", "sd", "std", "stdev", "stddev", "standarddeviation", "stderr"}),
    "name": frozenset({"linkid", "edgeid", "arcid"}),
    "open": frozenset({"open", "isopen"}),
    "id": frozenset({"id", "node", "nodeid", "nodeno", "vertex", "vertexid", "bus", "busid", "osmid"}),
    "address": frozenset({"address", "hostport"}),
    "x": frozenset({"x", "xcoord"}),
    "y": frozenset({"y", "ycoord"}),
}
# These often mean something else, such as a date, so they count only where no usual name does.
_LAST_RESORT = {
    "from": frozenset({"u", "i", "start", "node1", "anode", "nodea"}),
    "to": frozenset({"v", "j", "end", "node2", "bnode", "nodeb"}),
    "name": frozenset({"name", "linkname", "edgename"}),
    "id": frozenset({"name", "nodename", "label"}),
    "x": frozenset({"lon", "lng", "long", "longitude"}),
    "y": frozenset({"lat", "latitude"}),
}
_OF_ENDS = "unit equipment junction location point station tank site intersection"
_UNUSUAL_ENDS = {
    "from": _spellings("from source upstream", f"{_OF_NODES} {_OF_ENDS}"),
    "to": _spellings("to target destination downstream", f"{_OF_NODES} {_OF_ENDS}"),
}
_ERRORS = "sigma sd std stdev stddev error err uncertainty accuracy tolerance"
_OF_ERRORS = "standard std absolute abs relative rel measurement meter count"
_TAGS = _spellings("tag meter sensor detector counter", "id name no number tag") | {"siteid", "stationid"}
"""A meter's own name outranks that of its stream or road."""
# Only tables of measurements use these, so `meter_columns` tries them after all others, and only there.
_OF_METERS = {
    "count": _spellings("flow massflow volumeflow volumetricflow", "rate value measured")
    | _spellings("measured observed traffic", "value reading rate flowrate flow count volume")
    | {"value", "reading", "meterreading", "measurement", "rate", "vehicles", "vehiclecount", "aadt", "adt"},
    "sigma": _spellings(_ERRORS, "abs absolute rel relative")
    | {start + word for start in _OF_ERRORS.split() for word in _ERRORS.split()}
    | {"flowuncertainty", "flowerror", "unc", "rsd", "plusminus", "\u03c3"},
    "name": _TAGS | _spellings("stream pipe road street", "id name no number tag") | {"id", "link", "label"},
}
_PLUS_MINUS = re.compile(r"\s*(±|\+/?-)\s*")
_UNITS = frozenset({"unit", "units", "uom", "unitofmeasure", "engunits", "engineeringunits"})
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum"})
_MAYBE_COSTS = frozenset({"weight", "time", "traveltime", "freeflowtime", "toll", "price"})
_UNIT = r"(?<=.)(\([^()]*\)|\[[^\[\]]*\])\s*$"


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """A name without its letter case, punctuation and unit: `Max_Flow (veh/h)` is `maxflow`."""
    return re.sub(rf"{_UNIT}|[\W_]", "", name.casefold())


def is_total(label: str) -> bool:
    return plain(label) in _TOTALS


def is_guess(role: str, options: ReadOptions) -> bool:
    """Whether a network can do without the role, and no option has asked for it."""
    return role in (*EXTRAS, *NODE_EXTRAS, "address") and _chosen(role, options) is None


def candidates(names: Sequence[str], role: str, options: ReadOptions) -> list[int]:
    """The positions of the names that could play a role."""
    if (chosen := _chosen(role, options)) is not None:
        return [] if role in EXTRAS and not chosen else called(names, chosen)
    spoken_for = {at for other in _USUAL if (name := _chosen(other, options)) for at in called(names, name)}
    free = {at: plain(name) for at, name in enumerate(names) if at not in spoken_for}
    usual = [at for at, name in free.items() if name in _USUAL[role]]
    found = usual or [at for at, name in free.items() if name in _LAST_RESORT.get(role, ())]
    return found or [at for at, name in free.items() if name in _UNUSUAL_ENDS.get(role, ())]


def meter_columns(
    names: Sequence[str], positions: Mapping[str, int], options: ReadOptions, notes: list[str]
) -> dict[str, int]:
    """The count, sigma and name that a table has under other names than the usual ones.

    `flow` or `value` could be many things, so it is the count only if nothing else says what flows may be.
    """
    found: dict[str, int] = {}
    for role in _OF_METERS:
        known = {**positions, **found}
        if role == "count":
            is_wanted = options.counts is None and not known.keys() & {"lower", "upper", "cost"}
        else:
            is_wanted = options.counts is not None or "count" in known
        if not is_wanted or not is_guess(role, options) or candidates(names, role, options):
            continue
        ats = [at for at, name in enumerate(names) if at not in known.values() and may_be(role, name)]
        ats = [at for at in ats if plain(names[at]) in _TAGS] or ats
        if len(ats) == 1:
            found[role] = ats[0]
        elif ats and role != "count":  # `count_hint` speaks of those.
            notes.append(_rivals_note([names[at] for at in ats], role))
    return found


def may_be(role: str, name: str) -> bool:
    """Whether a table of measurements could call its count, sigma or name so."""
    stem = split_header(name)[0]
    if role == "sigma" and _PLUS_MINUS.fullmatch(stem):
        return True
    return plain(stem) in _OF_METERS[role] or plain(stem) in _USUAL[role]


def unit_columns(names: Sequence[str]) -> dict[int, str]:
    """The columns that may hold units, each with whether they are those of the count or of the sigma."""
    columns = {}
    for at, name in enumerate(map(plain, names)):
        if name in _UNITS:
            columns[at] = "count"
        elif (stem := re.sub("(units?|uom)$", "", name)) != name:
            for role in ("count", "sigma"):
                if may_be(role, stem):
                    columns[at] = role
    return columns


def assign(names: Sequence[str], roles: Iterable[str], options: ReadOptions, place: str) -> dict[str, int]:
    """The position of each role that some name plays. Two names for one role are an error, or no guess."""
    positions: dict[str, int] = {}
    for role in roles:
        found = candidates(names, role, options)
        if len(found) > 1 and is_guess(role, options):
            found = [at for at in found if plain(names[at]) == role]
            found = found if len(found) == 1 else []
        if len(found) > 1:
            rivals = [names[at] for at in found]
            can_choose = hasattr(options, f"{role}_column") and len(set(rivals)) > 1
            fix = Message("choose one with ", _option(role)) if can_choose else "rename all but one"
            raise InputError(f"{place}: {quoted(rivals)} could each be '{role}'; ", fix)
        if found and found[0] in positions.values():
            raise InputError(f"{place}: the options name {shown(names[found[0]])} for two things")
        if found:
            positions[role] = found[0]
        elif (chosen := _chosen(role, options)) is not None and (chosen or role in ENDS):
            raise not_among(names, _option(role), chosen, place)
    return positions


def not_among(names: Sequence[str], option: Option, chosen: str, place: str) -> InputError:
    for name in names:
        require_decoded(name, place)
    there = f"the names are {quoted(names)}" if names else "nothing has a name here"
    return InputError(f"{place}: ", option, f" names {shown(chosen)}, but {there}")


def describe(names: Sequence[str], positions: dict[str, int], options: ReadOptions) -> list[str]:
    """Notes on the amounts that were found under another name or in unlike units, and on unused names."""
    notes: list[str] = []
    renamed = [
        f"{shown(names[at])} as '{role}'"
        for role, at in positions.items()
        if role in AMOUNTS + MEASURES and not plain(names[at]).startswith(role)
    ]
    if renamed:
        notes.append(f"read {', '.join(renamed)}")
    amounts = [names[at] for role, at in positions.items() if role in (*AMOUNTS, "count", "sigma")]
    units = [unit for name in amounts if (unit := split_header(name)[1])]
    if "sigma" in positions and split_header(names[positions["sigma"]])[1] == PERCENT:
        units.remove(PERCENT)
    if not all(are_same(unit, units[0]) for unit in units):
        notes.append(f"{quoted(amounts)} are in different units, and were not converted")
    unused = [name for at, name in enumerate(names) if name and at not in positions.values()]
    missing = [role for role in ("lower", "upper") if role not in positions]
    if unused and missing and "count" not in positions and options.counts is None:
        text = f"found no {' or '.join(missing)} bounds, and did not use {quoted(unused)}; "
        second = Message(" and ", _option(missing[1])) if missing[1:] else ""
        notes.append(Message(text, _option(missing[0]), second, " can name them"))
    elif unused:
        notes.append(f"did not use {quoted(unused)}")
    for role in EXTRAS:
        if (
            role not in positions
            and len(rivals := [names[at] for at in candidates(names, role, options)]) > 1
        ):
            notes.append(_rivals_note(rivals, role))
    if "count" not in positions and len(candidates(names, "count", options)) < 2:
        notes += count_hint(unused, options, is_bare=not positions.keys() & {*AMOUNTS, "cost"})
    return notes + ([] if "cost" in positions else cost_hint(unused, options))


def _rivals_note(rivals: list[str], role: str) -> str:
    return Message(
        f"{quoted(rivals)} could each be '{role}', so none was used; choose one with ", _option(role)
    )


def count_hint(unused: Sequence[str], options: ReadOptions, is_bare: bool = False) -> list[str]:
    """Any unused column may hold the counts, if the edges are bare of figures or it has errors beside it."""
    maybe = [name for name in unused if may_be("count", name)]
    if not maybe and (is_bare or any(may_be("sigma", name) for name in unused)):
        maybe = [name for name in unused if not may_be("sigma", name) and not may_be("name", name)]
    if not maybe or options.count_column is not None or options.counts is not None:
        return []
    return [Message(f"took no counts from {quoted(maybe)}; ", _option("count"), " names the measured flows")]


def cost_hint(unused: Iterable[str], options: ReadOptions) -> list[str]:
    """A weight may be a cost, a capacity or a strength, so it is used only when named."""
    maybe = [name for name in unused if plain(name) in _MAYBE_COSTS | _USUAL["cost"]]
    if not maybe or options.cost_column is not None:
        return []
    return [Message(f"took no costs from {quoted(maybe)}; ", _option("cost"), " names the one to minimise")]


def quoted(names: Iterable[str]) -> str:
    return listed([shown(name) for name in names])


def _chosen(role: str, options: ReadOptions) -> str | None:
    name: str | None = getattr(options, f"{role}_column", None)
    return name


def _option(role: str) -> Option:
    return Option(f"{role}_column")


def called(names: Sequence[str], wanted: str) -> list[int]:
    exact = [at for at, name in enumerate(names) if name == wanted]
    folded = [at for at, name in enumerate(names) if name.casefold() == wanted.casefold()]
    return exact or folded
