"""What a file states, value by value. Nothing here depends on another edge, so any value can be replaced."""

from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

from wbagent.errors import InputError
from wbagent.files.netfile import FieldPath, Locate
from wbagent.model.node import STOCK
from wbfields import is_blank, parse_number, shown
from wblaunch.formats.cells.grid import Figure, Grid
from wblaunch.formats.schema.attributes import OF_EDGES
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.schema.units import UnitCheck
from wblaunch.formats.values.value_reader import NO_READING, ValueReader, Values

Item = dict[str, Any]
"""A node or an edge, with the keys of a network file."""
Edits = Mapping[int, Mapping[str, str]]
"""By an edge's number in the network, the text that is typed for some of its attributes. It may be blank."""


class Part(NamedTuple):
    """One network, laid out like a network file and not yet checked."""

    data: object
    locate: Locate
    rows: Sequence[int] = ()
    """The row that each edge comes from, if some give two."""

    def items(self, section: str) -> list[Item]:
        found = self.data.get(section) if isinstance(self.data, dict) else None
        return [item for item in found if isinstance(item, dict)] if isinstance(found, list) else []

    def copy(self) -> Self:
        """One whose nodes and edges can be changed."""
        if not isinstance(data := self.data, dict):
            return self
        sections = {key: data[key] for key in ("nodes", "edges") if isinstance(data.get(key), list)}
        for key, items in sections.items():
            sections[key] = [dict(item) if isinstance(item, dict) else item for item in items]
        return self._replace(data=data | sections)


@dataclass(frozen=True)
class Metered:
    """A table of readings, kept by column, since edges for all of its rows would take far more room."""

    rows: dict[str, int]
    """By label."""
    edges: list[Item]
    columns: dict[int, dict[str, Values]]
    """By an edge's number, its counts, and any sigmas that are written after them."""

    def put_in(self, part: Part, label: str) -> Part:
        """The part, with the edges of this interval, which can be changed."""
        row, edges = self.rows[label], list(map(dict, self.edges))
        for number, columns in self.columns.items():
            for key, values in columns.items():
                if values[row] or key == "count":
                    edges[number][key] = values[row]
        assert isinstance(part.data, dict)
        return part._replace(data=part.data | {"edges": edges})

    @cached_property
    def counts(self) -> dict[str, list[str]]:
        """By the label of an edge, its counts in all intervals."""
        found: dict[str, list[str]] = {}
        for number, edge in enumerate(self.edges):
            own = self.columns[number]["count"] if number in self.columns else [as_number(edge.get("count"))]
            if edge.get("to") != STOCK:
                found.setdefault(edge_label(edge), []).extend(
                    str(each) for each in own if each and each != NO_READING
                )
        return found


@dataclass(frozen=True)
class Stated:
    """A part for each interval, or one part called "". Of a table of readings, only some rows have one."""

    source: str
    options: ReadOptions
    parts: dict[str, Part]
    notes: list[str] = field(default_factory=list)
    column: str | None = None
    """The column that labels the intervals."""
    is_table: bool = False
    """Whether the edges, or at least their counts, come from a table."""
    is_verbatim: bool = False
    """Whether it is a network file alone, which means here just what it means to an agent."""
    is_edited: bool = False
    headers: Mapping[str, str] = field(default_factory=dict)
    """What the source calls each attribute. A header may give the unit of what is typed under it."""
    units: UnitCheck = field(default_factory=UnitCheck)
    neighbours: frozenset[str] = frozenset()
    """In an owner's own table, the ids that stand for other owners. They count as open nodes."""
    metered: Metered | None = None

    @property
    def labels(self) -> Collection[str]:
        """Of all the intervals."""
        return self.metered.rows if self.metered else self.parts

    def items(self, section: str) -> list[Item]:
        return [item for part in self.parts.values() for item in part.items(section)]

    def values(self, keys: Sequence[str] = OF_EDGES) -> list[dict[str, str]]:
        """Each edge's attributes as text, such as a sigma of `2%`. What is not stated is blank."""
        return [
            {key: "" if is_blank(key, edge.get(key)) else str(edge[key]) for key in keys}
            for edge in self.items("edges")
        ]

    def twins(self, number: int) -> list[int]:
        """The edges that come from the same row as this one: both ways of a two-way row."""
        [part] = self.parts.values()
        return [each for each, row in enumerate(part.rows) if row == part.rows[number]] or [number]

    def edited(self, edits: Edits) -> Self:
        """As if the text stood in the file, which holds one network. A two-way row changes for both ways.

        Raises `InputError` for text that is no value. What else is wrong shows when it is assembled.
        """
        [(label, part)] = self.parts.items()
        part, reader = part.copy(), ValueReader(self.options, deepcopy(self.units))
        edges, places = part.items("edges"), dict[FieldPath, str]()
        for number, typed in edits.items():
            place = f"the edit of {edge_label(edges[number])}"
            values = self._read(typed, place, reader)
            for twin in self.twins(number):
                kept = (edges[twin] | values).items()
                edges[twin].clear()
                edges[twin].update((key, value) for key, value in kept if value is not None)
                places |= {("edges", twin, key): f"{place}, {key}" for key in values}
        located = part._replace(locate=lambda path: places.get(path) or part.locate(path))
        return replace(self, parts={label: located}, notes=self.notes + reader.notes, is_edited=True)

    def _read(self, typed: Mapping[str, str], place: str, reader: ValueReader) -> dict[str, str | None]:
        if unknown := typed.keys() - set(OF_EDGES):
            raise InputError(f"{place}: an edge has no {shown(min(unknown))}; it has {', '.join(OF_EDGES)}")
        texts = {key: typed[key].strip() for key in OF_EDGES if key in typed}
        if self.is_verbatim:
            return {key: text or None for key, text in texts.items()}
        # `values` shows numbers with a decimal point, so that is what a point is, whatever the file uses.
        cells = [text if as_number(text) is None else Figure(text) for text in texts.values()]
        names = [self.headers.get(key, key) for key in texts]
        positions = {key: at for at, key in enumerate(texts)}
        grid = Grid(place, names, lambda at: [cells[at]], lambda _: place, positions, delimiter=",")
        return {key: value for key, [value] in reader.read(grid, has_counts=True).items()}


def edge_label(edge: Item) -> str:
    return str(edge.get("name") or f"{edge.get('from')} -> {edge.get('to')}")


def as_number(value: object) -> Decimal | None:
    """None for a blank, and for a fault, which the network model reports with its place."""
    try:
        return None if value is None else parse_number(value)
    except ValueError:
        return None


def is_zero(item: Item, key: str) -> bool:
    """Whether the value is blank or 0. Any other, even a faulty one, is for the network model to judge."""
    return is_blank(key, item.get(key)) or as_number(item[key]) == 0
