"""Finds which column or graph attribute holds which of our attributes, by its name or by an option."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from wbagent.errors import InputError, Message, Option, listed
from wbagent.files.text import require_decoded
from wbfields import shown
from wblaunch.formats.schema.attributes import ATTRIBUTES, ENDS, OF_EDGES, OF_TANKS, TAGS, Doubt
from wblaunch.formats.schema.options import ProgramOptions, ReadOptions
from wblaunch.formats.schema.units import split_header

_PLUS_MINUS = r"\s*(±|\+/?-)\s*"
_UNITS = frozenset({"unit", "units", "uom", "unitofmeasure", "engunits", "engineeringunits"})
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum"})
_RENAME = "rename all but one"
_UNIT = r"(?<=.)(\([^()]*\)|\[[^\[\]]*\])\s*$"
_INTERVALS = (
    "(time)?(interval|period|slot|step|stamp)(start|end|id)?|(start|end|date)?time|time(of)?day"
    "|minute|hour|date|day|week|month|year|scenario"
)


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """A name without its letter case, punctuation and unit: `Max_Flow (veh/h)` is `maxflow`."""
    return re.sub(rf"{_UNIT}|[\W_]", "", name.casefold())


def is_total(label: str) -> bool:
    return plain(label) in _TOTALS


def may_be_interval(name: str) -> bool:
    """Whether a table may hold the same network once for each value of this column, as for each hour."""
    return bool(re.fullmatch(_INTERVALS, plain(name)))


def is_guess(key: str, options: ReadOptions) -> bool:
    """Whether a column of the attribute's name may mean something else, and no option has asked for one."""
    return _doubt(key, options) is not Doubt.NONE and _chosen(key, options) is None


def guesses(keys: Iterable[str], options: ReadOptions) -> set[str]:
    """Those that a network can do without. Readings find their edges by name, so they need the names."""
    return {key for key in keys if is_guess(key, options) and (key != "name" or options.counts is None)}


def candidates(names: Sequence[str], key: str, options: ReadOptions) -> list[int]:
    """The positions of the names that could stand for an attribute."""
    if (chosen := _chosen(key, options)) is not None:
        return called(names, chosen) if chosen or ATTRIBUTES[key].doubt is Doubt.NONE else []
    if _doubt(key, options) is Doubt.OFFERED:
        return []
    # The nodes' owners and values may be under `name` or `cost`, which mean something else among the edges.
    others = ATTRIBUTES.keys() - {"owner", "value"} if key in (*ENDS, *OF_EDGES) else ATTRIBUTES.keys()
    taken = {at for other in others if (name := _chosen(other, options)) for at in called(names, name)}
    free = {at: plain(name) for at, name in enumerate(names) if at not in taken}
    found = ([at for at, name in free.items() if name in usual] for usual in ATTRIBUTES[key].names)
    return next(filter(None, found), [])


def assign(names: Sequence[str], keys: Iterable[str], options: ReadOptions, place: str) -> dict[str, int]:
    """The position of each attribute that is there. Two names for one are an error, or no guess."""
    positions: dict[str, int] = {}
    for key in keys:
        found = candidates(names, key, options)
        if len(found) > 1 and is_guess(key, options):
            found = [at for at in found if plain(names[at]) == key]
            found = found if len(found) == 1 else []
        if len(found) > 1:
            rivals = [names[at] for at in found]
            fix = _choose_one(key) if len(set(rivals)) > 1 else _RENAME
            raise InputError(f"{place}: {quoted(rivals)} could each be '{key}'; ", fix)
        if found and found[0] in positions.values():
            raise InputError(f"{place}: the options name {shown(names[found[0]])} for two things")
        if found:
            positions[key] = found[0]
        elif (chosen := _chosen(key, options)) is not None and (chosen or key in ENDS):
            raise not_among(names, column_option(key), chosen, place)
    return positions


def meter_columns(
    names: Sequence[str], positions: Mapping[str, int], options: ReadOptions, notes: list[str]
) -> dict[str, int]:
    """The count, sigma and name that a table has under other names than the usual ones.

    `flow` or `value` could be many things, so it is the count only if nothing else says what flows may be.
    """
    found: dict[str, int] = {}
    for key in (key for key, attribute in ATTRIBUTES.items() if attribute.meter_names):
        known = {**positions, **found}
        if key == "count":
            is_wanted = options.counts is None and not known.keys() & {"lower", "upper", "cost"}
        else:
            is_wanted = options.counts is not None or "count" in known
        if not is_wanted or not is_guess(key, options) or candidates(names, key, options):
            continue
        ats = [at for at, name in enumerate(names) if at not in known.values() and may_be(key, name)]
        ats = [at for at in ats if plain(names[at]) in TAGS] or ats
        if len(ats) == 1:
            found[key] = ats[0]
        elif ats and key != "count":  # `count_hint` speaks of those.
            notes.append(rivals_note([names[at] for at in ats], key))
    return found


def may_be(key: str, name: str) -> bool:
    """Whether a table of measurements could call its count, sigma or name so."""
    stem, attribute = split_header(name)[0], ATTRIBUTES[key]
    if key == "sigma" and re.fullmatch(_PLUS_MINUS, stem):
        return True
    return plain(stem) in attribute.meter_names or plain(stem) in attribute.names[0]


def unit_columns(names: Sequence[str]) -> dict[int, str]:
    """The columns that may hold units, each with whether they are those of the count or of the sigma."""
    columns = {}
    for at, name in enumerate(map(plain, names)):
        if name in _UNITS:
            columns[at] = "count"
        elif (stem := re.sub("(units?|uom)$", "", name)) != name:
            for key in ("count", "sigma"):
                if may_be(key, stem):
                    columns[at] = key
    return columns


def called(names: Sequence[str], wanted: str) -> list[int]:
    exact = [at for at, name in enumerate(names) if name == wanted]
    folded = [at for at, name in enumerate(names) if name.casefold() == wanted.casefold()]
    return exact or folded


def not_among(names: Sequence[str], option: Option, chosen: str, place: str) -> InputError:
    for name in names:
        require_decoded(name, place)
    there = f"the names are {quoted(names)}" if names else "nothing has a name here"
    return InputError(f"{place}: ", option, f" names {shown(chosen)}, but {there}")


def rivals_note(rivals: list[str], key: str) -> str:
    return Message(f"{quoted(rivals)} could each be '{key}', so none was used; ", _choose_one(key))


def _choose_one(key: str) -> str:
    """Not every attribute has an option."""
    option = column_option(key)
    return Message("choose one with ", option) if hasattr(ReadOptions, option.name) else _RENAME


def quoted(names: Iterable[str]) -> str:
    return listed([shown(name) for name in names])


def column_option(key: str, value: str | None = None) -> Option:
    return Option(f"{key}_column", value)


def _doubt(key: str, options: ReadOptions) -> Doubt:
    if key in OF_TANKS and options.counts is None:
        return Doubt.OFFERED
    return Doubt.NONE if key == "value" and isinstance(options, ProgramOptions) else ATTRIBUTES[key].doubt


def _chosen(key: str, options: ReadOptions) -> str | None:
    name: str | None = getattr(options, f"{key}_column", None)
    return name
