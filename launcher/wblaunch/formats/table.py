"""Splits delimited text into a header and rows.

The `csv` module either refuses a space after a closing quote, or lets an unclosed quote swallow the rest
of the file. It also forgets which cells were quoted, and that tells a comment from a node named `#1`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError
from wblaunch.formats.columns import AMOUNTS, ENDS, assign, candidates, quoted
from wblaunch.formats.numerals import is_number
from wblaunch.formats.options import ReadOptions
from wbnetem.fields import shown

MAX_ROWS_ABOVE_HEADER = 100

_ADD_A_HEADER = "add a first line that says what each column holds, such as from,to,lower,upper"
_DELIMITERS = ",\t;|"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    hashed: bool
    """Whether the line begins with `#`, as a comment does."""


class Table(NamedTuple):
    source: str
    delimiter: str
    titles: list[Row]
    header: Row
    rows: list[Row]
    """The rows under the header, without the empty ones."""

    def place(self, row: Row, at: int | None = None) -> str:
        column = "" if at is None else f", column {shown(self.header.cells[at])}"
        return f"{self.source}, line {row.line}{column}"


def split_table(text: str, path: Path, options: ReadOptions) -> Table:
    """The header is the first row that names both ends of an edge, whichever delimiter shows that."""
    delimiters = _DELIMITERS
    if declared := _DECLARED_DELIMITER.match(text):
        delimiters, text = declared[1], "\n" + text[declared.end() :]
    openings = [(row, each) for each in delimiters for row in _opening_rows(text, each, path)]
    headers = [(row, each) for row, each in openings if _is_header(row, options)]
    if not headers:
        raise _no_header(openings, text, path, options)
    header, delimiter = min(headers, key=lambda found: (found[0].hashed, found[0].line))
    rows = list(_rows(text, delimiter, path))
    at = rows.index(header)
    ends = {header.cells[candidates(header.cells, role, options)[0]] for role in ENDS}
    # In a list with no header, an edge from `source` to `sink` would pass for one.
    if edge := next((row for row in rows[:at] if not row.hashed and ends.intersection(row.cells)), None):
        raise InputError(f"{path}, line {edge.line}: this edge has no header above it; {_ADD_A_HEADER}")
    return Table(str(path), delimiter, rows[:at], header, rows[at + 1 :])


def _opening_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    # With the wrong delimiter, quotes stand in the wrong places.
    with suppress(InputError):
        yield from islice(_rows(text, delimiter, path), MAX_ROWS_ABOVE_HEADER + 1)


def _is_header(row: Row, options: ReadOptions) -> bool:
    if not all(candidates(row.cells, role, options) for role in ENDS):
        return False
    # `source,sink,0,5` is an edge.
    return not any(map(is_number, row.cells)) or any(candidates(row.cells, role, options) for role in AMOUNTS)


def _no_header(openings: list[tuple[Row, str]], text: str, path: Path, options: ReadOptions) -> InputError:
    if not openings:
        next(_rows(text, ",", path), None)  # Raises if a broken quote is the cause.
        return InputError(f"{path}: there are no edges")
    row, _ = max(openings, key=lambda found: (not found[0].hashed, len(found[0].cells), -found[0].line))
    place = f"{path}, line {row.line}"
    assign(row.cells, ENDS, options, place)  # Raises if an option that names no column is the cause.
    if len(row.cells) == 1:
        fix = "part the cells with commas, semicolons or tabs, or name another format with --format"
    elif any(map(is_number, row.cells)):
        fix = _ADD_A_HEADER
    else:
        fix = "if this line is the header, name them with --from-column and --to-column"
    return InputError(
        f"{place}: no header names the columns 'from' and 'to'; found {quoted(row.cells)}: {fix}"
    )


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    stop = re.escape(delimiter)
    pad = rf"[^\S\n{stop}]*+"
    cell = re.compile(rf'{pad}(?:"((?:[^"]++|"")*+)"{pad}|(?!")([^\n{stop}]*+))({stop}|\n|\Z)')
    at, line = 0, 1
    while at < len(text):
        row = Row(line, [], text.startswith("#", at))
        while True:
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
            row.cells.append(value.strip().strip(_INVISIBLE).strip())
            at, line = match.end(), line + match[0].count("\n")
            if match[3] != delimiter:
                break
        if any(row.cells):
            yield row
