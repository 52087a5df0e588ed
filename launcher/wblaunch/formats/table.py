"""Splits delimited text into a header and rows.

The `csv` module either refuses a space after a closing quote, or lets an unclosed quote swallow the rest
of the file. It also forgets which cells were quoted, and that tells a comment from a node named `#1`.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.limits import counted, refuse_too_many
from wblaunch.formats.columns import AMOUNTS, ENDS, MEASURES, assign, candidates, quoted
from wblaunch.formats.intervals import may_be_interval
from wblaunch.formats.numerals import is_number
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.sheet import RECALCULATE, SheetDetails, among
from wblaunch.formats.units import PERCENT, are_same, is_unit, split_header
from wbnetem.fields import shown

MAX_ROWS_ABOVE_HEADER = 100

_DELIMITERS = ",\t;|"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_ROW = r'^(?!#)[^\w\n]*+(\w)(?:[^"\n]++|"(?:[^"]*+"(?=[,;|\t\n"]))?)*+'
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)


class NoHeaderError(InputError):
    is_one_column = False


class Row(NamedTuple):
    """A row that is not empty, and the line that it begins on."""

    line: int
    cells: list[str]
    hashed: bool
    """Whether the line begins with `#`, as a comment does."""

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


class Table(NamedTuple):
    """A header and its rows, from a text file or from a sheet of a workbook."""

    source: str
    delimiter: str
    """Blank in a workbook."""
    titles: list[Row]
    header: Row
    rows: list[Row]
    """The rows under the header, without the empty ones."""
    ends_mid_line: bool = False
    notes: Sequence[str] = ()
    sheet: SheetDetails | None = None

    def place(self, row: Row, at: int | None = None) -> str:
        column = "" if at is None else f", column {shown(self.header.cells[at])}"
        return f"{self.source}, {self.unit} {row.line}{column}"

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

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
        lines = [f"{self.unit} {row.line} ({shown(next(filter(None, row.cells)))})" for row in rows]
        return [f"skipped as a title, comment or total: {listed(lines, 3)}"] if rows else []

    def check_cells(self, rows: list[Row], numbers: Collection[int], texts: Collection[int]) -> list[str]:
        """Raises for a workbook's cell that is needed and has no value. Notes what the eye may miss."""
        if (sheet := self.sheet) is None:
            return []
        used, by_line = {*numbers, *texts}, {row.line: row for row in rows}
        for (line, at), fault in sorted(sheet.faults.items()):
            if at in used and (row := by_line.get(line)):
                wanted = "a finite number" if at in numbers else "a value"
                cause = f"expected {wanted}, not {shown(row.cell(at))}: {fault}"
                raise InputError(f"{self.place(row, at)}: {cause}")

        def columns(cells: Collection[tuple[int, int]]) -> str:
            ats = {at for line, at in cells if at in used and line in by_line}
            return quoted(self.header.cells[at] for at in sorted(ats))

        remarks = {
            "read hidden rows like any other: row {}": listed([*map(str, among(by_line, sheet.hidden_rows))]),
            "read hidden columns like any other: {}": quoted(
                self.header.cells[at] for at in among(used, sheet.hidden_columns)
            ),
            "every row of a merged cell has its whole value, in {}": columns(sheet.copies),
            f"the formulas in {{}} may be out of date; if so, {RECALCULATE}": columns(sheet.stale),
        }
        notes = [f"{self.source}: {text.format(which)}" for text, which in remarks.items() if which]
        if sheet.is_opaque and numbers:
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


class Subject(ABC):
    """What a table lists, and how its header is known."""

    things: str

    @abstractmethod
    def is_header(self, row: Row, options: ReadOptions) -> bool: ...

    @abstractmethod
    def check_titles(self, table: Table, options: ReadOptions) -> None:
        """Raises if the rows above the header show that it is none."""

    @abstractmethod
    def no_header(self, row: Row, place: str, unit: str, options: ReadOptions) -> NoHeaderError:
        """The error for a table with no header. `row` is the likeliest to be meant as one."""


class _Keyed(Subject):
    """Edges or nodes. The header names the `keys`, and if it has numbers in it, one of the `figures` too."""

    def __init__(self, things: str, keys: tuple[str, ...], figures: tuple[str, ...], example: str) -> None:
        self.things, self._keys, self._figures = things, keys, figures
        self._add_a_header = f"add a first line that says what each column holds, such as {example}"

    def is_header(self, row: Row, options: ReadOptions) -> bool:
        def names(role: str) -> bool:
            return bool(candidates(row.cells, role, options))

        if not all(map(names, self._keys)) or (self is NODES and all(map(names, ENDS))):
            return False
        # `source,sink,0,5` is an edge.
        return not any(map(is_number, row.cells)) or any(map(names, self._figures))

    def check_titles(self, table: Table, options: ReadOptions) -> None:
        """In a list with no header, an edge from `source` to `sink` would pass for one."""
        names = table.header.cells
        keys = {names[candidates(names, role, options)[0]] for role in self._keys}
        if row := next(
            (row for row in table.titles if not row.hashed and keys.intersection(row.cells)), None
        ):
            cause = f"this {self.things[:-1]} has no header above it"
            raise InputError(f"{table.place(row)}: {cause}; {self._add_a_header}")

    def no_header(self, row: Row, place: str, unit: str, options: ReadOptions) -> NoHeaderError:
        try:
            assign(row.cells, self._keys, options, place)
        except InputError as cause:  # An option names no column.
            return NoHeaderError(cause.message)
        fix = self._add_a_header
        if is_one_column := len(row.cells) == 1 and unit == "line" and self is EDGES:
            text = "part the cells with commas, semicolons or tabs, or name another format with "
            fix = Message(text, Option("format"))
        elif self is EDGES and not any(map(is_number, row.cells)):
            ways = Option("from_column"), " and ", Option("to_column")
            fix = Message(f"if this {unit} is the header, name them with ", *ways)
            if any(map(may_be_interval, row.cells[:1])):
                fix = Message(
                    fix, "; a table of readings goes beside a list of edges, with ", Option("counts")
                )
        wanted = "columns 'from' and 'to'" if self is EDGES else "column 'id' of a table of nodes"
        error = NoHeaderError(f"{place}: no header names the {wanted}; found {quoted(row.cells)}: ", fix)
        error.is_one_column = is_one_column
        return error


