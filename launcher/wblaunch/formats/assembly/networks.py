"""Makes networks of what a file states, with the defaults that depend on all of it, and the options."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.files.netfile import Amendment, NetworkError, amend, build_network, with_resolution
from wbagent.model.limits import careful_reading
from wbagent.model.network import Network
from wbfields import is_blank
from wblaunch.formats.assembly import doubts, dust
from wblaunch.formats.assembly.intervals import align_intervals
from wblaunch.formats.assembly.meters import TypicalCounts, restate_meters
from wblaunch.formats.assembly.open_nodes import open_nodes, opening_notes
from wblaunch.formats.assembly.resolution import choose_resolution
from wblaunch.formats.tables.frames import is_frame
from wblaunch.formats.values.stated import Item, Part, Stated, as_number, edge_label, is_zero


class Loaded(NamedTuple):
    network: Network
    notes: list[str]
    """What the user should know about how the input was read."""


class Intervals(Mapping[str, Network]):
    """The networks of one file, by their labels and in the file's order. Each is made when it is asked for.

    All are read alike. How, is settled by the parts that are stated, whose networks are the `sample`.
    """

    def __init__(
        self,
        stated: Stated,
        amendment: Amendment = amend,
        kind: type[Network] = Network,
        finish: Callable[[Loaded, str, Part], Loaded] = lambda loaded, *_: loaded,
    ) -> None:
        """Each is judged as `amendment` leaves it, and then goes through `finish` with its label and part."""
        self.column = stated.column
        """The one that the labels come from. Without one there is one network, whose label is blank."""
        self._stated, self._amendment, self._kind, self._finish = stated, amendment, kind, finish
        self._typical = TypicalCounts(stated)
        with careful_reading(stated.source):
            draft = replace(stated, parts={label: part.copy() for label, part in stated.parts.items()})
            options, notes = draft.options, list(stated.notes)
            counts = (edge.get("count") for edge in draft.items("edges"))
            self._is_measured = options.counts is not None or not all(
                is_blank("count", each) for each in counts
            )
            if draft.column is not None and options.counts is None:
                notes += align_intervals(draft, self._is_measured)
            self._most_counted = dust.largest_count(draft)
            notes += self._settle_edges(draft)
            self._resolution, remarks = choose_resolution(draft)
            notes += remarks + dust.round_flows(draft, self._resolution, self._most_counted)
            ends = open_nodes(draft)
            built = {label: self._build(part) for label, part in draft.parts.items()}
            notes += doubts.notes_on(built.values(), draft.is_table) + opening_notes(
                draft, built.values(), ends
            )
        finished = {label: finish(Loaded(built[label], []), label, stated.parts[label]) for label in built}
        self.sample = {label: loaded.network for label, loaded in finished.items()}
        self.notes = notes + list(dict.fromkeys(text for _, own in finished.values() for text in own))
        """What the user should know about how the input was read."""
        self._pattern, self._nodes = next(iter(draft.parts.values())), next(iter(built.values())).nodes

    def __getitem__(self, label: str) -> Network:
        if label in self.sample or not (metered := self._stated.metered):
            # What solving a network works out stays with it, so many are given as copies.
            return self.sample[label] if len(self) == 1 else self.sample[label].model_copy()
        draft = replace(self._stated, parts={label: (part := metered.put_in(self._pattern, label))})
        self._settle_edges(draft)
        dust.round_flows(draft, self._resolution, self._most_counted)
        assert isinstance(part.data, dict)
        network = self._build(part._replace(data=part.data | {"nodes": self._nodes}))
        return self._finish(Loaded(network, []), label, part).network

    def __iter__(self) -> Iterator[str]:
        return iter(self._stated.labels)

    def __len__(self) -> int:
        return len(self._stated.labels)

    def _settle_edges(self, draft: Stated) -> list[str]:
        notes = []
        if not draft.is_verbatim:
            notes += dust.round_measures(draft, self._most_counted) + _settle_costs(draft.items("edges"))
        notes += restate_meters(draft, self._is_measured, self._typical)
        return notes + _give_lower_bounds(draft, self._is_measured)

    def _build(self, part: Part) -> Network:
        options = self._stated.options
        data = with_resolution(part.data, self._resolution or options.resolution)
        data = amend(data, fit=options.fit, any_solution=options.any_solution or None, gap=options.gap)
        try:
            return build_network(self._amendment(data), part.locate, self._kind)
        except NetworkError as error:
            if error.field != ("nodes",) or self._stated.is_verbatim:
                raise
            raise InputError(error.message, _blank_supplies(part)) from None


def assemble(stated: Stated, amendment: Amendment = amend, kind: type[Network] = Network) -> Loaded:
    """The one network. `stated` is left as it is. Raises `InputError`, with the place and the cause."""
    if len(stated.labels) > 1:
        table = "the data frame" if is_frame(stated.options.counts) else stated.options.counts
        cause = f": {table} has {len(stated.labels):,} rows of readings, "
        fix = "keep one row, or use run, simulate or check, or reconcile in Python"
        raise InputError(Option("counts"), cause, "and this takes one network; ", fix)
    [network] = (intervals := Intervals(stated, amendment, kind)).values()
    return Loaded(network, intervals.notes)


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
