"""The grid of cells that a table, a workbook or a graph is brought to, before any cell is read."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from wbfields import shown


class Figure(str):
    """A number that a workbook holds as a number, so that its point is a decimal point for certain."""


class Formatted(Figure):
    """A number that a workbook shows with a percent sign or a unit. As text, it is the value in the cell."""

    number: Figure
    """As shown: 2, for 0.02 as a percentage."""
    unit: str

    def __new__(cls, value: str, number: str, unit: str) -> Self:
        formatted = super().__new__(cls, value)
        formatted.number, formatted.unit = Figure(number), unit
        return formatted


class Faulty(str):
    """A cell that has no value, whatever it shows. That matters only if it is needed."""

    cause: str
    place: str
    """Of the fault, if that is not in the cell."""

    def __new__(cls, text: str, cause: str, place: str = "") -> Self:
        faulty = super().__new__(cls, text)
        faulty.cause, faulty.place = cause, place
        return faulty

    def complaint(self, wanted: str) -> str:
        return f"expected {wanted}, not {shown(self)}: {self.cause}"


@dataclass
class Grid:
    """Named columns, with a row for each edge, node or interval."""

    source: str
    names: Sequence[str]
    cells: Callable[[int], list[str]]
    """Of the column at a position."""
    place: Callable[[int], str]
    """Of a row."""
    positions: Mapping[str, int]
    """Of the columns that hold attributes, by their keys."""
    guesses: Collection[str] = ()
    """The keys that were found by their names alone."""
    header: str = ""
    """The place of the names, if they stand in one."""
    word: str = ""
    """What the source calls a column, if it names them."""
    delimiter: str | None = None
    """Blank in a workbook. None if it is no table: its format then says that numbers have decimal points."""

    @property
    def is_table(self) -> bool:
        return self.delimiter is not None

    def label(self, at: int) -> str:
        return f"{self.word} {shown(self.names[at])}" if self.word else self.names[at]

    def cell_place(self, row: int | None, at: int) -> str:
        """With no row, that of the column's name."""
        return f"{(self.header or self.source) if row is None else self.place(row)}, {self.label(at)}"


class Link(NamedTuple):
    """What a row of edges joins."""

    tail: str
    head: str
    is_two_way: bool = False
    interval: str = ""


class Nodes(NamedTuple):
    ids: Sequence[str]
    grid: Grid


@dataclass
class Listing:
    """What a file lists."""

    links: Sequence[Link]
    edges: Grid
    nodes: Nodes | None = None
    notes: list[str] = field(default_factory=list)
    relays: Collection[str] = ()
    """The ids that one-way links name. Such a node or owner has a use even if it has no edge."""

    @property
    def grids(self) -> list[Grid]:
        return [self.edges, *([self.nodes.grid] if self.nodes else [])]


class Readings(NamedTuple):
    """A table with a column for each meter, and a row for each interval."""

    grid: Grid
    meters: Mapping[int, int]
    """By a column's position, the number of the edge that it counts."""
    levels: Mapping[int, int]
    """Likewise, the number of the node whose level it holds."""
    column: str
    labels: Sequence[str]
    notes: list[str]
