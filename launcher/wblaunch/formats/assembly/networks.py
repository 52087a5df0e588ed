"""Makes networks of what a file states, with the defaults that depend on all of it, and the options."""

from dataclasses import replace
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.files.netfile import Amendment, NetworkError, amend, build_network, with_resolution
from wbagent.model.limits import careful_reading
from wbagent.model.network import Network
from wbfields import is_blank
from wblaunch.formats.assembly import doubts, dust
from wblaunch.formats.assembly.intervals import align_intervals
from wblaunch.formats.assembly.meters import restate_meters
from wblaunch.formats.assembly.open_nodes import open_nodes, opening_notes
from wblaunch.formats.assembly.resolution import choose_resolution
from wblaunch.formats.tables.frames import is_frame
from wblaunch.formats.values.stated import Item, Part, Stated, as_number, edge_label, is_zero


class Loaded(NamedTuple):
    network: Network
    notes: list[str]
    """What the user should know about how the input was read."""


class LoadedIntervals(dict[str, Loaded]):
    """The networks of one file, by their labels and in the file's order. All share their notes."""

    column: str | None = None
    """The column that the labels come from. Without one there is one network, whose label is blank."""


def assemble(stated: Stated, amendment: Amendment = amend, kind: type[Network] = Network) -> Loaded:
    """The one network. `stated` is left as it is. Raises `InputError`, with the place and the cause."""
    if len(stated.parts) > 1:
        table = "the data frame" if is_frame(stated.options.counts) else stated.options.counts
        cause = f": {table} has {len(stated.parts):,} rows of readings, "
        fix = "keep one row, or use run, simulate or check, or read_intervals in Python"
        raise InputError(Option("counts"), cause, "and this takes one network; ", fix)
    [loaded] = assemble_intervals(stated, amendment, kind).values()
    return loaded


def assemble_intervals(
    stated: Stated, amendment: Amendment = amend, kind: type[Network] = Network
) -> LoadedIntervals:
    """A network for each interval. All are read alike, and judged as `amendment` leaves them."""
    with careful_reading(stated.source):
        draft = replace(stated, parts={label: part.copy() for label, part in stated.parts.items()})
        options = draft.options
        edges, notes = draft.items("edges"), list(stated.notes)
        is_measured = options.counts is not None or any(not is_blank("count", e.get("count")) for e in edges)
        if draft.column is not None and options.counts is None:
            notes += align_intervals(draft, is_measured)
        if not draft.is_verbatim:
            notes += dust.round_measures(draft) + _settle_costs(draft.items("edges"))
        notes += restate_meters(draft, is_measured) + _give_lower_bounds(draft, is_measured)
        chosen, remarks = choose_resolution(draft)
        notes += remarks + dust.round_flows(draft, chosen)
        ends = open_nodes(draft)
        networks = {
            label: _build(part, draft, chosen or options.resolution, amendment, kind)
            for label, part in draft.parts.items()
        }
        notes += doubts.notes_on(networks.values(), draft.is_table) + opening_notes(
            draft, networks.values(), ends
        )
    intervals = LoadedIntervals({label: Loaded(network, list(notes)) for label, network in networks.items()})
    intervals.column = stated.column
    return intervals


def _settle_costs(edges: list[Item]) -> list[str]:
    if all(is_zero(edge, "cost") for edge in edges):  # Formats that must have a cost write 0 for none.
        for edge in edges:
            edge.pop("cost", None)
    elif free := dict.fromkeys(edge_label(edge) for edge in edges if "cost" not in edge):
        return [f"edges with a blank cost are free: {listed(list(free), 5)}"]
    return []


def _give_lower_bounds(draft: Stated, is_measured: bool) -> list[str]:
    """The default goes in before the checks, because initial flows are checked against it."""
    given, notes = draft.options.default_lower, list[str]()
    bare = [edge for edge in draft.items("edges") if is_blank("lower", edge.get("lower"))]
    for edge in bare:
        edge["lower"] = 0 if is_measured and given is None else given
    if bare and is_measured and given is None:
        text = "there are counts, so edges that state no lower bound get 0; "
        notes.append(Message(text, Option("default_lower"), " sets another"))
    inner = [
        edge for edge in bare if draft.neighbours.isdisjoint(map(str, (edge.get("from"), edge.get("to"))))
    ]
    if not given and (below := [edge_label(e) for e in inner if (as_number(e.get("count")) or 0) < 0]):
        text = f"a negative count cannot be met above the default lower bound of 0: {listed(below, 3)}; "
        fix = "if flow may run backwards, state a negative lower bound, or give one with "
        notes.append(Message(text, fix, Option("default_lower")))
    return notes


def _build(
    part: Part, draft: Stated, resolution: object, amendment: Amendment, kind: type[Network]
) -> Network:
    data, options = with_resolution(part.data, resolution), draft.options
    data = amend(data, fit=options.fit, any_solution=options.any_solution or None, gap=options.gap)
    try:
        return build_network(amendment(data), part.locate, kind)
    except NetworkError as error:
        if error.field != ("nodes",) or draft.is_verbatim:
            raise
        raise InputError(error.message, _blank_supplies(part)) from None


def _blank_supplies(part: Part) -> str:
    """They are the likely cause where supplies do not add up."""
    blanks = [
        (number, node["id"])
        for number, node in enumerate(part.items("nodes"))
        if is_blank("supply", node.get("supply"))
    ]
    if not blanks:
        return ""
    (number, name), *others = blanks
    more = f", nor have {listed([name for _, name in others], 5)}" if others else ""
    return f". A blank counts as 0, and node {name} has no supply in {part.locate(('nodes', number))}{more}"
