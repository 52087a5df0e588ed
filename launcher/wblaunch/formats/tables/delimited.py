"""Decodes delimited text, and splits it into a header and rows.

The `csv` module either refuses a space after a closing quote, or lets an unclosed quote swallow the rest
of the file. It also forgets which cells were quoted, and that tells a comment from a node named `#1`.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from wbagent.errors import InputError, Message, Option
from wbagent.files.text import UNDECODED, as_text, evident_encoding
from wbagent.model.limits import counted
from wbfields import shown
from wblaunch.formats.schema.attributes import ENDS
from wblaunch.formats.schema.headers import assign
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.subjects import EDGES, MAX_ROWS_ABOVE_HEADER, Subject, header_among, table_under
from wblaunch.formats.tables.table import Row, Table, trimmed

_DELIMITERS = ",\t;|"
_CELL_ENDS = r'[,;|\t\n"]'
_DECLARED_DELIMITER = r'(?i)"?sep=([^\w"\n])"?[,;\t ]*\n'


def text_table(data: bytes, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    text, notes = table_text(data, path, options.encoding)
    return split_table(text, path, options, subject)._replace(notes=notes)


def table_text(data: bytes, path: Path, encoding: str | None) -> tuple[str, list[str]]:
    """A table's text, and a note if its code page was assumed.

    What is not UTF-8 is read as Windows-1252, in which Excel saves CSV in western countries. No other code
    page is tried, since a short file does not show which it is in.
    """
    text = as_text(data, path, encoding)
    if encoding or UNDECODED not in text or evident_encoding(data):
        return text, []
    # A file that has some UTF-8 is UTF-8 with stray bytes, and its names would be garbled.
    if UNDECODED.encode() in data or not text.replace(UNDECODED, "").isascii():
        return text, []
    at = text.index(UNDECODED)
    text = as_text(data.decode("cp1252", "replace").encode(), path)
    name = re.split(_CELL_ENDS, text[max(0, at - 30) : at])[-1] + re.split(_CELL_ENDS, text[at : at + 30])[0]
    note = f"{path} is not UTF-8, so it was read as Windows-1252; if {shown(name)} is wrong, "
    return text, [Message(note, "name the code page with ", Option("encoding"))]


def split_table(text: str, path: Path, options: ReadOptions, subject: Subject = EDGES) -> Table:
    text, header, delimiter = _header(text, path, options, subject)
    rows = list(counted(_rows(text, delimiter, path), "rows read"))
    table = table_under(header, rows, str(path), delimiter, options, subject)
    return table._replace(ends_mid_line=not text.endswith("\n"))


def count_edge_rows(pieces: Iterator[str], path: Path, options: ReadOptions) -> Iterator[int]:
    """A 1 for each row that surely is an edge. It stops at a fault, which is for `split_table` to name."""
    with suppress(InputError, csv.Error):
        opening, header, delimiter = _header(next(pieces, ""), path, options, EDGES)
        tail, head = assign(header.cells, ENDS, options, "").values()
        lines = chain.from_iterable(map(io.StringIO, chain([opening], pieces)))
        name, last = header.cells[tail], max(tail, head)
        for cells in csv.reader(islice(lines, header.line, None), delimiter=delimiter, skipinitialspace=True):
            if len(cells) > last and cells[head] and cells[tail] not in ("", name) and cells[0][:1] != "#":
                yield 1


def _header(text: str, path: Path, options: ReadOptions, subject: Subject) -> tuple[str, Row, str]:
    """It is the first row that names the subject's keys, whichever delimiter shows that.

    With it come that delimiter, and the text without a line that declares it.
    """
    delimiters = _DELIMITERS
    if declared := re.match(_DECLARED_DELIMITER, text):
        delimiters, text = declared[1], "\n" + text[declared.end() :]
    openings = [(row, each) for each in delimiters for row in _opening_rows(text, each, path)]
    if not openings:
        next(_rows(text, ",", path), None)  # Raises if a broken quote is the cause.
    header = header_among([row for row, _ in openings], str(path), "line", options, subject)
    return text, header, next(each for row, each in openings if row is header)


def _opening_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    # With the wrong delimiter, quotes stand in the wrong places.
    with suppress(InputError):
        yield from islice(_rows(text, delimiter, path), MAX_ROWS_ABOVE_HEADER + 1)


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
            if (match := cell.match(text, at)) is None:
                raise _bad_quote(path, line, row, "but does not close at its end")
            value = match[2] if match[1] is None else match[1].replace('""', '"')
            if "\n" in value and value.count(delimiter) >= value.count("\n") * max(2, len(row.cells)):
                # Two stray quotes, such as ditto marks, make one cell of the rows between them.
                fix = "remove the quote, or the line break in the cell"
                raise _bad_quote(path, line, row, f"and seems to enclose the next rows; {fix}")
            row.cells.append(trimmed(value))
            at, line = match.end(), line + match[0].count("\n")
            if match[3] != delimiter:
                break
        if any(row.cells):
            yield row


def _bad_quote(path: Path, line: int, row: Row, cause: str) -> InputError:
    return InputError(f"{path}, line {line}, column {len(row.cells) + 1}: a quote opens this cell, {cause}")
