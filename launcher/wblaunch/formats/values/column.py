"""The cells of one attribute, on their way to being values."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from wblaunch.formats.cells.grid import Grid
from wblaunch.formats.cells.notation import split_unit
from wblaunch.formats.schema.attributes import Attribute, Doubt


@dataclass(eq=False)
class Column:
    grid: Grid
    at: int
    attribute: Attribute
    cells: list[str]
    doubt: Doubt = Doubt.NONE
    is_plus_minus: bool = False
    """Whether these are the errors that were written after the counts."""
    idle: Collection[int] = ()
    """The rows whose cells are not needed, as a sigma is not beside a blank count. They may be bad."""
    is_level: bool = False
    """Whether these are a tank's readings, which are in a unit of their own."""
    units: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.grid.names[self.at]

    @property
    def label(self) -> str:
        return self.grid.label(self.at)

    def place(self, row: int | None = None) -> str:
        return self.grid.cell_place(row, self.at)

    def filled(self) -> Iterator[tuple[int, str]]:
        """The rows that are needed and not blank, each with its cell."""
        return ((row, cell) for row, cell in enumerate(self.cells) if cell and row not in self.idle)

    def worded(self) -> list[tuple[int, str]]:
        """The rows whose cells hold more than digits and a point. Most do not, and need no further look."""
        return [
            (row, cell)
            for row, cell in enumerate(self.cells)
            if cell and not (type(cell) is str and cell.replace(".", "", 1).isdigit())
        ]

    def split_units(self) -> None:
        self.units = [""] * len(self.cells)
        for row, cell in self.worded():
            self.cells[row], self.units[row] = split_unit(cell, self.attribute.holds)
