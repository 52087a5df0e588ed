"""Holds the units in a grid's headers, cells and columns of units against each other."""

from collections.abc import Sequence

from wbfields import shown
from wblaunch.formats.cells.grid import Grid
from wblaunch.formats.cells.notation import is_mark
from wblaunch.formats.schema.attributes import ATTRIBUTES, Holds
from wblaunch.formats.schema.headers import quoted, unit_columns
from wblaunch.formats.schema.units import UnitCheck, is_unit, split_header
from wblaunch.formats.values.column import Column

_BY_HEADER = ("count", "sigma", "supply")
"""The headers of bounds only get a note, since a capacity is often named for another period."""


def fill_units(grid: Grid, columns: list[Column], has_counts: bool, notes: list[str]) -> list[Column]:
    """Gives the sigmas the units in a column of their own. Returns the columns that hold those of flows."""
    flows = [each for each in columns if each.attribute.holds in (Holds.FLOW, Holds.READING)]
    found = []
    for at, key in unit_columns(grid.names).items():
        units = ["" if is_mark(cell) else cell for cell in grid.cells(at)]
        if key == "sigma":
            for sigmas in (each for each in columns if each.attribute.key == key and not each.is_plus_minus):
                stated = zip(sigmas.cells, sigmas.units, units, strict=True)
                sigmas.units = [own or (cell and unit) for cell, own, unit in stated]
            continue
        if not has_counts:
            rows = {row for each in flows for row, cell in each.filled() if not is_mark(cell)}
            units = [unit if row in rows else "" for row, unit in enumerate(units)]
        # In a plant, `unit` may also be the part of the plant that a stream is in.
        if any(map(is_unit, words := dict.fromkeys(filter(None, units)))):
            found.append(Column(grid, at, ATTRIBUTES["upper"], units, units=units))
        elif len(words) > 1:
            notes.append(
                f"{shown(grid.names[at])} holds {quoted(words)}; if those are units, none was converted"
            )
    return found


def check_units(of_flows: UnitCheck, columns: list[Column], intervals: Sequence[str]) -> None:
    """Raises for the first unit that differs."""
    for column in columns:
        if column.attribute.key in _BY_HEADER and not column.is_level:
            of_flows.add(split_header(column.name)[1], column.place())
    for column in columns:
        check = of_flows if column.attribute.holds.is_flow and not column.is_level else UnitCheck()
        for row, _ in column.filled() if any(column.units) else ():
            if check.is_new(unit := column.units[row], interval := intervals[row] if intervals else ""):
                check.add(unit, column.place(row), interval)
