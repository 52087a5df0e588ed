"""Sees that what is read as a sigma is one, and that no error of another kind is passed over."""

from wbagent.errors import InputError
from wblaunch.formats.cells.grid import Faulty, Grid
from wblaunch.formats.cells.notation import is_mark, is_meant_as_number, is_number
from wblaunch.formats.schema.attributes import ATTRIBUTES, Holds
from wblaunch.formats.schema.error_kinds import gives_coverage, is_one_sigma, is_relative, may_be_error
from wblaunch.formats.schema.headers import column_option, plain
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.schema.units import PERCENT, is_unit, split_header
from wblaunch.formats.values.column import Column


def mark_shares(sigmas: Column, counts: Column | None) -> None:
    """A share of the count gets a percent sign, which it keeps until the network is assembled."""
    _require_one_sigma(sigmas)
    is_percent = not sigmas.is_plus_minus and _is_in_percent(sigmas, counts)
    for row, (cell, unit) in enumerate(zip(sigmas.cells, sigmas.units, strict=True)):
        is_share = unit.startswith(PERCENT) or (is_percent and not unit)
        if is_share and is_number(cell) and not isinstance(cell, Faulty):
            sigmas.cells[row] = f"{cell}{PERCENT}"


def refuse_unread_errors(grid: Grid, options: ReadOptions) -> None:
    """For counts with no sigmas. The default in place of a column such as `U95` would hide every fault."""
    if options.sigma is not None or options.sigma_column is not None:
        return
    for at, name in enumerate(grid.names):
        if at not in grid.positions.values() and may_be_error(name) and not is_one_sigma(name):
            cells = [cell for cell in grid.cells(at) if not is_mark(cell)]
            is_signed = any(cell.startswith("-") for cell in cells)  # As a variance from a plan is.
            errors = sum(is_meant_as_number(cell, Holds.ERROR) for cell in cells)
            if not is_signed and 2 * errors > len(cells):
                raise _not_one_sigma(grid.cell_place(None, at))


def _require_one_sigma(sigmas: Column) -> None:
    grid = sigmas.grid
    # A header of counts speaks of their errors only after a plus-or-minus.
    if not is_one_sigma(sigmas.name.partition("±")[2] if sigmas.is_plus_minus else sigmas.name):
        raise _not_one_sigma(sigmas.place())
    firsts: dict[str, int] = {}
    for row, _ in sigmas.filled():
        firsts.setdefault(sigmas.units[row], row)
    for unit, row in firsts.items():
        if not is_unit(unit) and not is_one_sigma(f"error {unit}"):
            raise _not_one_sigma(sigmas.place(row))
    if plain(split_header(sigmas.name)[0]) not in ATTRIBUTES["sigma"].names[0]:
        for at, name in enumerate(grid.names):
            if at not in grid.positions.values() and gives_coverage(plain(name), grid.cells(at)):
                raise _not_one_sigma(grid.cell_place(None, at))


def _is_in_percent(sigmas: Column, counts: Column | None) -> bool:
    """Whether the header makes percentages of bare sigmas. Raises if it leaves that open."""
    is_percent = split_header(sigmas.name)[1] == PERCENT
    if any(not sigmas.units[row] for row, _ in sigmas.filled()):
        if not is_percent and is_relative(sigmas.name):
            cause = "0.5 could be 0.5% or 50% here; write the cells or the header with %"
            raise InputError(f"{sigmas.place()}: {cause}")
        if is_percent and counts and split_header(counts.name)[1] == PERCENT:
            cause = "the counts are in % too, so these could be points or shares of them"
            fix = "take the % out of this header for points, or else of theirs"
            raise InputError(f"{sigmas.place()}: {cause}; {fix}")
    return is_percent


def _not_one_sigma(place: str) -> InputError:
    return InputError(
        f"{place}: this is another measure of error, and sigma is one standard deviation, in the count's "
        "unit or in % of the count; work that out, and call it 'sigma' or 'sigma (%)', or go without by ",
        column_option("sigma", "''"),
    )
