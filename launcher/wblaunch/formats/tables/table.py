"""A header and its rows, from a text file, a sheet of a workbook or a data frame."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from wbagent.errors import InputError, listed
from wbfields import shown
from wblaunch.formats.cells.grid import Faulty, Grid
from wblaunch.formats.cells.notation import is_number
from wblaunch.formats.schema.headers import quoted
from wblaunch.formats.schema.units import PERCENT, are_same, is_unit, split_header

RECALCULATE = "open the workbook in a spreadsheet program, and save it"

Cell = tuple[int, int]
"""A row from 1, and a column from 0."""

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


@dataclass
class Unseen:
    """What is true of a workbook's cells, but does not show in their values."""

    copies: set[Cell] = field(default_factory=set)
    """The cells that took the value of a merged cell above them."""
    stale: set[Cell] = field(default_factory=set)
    """Formulas whose saved values may be out of date."""
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    is_opaque: bool = False
    """Whether we know only the values, as of an .xlsb file."""


class Row(NamedTuple):
    """A row that is not empty, and the line that it begins on."""

    line: int
    cells: list[str]
    hashed: bool
    """Whether the line begins with `#`, as a comment does."""

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


class Table(NamedTuple):
    source: str
    delimiter: str
    """Blank in a workbook."""
    titles: list[Row]
    header: Row
    rows: list[Row]
    """The rows under the header, without the empty ones."""
    ends_mid_line: bool = False
    notes: Sequence[str] = ()
    sheet: Unseen | None = None
    label: Callable[[int], str] | None = None
    """What a data frame's index calls the row on a line. Its header is on none, which is 0."""

    def place(self, row: Row, at: int | None = None) -> str:
        column = "" if at is None else f", column {shown(self.header.cells[at])}"
        return f"{self.source}, {self.spot(row.line)}{column}" if row.line else self.source + column

    @property
    def spot(self) -> Callable[[int], str]:
        """What a message calls the row on a line. It keeps hold of no cells."""
        unit, label = "line" if self.delimiter and not self.label else "row", self.label or str
        return lambda line: f"{unit} {label(line)}"

    def with_second_header(self, keys: Collection[int]) -> "Table":
        """Joins the header and a row of units under it, or the lower half of a header of two rows."""
        names, row = self.header.cells, self.rows[0] if self.rows else self.header
        extra = {at: cell for at, name in enumerate(names) if (cell := row.cell(at)) not in ("", "-", name)}
        for at in keys:
            if at in extra and extra.pop(at).casefold() not in ("unit", "units", "uom"):
                return self
        units = {at: cell.strip("()[]") for at, cell in extra.items()}
        if not extra and not any(map(row.cell, keys)):  # Only dashes, for no unit.
            return self._replace(rows=self.rows[1:])
        if not extra or any(map(is_number, extra.values())):
            return self
        if any(unit == PERCENT or is_unit(unit) for unit in units.values()):
            stated = {at: split_header(names[at]) for at in units}
            if any(own and not are_same(own, units[at]) for at, (_, own) in stated.items()):
                return self
            extra = {at: f"{stem.strip()} ({units[at]})" for at, (stem, _) in stated.items() if stem}
        elif not (self.sheet and all((row.line, at) in self.sheet.copies for at in keys)):
            return self
        header = self.header._replace(cells=[extra.get(at, name) for at, name in enumerate(names)])
        return self._replace(header=header, rows=self.rows[1:])

    def skipped_notes(self, rows: list[Row]) -> list[str]:
        lines = [f"{self.spot(row.line)} ({shown(next(filter(None, row.cells)))})" for row in rows]
        return [f"skipped as a title, comment or total: {listed(lines, 3)}"] if rows else []

    def grid(self, rows: list[Row], positions: Mapping[str, int], guesses: Collection[str] = ()) -> Grid:
        source, spot, lines = self.source, self.spot, [row.line for row in rows]
        return Grid(
            self.source,
            self.header.cells,
            lambda at: [row.cell(at) for row in rows],
            lambda number: f"{source}, {spot(lines[number])}",
            positions,
            guesses,
            self.place(self.header),
            "column",
            self.delimiter,
        )

    def text(self, row: Row, at: int) -> str:
        """A cell that must have a value, though it is no attribute: an id, a direction or an interval."""
        if isinstance(cell := row.cell(at), Faulty):
            raise InputError(f"{self.place(row, at)}: {cell.complaint('a value')}")
        return cell

    def listed_rows(self, keys: Collection[int], used: Collection[int], notes: list[str]) -> list[Row]:
        """Of a table of nodes or links: all but comments and repeats of the header. Each has its `keys`."""
        rows = [
            row for row in self.rows if row.cells != self.header.cells and not row.cells[0].startswith("# ")
        ]
        notes += self.notes
        self.check_widths(rows, notes)
        notes += self.unseen_notes(rows, used)
        for row, at in product(rows, keys):
            if not self.text(row, at):
                raise InputError(f"{self.place(row, at)}: the cell is blank")
        return rows

    def unseen_notes(self, rows: list[Row], used: Collection[int]) -> list[str]:
        """On what the eye may miss in these columns of a workbook."""
        if (sheet := self.sheet) is None:
            return []
        by_line = {row.line for row in rows}

        def columns(cells: Collection[tuple[int, int]]) -> str:
            ats = {at for line, at in cells if at in used and line in by_line}
            return quoted(self.header.cells[at] for at in sorted(ats))

        remarks = {
            "read hidden rows like any other: row {}": listed(
                [*map(str, _among(by_line, sheet.hidden_rows))]
            ),
            "read hidden columns like any other: {}": quoted(
                self.header.cells[at] for at in _among(used, sheet.hidden_columns)
            ),
            "every row of a merged cell has its whole value, in {}": columns(sheet.copies),
            f"the formulas in {{}} may be out of date; if so, {RECALCULATE}": columns(sheet.stale),
        }
        notes = [f"{self.source}: {text.format(which)}" for text, which in remarks.items() if which]
        if sheet.is_opaque:
            unseen = "hidden rows are read, errors such as #N/A are blanks, and 2% is 0.02"
            notes.append(f"{self.source}: in this kind of workbook, {unseen}; save it as .xlsx to be sure")
        return notes

    def check_widths(self, rows: list[Row], notes: list[str]) -> None:
        """A row of text with too many or too few cells has its values in the wrong columns, or was cut."""
        if not self.delimiter:
            return
        names, by_commas = self.header.cells, self.delimiter == ","
        named_width = max(at for at, name in enumerate(names) if name) + 1
        widths = Counter(len(row.cells) for row in rows)
        for row in rows:
            if (width := len(row.cells)) <= named_width:
                continue
            # Among commas, an unquoted 5,5 shows only as a row that is longer than the others.
            stands_out = by_commas and width > len(names) and len(widths) > 1
            unnamed = row.cells[named_width:]
            if stands_out or any(row.cells[len(names) :]) or (by_commas and any(map(is_number, unnamed))):
                hint = "; put quotes round a name or number that holds a comma" if by_commas else ""
                raise InputError(
                    f"{self.place(row)}: the row has {width} cells, "
                    f"but the header names {named_width} columns{hint}"
                )
        short = [row for row in rows if len(row.cells) < named_width]
        if short and self.ends_mid_line and short == self.rows[-1:]:
            raise InputError(
                f"{self.place(short[0])}: the file ends after {len(short[0].cells)} of this row's "
                f"{named_width} cells; it may have been cut short"
            )
        if short:
            lines = listed([str(row.line) for row in short])
            notes.append(f"some rows end early, and their last cells count as blank: line {lines}")


def trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE).strip()


def _among(numbers: Iterable[int], spans: list[range]) -> list[int]:
    """The numbers that lie in some span, in rising order."""
    found, rest = [], sorted(spans, key=lambda span: -span.start)
    for number in sorted(numbers):
        while rest and rest[-1].stop <= number:
            rest.pop()
        if rest and number in rest[-1]:
            found.append(number)
    return found