EDGES = _Keyed("edges", ENDS, AMOUNTS + MEASURES, "from,to,lower,upper")
NODES = _Keyed("nodes", ("id",), ("supply",), "id,supply,address")


def split_table(text: str, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    """The header is the first row that names the subject's keys, whichever delimiter shows that."""
    delimiters = _DELIMITERS
    if declared := _DECLARED_DELIMITER.match(text):
        delimiters, text = declared[1], "\n" + text[declared.end() :]
    openings = [(row, each) for each in delimiters for row in _opening_rows(text, each, path)]
    headers = [(row, each) for row, each in openings if subject.is_header(row, options)]
    if not headers:
        if not openings:
            next(_rows(text, ",", path), None)  # Raises if a broken quote is the cause.
        raise _no_header([row for row, _ in openings], str(path), "line", options, subject)
    header, delimiter = min(headers, key=lambda found: (found[0].hashed, found[0].line))
    if subject is EDGES:
        refuse_too_many(text, _ROW, str(path), spare=MAX_ROWS_ABOVE_HEADER + 2)
    rows = list(counted(_rows(text, delimiter, path), "rows read"))
    table = _under(header, rows, str(path), delimiter, options, subject)
    return table._replace(ends_mid_line=not text.endswith("\n"))


def table_of(rows: list[Row], source: str, options: ReadOptions, subject: Subject) -> Table:
    """The table among the rows of a sheet."""
    openings = rows[: MAX_ROWS_ABOVE_HEADER + 1]
    if not (headers := [row for row in openings if subject.is_header(row, options)]):
        raise _no_header(openings, source, "row", options, subject)
    return _under(min(headers, key=lambda row: row.hashed), rows, source, "", options, subject)


def trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE).strip()


def _under(
    header: Row, rows: list[Row], source: str, delimiter: str, options: ReadOptions, subject: Subject
) -> Table:
    at = rows.index(header)
    table = Table(source, delimiter, rows[:at], header, rows[at + 1 :])
    subject.check_titles(table, options)
    return table


def _opening_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    # With the wrong delimiter, quotes stand in the wrong places.
    with suppress(InputError):
        yield from islice(_rows(text, delimiter, path), MAX_ROWS_ABOVE_HEADER + 1)


def _no_header(rows: list[Row], source: str, unit: str, options: ReadOptions, subject: Subject) -> InputError:
    def width(row: Row) -> int:
        """All rows of a sheet have as many cells."""
        return len(row.cells) if unit == "line" else sum(map(bool, row.cells))

    if not rows:
        return NoHeaderError(f"{source}: there are no {subject.things}")
    row = max(rows, key=lambda row: (not row.hashed, width(row), -row.line))
    return subject.no_header(row, f"{source}, {unit} {row.line}", unit, options)


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    stop = re.escape(delimiter)
    pad = rf"[^\S\n{stop}]*+"
    cell = re.compile(rf'{pad}(?:"((?:[^"]++|"")*+)"{pad}|(?!")([^\n{stop}]*+))({stop}|\n|\Z)')
    at, line = 0, 1
    while at < len(text):
        row = Row(line, [], text.startswith("#", at))
        end = text.find("\n", at) + 1
        unquoted = end > 0 and '"' not in text[at:end]
        if unquoted:
            row.cells.extend(map(trimmed, text[at:end].split(delimiter)))
            at, line = end, line + 1
        while not unquoted:
            match = cell.match(text, at)
            if match is None:
                raise InputError(
                    f"{path}, line {line}, column {len(row.cells) + 1}: "
                    "a quote opens this cell, but does not close at its end"
                )
            value = match[2] if match[1] is None else match[1].replace('""', '"')
            if "\n" in value and value.count(delimiter) >= value.count("\n") * max(2, len(row.cells)):
                # Two stray quotes, such as ditto marks, make one cell of the rows between them.
                raise InputError(
                    f"{path}, line {line}, column {len(row.cells) + 1}: a quote opens this cell, and seems "
                    "to enclose the next rows; remove the quote, or the line break in the cell"
                )
            row.cells.append(trimmed(value))
            at, line = match.end(), line + match[0].count("\n")
            if match[3] != delimiter:
                break
        if any(row.cells):
            yield row
