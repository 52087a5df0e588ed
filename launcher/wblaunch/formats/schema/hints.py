"""Notes on which columns were used, and on the options that would put the others to use."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from wbagent.errors import Message, Option
from wbfields import shown
from wblaunch.formats.schema.attributes import ATTRIBUTES, OF_EDGES, Holds
from wblaunch.formats.schema.error_kinds import may_be_error
from wblaunch.formats.schema.headers import (
    candidates,
    column_option,
    may_be,
    plain,
    quoted,
    rivals_note,
    unit_columns,
)
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.schema.units import PERCENT, are_same, split_header


class UnusedStock(Message):
    """The note that a node's level is not used. Its tank would look like a leak, so findings repeat it."""


UNUSED_STOCK = UnusedStock(
    "a node's stock names a column of ", Option("counts"), ", so it is not used without one"
)
_MAYBE_COSTS = ATTRIBUTES["cost"].names[0] | {"weight", "time", "traveltime", "freeflowtime", "toll", "price"}


def edge_notes(names: Sequence[str], positions: Mapping[str, int], options: ReadOptions) -> list[str]:
    """On the amounts that were found under another name or in unlike units, and on unused names."""
    notes: list[str] = []
    amounts = {key: names[at] for key, at in positions.items() if ATTRIBUTES[key].holds is not Holds.TEXT}
    if renamed := [
        f"{shown(name)} as '{key}'" for key, name in amounts.items() if not plain(name).startswith(key)
    ]:
        notes.append(f"read {', '.join(renamed)}")
    flows = {key: name for key, name in amounts.items() if ATTRIBUTES[key].holds.is_flow}
    units = [
        unit
        for key, name in flows.items()
        if (unit := split_header(name)[1]) and (key, unit) != ("sigma", PERCENT)
    ]
    if not all(are_same(unit, units[0]) for unit in units):
        notes.append(f"{quoted(flows.values())} are in different units, and were not converted")
    spent = {*positions.values(), *unit_columns(names)}
    unused = [name for at, name in enumerate(names) if name and at not in spent]
    is_measured = "count" in positions or options.counts is not None
    lacking = [] if is_measured else [key for key in ("lower", "upper") if key not in positions]
    notes += _unused_notes(unused, lacking)
    rivals = {
        key: [names[at] for at in ats]
        for key in OF_EDGES
        if key not in positions and len(ats := candidates(names, key, options)) > 1
    }
    notes += [rivals_note(each, key) for key, each in rivals.items()]
    if "count" not in positions and "count" not in rivals:
        notes += count_hint(unused, options, is_bare=amounts.keys() <= {"sigma"})
    if is_measured and "sigma" not in positions and "sigma" not in rivals:
        notes += _sigma_hint(unused, options)
    return notes + cost_hint(unused, positions, options)


def node_notes(names: Sequence[str], positions: Mapping[str, int], options: ReadOptions) -> list[str]:
    notes: list[str] = []
    if unused := [name for at, name in enumerate(names) if name and at not in positions.values()]:
        hint = Message("; found no supplies, and ", column_option("supply"), " can name them")
        text = f"did not use the nodes' {quoted(unused)}"
        notes.append(text if "supply" in positions else Message(text, hint))
    maybe = [name for name in unused if may_be("owner", name)]
    if maybe and options.owner_column is None and options.owners is None:
        notes.append(_offer("owner", maybe, " runs one agent for all the nodes of each"))
    if options.value_column is None and (maybe := [name for name in unused if may_be("value", name)]):
        notes.append(_offer("value", maybe, " keeps them for a program"))
    if options.counts is None and "stock" in map(plain, unused):
        notes.append(UNUSED_STOCK)
    if "open" in positions:
        notes.append(f"read {shown(names[positions['open']])} as whether a node need not balance")
    return notes


def repeat_notes(name: str, rows: Iterable[tuple[tuple[str, ...], str]], by: str | None) -> list[str]:
    """A warning if pairs of nodes come again under other values of this column. Rows are (pair, value)."""
    values: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)
    for pair, value in rows:
        values[pair].add(value)
    repeated = sum(len(seen) > 1 for seen in values.values())
    # `time` is also how long an edge takes, and then it differs only between the odd parallel edges.
    if not repeated or (plain(name) == "time" and 2 * repeated < len(values)):
        return []
    text = f"pairs of nodes repeat under {shown(name)}, and were taken as parallel edges of one network; "
    if by is not None:
        return [f"{text}to balance each apart, join it and {shown(by)} in one column"]
    return [Message(text, "to balance each apart, use ", Option("by", _as_argument(name)))]


def count_hint(unused: Sequence[str], options: ReadOptions, is_bare: bool = False) -> list[str]:
    """Any unused column may hold the counts, if the edges are bare of figures or it has errors beside it."""
    maybe = [name for name in unused if may_be("count", name)]
    if not maybe and (is_bare or any(may_be("sigma", name) for name in unused)):
        maybe = [name for name in unused if not may_be("sigma", name) and not may_be("name", name)]
    if not maybe or options.count_column is not None or options.counts is not None:
        return []
    return [_offer("count", maybe, " names the measured flows")]


def cost_hint(unused: Iterable[str], found: Collection[str], options: ReadOptions) -> list[str]:
    """A weight may be a cost, a capacity or a strength, so it is used only when named."""
    maybe = [name for name in unused if plain(name) in _MAYBE_COSTS]
    if not maybe or "cost" in found or options.cost_column is not None:
        return []
    is_measured = "count" in found or options.counts is not None
    if is_measured or "lower" in found or options.default_lower is not None:
        return [_offer("cost", maybe, " names the one to minimise")]
    effect = Message(" ", Option("default_lower", 0), " minimises it, with no edge forced to carry flow")
    return [_offer("cost", maybe, effect)]


def _sigma_hint(unused: Iterable[str], options: ReadOptions) -> list[str]:
    maybe = list(filter(may_be_error, unused))
    if not maybe or options.sigma_column is not None or options.sigma is not None:
        return []
    return [_offer("sigma", maybe, " names the standard deviations of the counts")]


def _offer(key: str, names: list[str], effect: str) -> str:
    option = column_option(key, "NAME" if names[1:] else _as_argument(names[0]))
    return Message(f"took no {key}s from {quoted(names)}; ", option, effect)


def _unused_notes(unused: list[str], lacking: list[str]) -> list[str]:
    if not unused or not lacking:
        return [f"did not use {quoted(unused)}"] if unused else []
    text = f"found no {' or '.join(lacking)} bounds, and did not use {quoted(unused)}; "
    second = Message(" and ", column_option(lacking[1])) if lacking[1:] else ""
    return [Message(text, column_option(lacking[0]), second, " can name them")]


def _as_argument(name: str) -> str:
    """A column's name as it is typed after an option."""
    return name if name.isidentifier() else shown(name)
