"""Splits delimited text into a header and rows.

The `csv` module either refuses a space after a closing quote, or lets an unclosed quote swallow the rest
of the file. It also forgets which cells were quoted, and that tells a comment from a node named `#1`.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.limits import counted, refuse_too_many
from wblaunch.formats.columns import AMOUNTS, ENDS, MEASURES, assign, candidates, quoted
from wblaunch.formats.numerals import is_number
from wblaunch.formats.options import ReadOptions
from wbnetem.fields import shown

MAX_ROWS_ABOVE_HEADER = 100

_DELIMITERS = ",\t;|"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_ROW = r'^(?!#)[^\w\n]*+(\w)(?:[^"\n]++|"(?:[^"]*+"(?=[,;|\t\n"]))?)*+'
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)


class Subject(NamedTuple):
    """What a table lists."""

    things: str
    keys: tuple[str, ...]
    """The roles that its header must name."""
    figures: tuple[str, ...]
    """Roles that tell a header from a row that has numbers in it."""
    example: str


EDGES = Subject("edges", ENDS, AMOUNTS + MEASURES, "from,to,lower,upper")
NODES = Subject("nodes", ("id",), ("supply",), "id,supply,address")


class NoHeaderError(InputError):
    is_one_column = False


class Row(NamedTuple):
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

    def place(self, row: Row, at: int | None = None) -> str:
        column = "" if at is None else f", column {shown(self.header.cells[at])}"
        return f"{self.source}, {self.unit} {row.line}{column}"

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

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


def split_table(text: str, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    """The header is the first row that names the subject's keys, whichever delimiter shows that."""
    delimiters = _DELIMITERS
    if declared := _DECLARED_DELIMITER.match(text):
        delimiters, text = declared[1], "\n" + text[declared.end() :]
    openings = [(row, each) for each in delimiters for row in _opening_rows(text, each, path)]
    headers = [(row, each) for row, each in openings if _is_header(row, options, subject)]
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
    if not (headers := [row for row in openings if _is_header(row, options, subject)]):
        raise _no_header(openings, source, "row", options, subject)
    return _under(min(headers, key=lambda row: row.hashed), rows, source, "", options, subject)


def trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE).strip()


def _under(
    header: Row, rows: list[Row], source: str, delimiter: str, options: ReadOptions, subject: Subject
) -> Table:
    at = rows.index(header)
    table = Table(source, delimiter, rows[:at], header, rows[at + 1 :])
    keys = {header.cells[candidates(header.cells, role, options)[0]] for role in subject.keys}
    # In a list with no header, an edge from `source` to `sink` would pass for one.
    if edge := next((row for row in rows[:at] if not row.hashed and keys.intersection(row.cells)), None):
        cause = f"this {subject.things[:-1]} has no header above it"
        raise InputError(f"{table.place(edge)}: {cause}; {_add_a_header(subject)}")
    return table


def _opening_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    # With the wrong delimiter, quotes stand in the wrong places.
    with suppress(InputError):
        yield from islice(_rows(text, delimiter, path), MAX_ROWS_ABOVE_HEADER + 1)


def _is_header(row: Row, options: ReadOptions, subject: Subject) -> bool:
    def names(role: str) -> bool:
        return bool(candidates(row.cells, role, options))

    if not all(map(names, subject.keys)) or (subject is NODES and all(map(names, ENDS))):
        return False
    # `source,sink,0,5` is an edge.
    return not any(map(is_number, row.cells)) or any(map(names, subject.figures))


def _no_header(rows: list[Row], source: str, unit: str, options: ReadOptions, subject: Subject) -> InputError:
    if not rows:
        return NoHeaderError(f"{source}: there are no {subject.things}")
    row = max(rows, key=lambda row: (not row.hashed, len(row.cells), -row.line))
    place = f"{source}, {unit} {row.line}"
    try:
        assign(row.cells, subject.keys, options, place)
    except InputError as cause:  # An option names no column.
        return NoHeaderError(cause.message)
    fix: str = _add_a_header(subject)
    if is_one_column := len(row.cells) == 1 and unit == "line" and subject is EDGES:
        fix = Message(
            "part the cells with commas, semicolons or tabs, or name another format with ", Option("format")
        )
    elif subject is EDGES and not any(map(is_number, row.cells)):
        ways = Option("from_column"), " and ", Option("to_column")
        fix = Message(f"if this {unit} is the header, name them with ", *ways)
    wanted = "columns 'from' and 'to'" if subject is EDGES else "column 'id' of a table of nodes"
    error = NoHeaderError(f"{place}: no header names the {wanted}; found {quoted(row.cells)}: ", fix)
    error.is_one_column = is_one_column
    return error


def _add_a_header(subject: Subject) -> str:
    return f"add a first line that says what each column holds, such as {subject.example}"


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
