"""Gathers nodes and edges as a reader finds them, and remembers where each came from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wbagent.errors import InputError, listed
from wbagent.model import limits
from wbagent.model.netfile import FieldPath
from wbagent.model.text import Spellings, require_decoded
from wblaunch.formats.columns import is_guess
from wblaunch.formats.found import Found, Item, Part, edge_label, is_zero, without
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.units import UnitCheck
from wbnetem.fields import shown


class _Placed(NamedTuple):
    items: list[Item]
    places: list[str]


class Draft:
    """A network that is being read from `source`, or one for each of its intervals."""

    def __init__(self, source: str, options: ReadOptions) -> None:
        self.notes: list[str] = []
        self.labels: dict[str, str] = {}
        """What the source calls each field, as in `column 'capacity'`."""
        self.guesses: set[str] = set()
        """The fields that were picked up by name alone."""
        self.units = UnitCheck()
        self._source = source
        self._options = options
        self._nodes = _Placed([], [])
        self._edges: dict[str, _Placed] = {}
        self._spellings = Spellings()
        self._added = 0
        self._doubled = 0

    def label(self, kind: str, names: Sequence[str], positions: Mapping[str, int]) -> None:
        """Records which column or attribute plays each role."""
        self.labels |= {role: f"{kind} {shown(names[at])}" for role, at in positions.items()}
        self.guesses |= {role for role in positions if is_guess(role, self._options)}

    def give_up(self, role: str, error: InputError) -> None:
        """Raises the error, unless the role was only a guess."""
        if role not in self.guesses:
            raise error
        self.notes.append(without(self.labels[role], error.message))

    def add_node(self, place: str, name: str, fields: Mapping[str, object] | None = None) -> None:
        self._add(self._nodes, place, {"id": name, **(fields or {})})

    def add_edge(
        self, place: str, fields: Mapping[str, object], *, undirected: bool = False, interval: str = ""
    ) -> None:
        edges = self._edges.get(interval) or self._edges.setdefault(interval, _Placed([], []))
        self._add(edges, place, fields)
        if undirected or self._options.undirected:
            self._add(edges, place, {**fields, "from": fields["to"], "to": fields["from"]})
            self._doubled += 1
        self._added += 1
        if self._added + self._doubled > limits.MAX_EDGES:
            raise InputError(f"{self._source}: {limits.too_many_edges()}")

    def ends(self) -> dict[str, str]:
        """The nodes that the edges name, each with the place that first does."""
        ends: dict[str, str] = {}
        for edges in self._edges.values():
            for edge, place in zip(*edges, strict=True):
                ends.setdefault(edge["from"], place)
                ends.setdefault(edge["to"], place)
        return ends

    def spelling(self, name: str, place: str) -> str:
        """An id as the draft will hold it."""
        require_decoded(name, place)
        return self._spellings.unify(name)

    def finish(self) -> Found:
        if not self._edges and not self._nodes.items:
            raise InputError(f"{self._source}: there are no edges")
        parts = {interval: self._part(interval) for interval in self._edges or [""]}
        guesses = {role: self.labels[role] for role in self.guesses}
        found = Found(self._source, parts, self.notes, guesses, self.units)
        edges = found.items("edges")
        if all(is_zero(edge, "cost") for edge in edges):  # Formats that must have a cost write 0 for none.
            for edge in edges:
                edge.pop("cost", None)
        elif free := dict.fromkeys(edge_label(edge) for edge in edges if "cost" not in edge):
            self.notes.append(f"edges with a blank cost are free: {listed(list(free), 5)}")
        if self._doubled:
            each = "; both have its whole count" if "count" in self.labels else ""
            self.notes.append(
                f"each undirected edge became one edge each way ({self._doubled:,} of them){each}"
            )
        return found

    def _add(self, section: _Placed, place: str, fields: Mapping[str, object]) -> None:
        item = {key: value for key, value in fields.items() if value is not None}
        for key, value in item.items():
            if isinstance(value, str) and not value.isascii():
                if key not in self.guesses:
                    require_decoded(value, place)
                item[key] = self._spellings.unify(value)
        section.items.append(item)
        section.places.append(place)

    def _part(self, interval: str) -> Part:
        sections = {"nodes": self._nodes, "edges": self._edges.get(interval, _Placed([], []))}

        def locate(field: FieldPath) -> str:
            match field:
                case (str(section), int(number), *keys) if number < len(sections[section].places):
                    labels = [self.labels.get(str(key), str(key)) for key in keys]
                    return ", ".join([sections[section].places[number], *labels])
                case _:
                    return f"{self._source}, interval {shown(interval)}" if interval else self._source

        return Part({name: section.items for name, section in sections.items()}, locate)
