"""Reads CSV and TSV edge lists: one edge a row, under a header that names the columns."""

from collections import Counter
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.model.network import listed
from wbagent.model.text import require_decoded
from wblaunch.formats.assembly import Found
from wblaunch.formats.columns import (
    AMOUNTS,
    ENDS,
    EXTRAS,
    assign,
    called,
    describe,
    is_guess,
    not_among,
    plain,
)
from wblaunch.formats.draft import Draft
from wblaunch.formats.figures import read_figures
from wblaunch.formats.intervals import may_be_interval, repeat_notes
from wblaunch.formats.numerals import is_missing, is_number
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import Row, Table, split_table
from wbnetem.fields import shown

_TOTALS = frozenset({"total", "totals", "grandtotal", "sum"})
_KINDS = {"directed": True, "undirected": False}
_YES = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True)
_NO = dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), False)
_OPPOSITE = {word: not truth for word, truth in (_YES | _NO).items()}
_IS_DIRECTED = {
    "directed": _YES | _NO | _KINDS,
    "isdirected": _YES | _NO,
    "undirected": _OPPOSITE,
    "bidirectional": _OPPOSITE,
    "twoway": _OPPOSITE,
}
"""For each name of a column that says whether an edge is directed, what its words mean."""


def read_edge_list(text: str, path: Path, options: ReadOptions, by: str | None = None) -> Found:
    return _EdgeList(split_table(text, path, options), options).read(by, ends_mid_line=text[-1] != "\n")


class _EdgeList:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        self._place = table.place
        self._options = options
        self._draft = Draft(table.source, options)
        self._names = table.header.cells
        self._named_width = max(at for at, name in enumerate(self._names) if name) + 1
        self._positions = assign(self._names, ENDS + AMOUNTS + EXTRAS, options, self._place(table.header))

    def read(self, by: str | None, *, ends_mid_line: bool) -> Found:
        draft = self._draft
        by_at = None if by is None else self._interval_column(by)
        draft.label("column", self._names, self._positions)
        rows = self._edge_rows()
        directions = self._direction_columns(rows)
        others = ["" if at in directions or at == by_at else name for at, name in enumerate(self._names)]
        draft.notes += describe(others, self._positions, self._options)
        self._check_widths(rows, ends_mid_line)
        texts = {role: at for role, at in self._positions.items() if role in (*ENDS, "name")}
        numbers = {role: at for role, at in self._positions.items() if role not in texts}
        columns = {role: [_cell(row, at) or None for row in rows] for role, at in texts.items()}
        columns |= read_figures(self._table, rows, numbers, draft, self._options.decimal)
        intervals = [""] * len(rows) if by_at is None else [self._interval(row, by_at) for row in rows]
        ways = self._directed(rows, directions)
        for row, directed, interval, *cells in zip(rows, ways, intervals, *columns.values(), strict=True):
            self._check_ends(row)
            fields = dict(zip(columns, cells, strict=True))
            draft.add_edge(self._place(row), fields, undirected=not directed, interval=interval)
        for at, name in enumerate(others):
            if may_be_interval(name) and at not in self._positions.values():
                pairs = zip(intervals, map(self._ends, rows), rows, strict=True)
                keyed = [((interval, *ends), _cell(row, at)) for interval, ends, row in pairs]
                draft.notes += repeat_notes(name, keyed, by)
        if "upper" in self._positions and "lanes" in map(plain, self._names):
            draft.notes.append("upper bounds are as written: they were not multiplied by the number of lanes")
        return draft.finish()

    def _interval_column(self, by: str) -> int:
        place = self._place(self._table.header)
        if not (found := called(self._names, by)):
            raise not_among(self._names, Option("by"), by, place)
        if len(found) > 1:
            raise InputError(f"{place}: several columns are called {shown(by)}; rename all but one")
        for role in [role for role, at in self._positions.items() if at == found[0]]:
            if not is_guess(role, self._options):
                raise InputError(f"{place}: ", Option("by"), f" names {shown(by)}, which is '{role}'")
            del self._positions[role]
        return found[0]

    def _interval(self, row: Row, at: int) -> str:
        if not (cell := _cell(row, at)):
            raise InputError(f"{self._place(row, at)}: the cell is blank, so the row is in no interval")
        if not cell.isascii():
            require_decoded(cell, self._place(row, at))
        return cell

    def _edge_rows(self) -> list[Row]:
        """The rows that are left without titles, comments, repeated headers and closing totals."""
        heads = {_cell(row, self._positions["to"]) for row in self._table.rows if not row.hashed}
        rows, skipped = [], [row for row in self._table.titles if not row.hashed]
        for row in self._table.rows:
            if row.cells == self._names:
                skipped.append(row)
            elif not self._is_comment(row, heads):
                rows.append(row)
            elif all(self._ends(row)):
                skipped.append(row)
        if rows and self._is_total(rows[-1], {self._ends(row)[1] for row in rows[:-1]}):
            skipped.append(rows.pop())
        if skipped:
            lines = listed(
                [f"line {row.line} ({shown(next(filter(None, row.cells)))})" for row in skipped], 3
            )
            self._draft.notes.append(f"skipped as a title, comment or total: {lines}")
        return rows

    def _is_comment(self, row: Row, heads: set[str]) -> bool:
        first = row.cells[0]
        if not row.hashed or first in heads:
            return False
        if first.lstrip("#")[:1].strip() and all(self._ends(row)):
            raise InputError(
                f"{self._place(row)}: this may be a comment, or an edge that begins with {shown(first)}; "
                "put a space after the # for a comment, or quotes round the cell for an edge"
            )
        return True

    def _is_total(self, row: Row, heads: set[str]) -> bool:
        label = next(filter(None, row.cells))
        if plain(label) not in _TOTALS or label in heads:
            return False
        if all(self._ends(row)):
            raise InputError(
                f"{self._place(row)}: {shown(label)} may begin an edge or a row of totals; "
                "move an edge higher up, or delete the totals"
            )
        return True

    def _check_ends(self, row: Row) -> None:
        tail, head = self._ends(row)
        if not tail or not head:
            raise InputError(
                f"{self._place(row, self._positions['to' if tail else 'from'])}: the cell is blank; "
                f"if the row with {shown(next(filter(None, row.cells)))} is no edge, begin it with '# '"
            )
        if plain(tail) in ("id", "node", "nodeid") and plain(head) in ("supply", "demand"):
            raise InputError(
                f"{self._place(row)}: a table of nodes begins here, but an edge list holds only edges; "
                "convert the edges, then add the supplies to the network file"
            )

    def _check_widths(self, rows: list[Row], ends_mid_line: bool) -> None:
        by_commas = self._table.delimiter == ","
        widths = Counter(len(row.cells) for row in rows)
        for row in rows:
            width = len(row.cells)
            # Among commas, an unquoted 5,5 shows only as a row that is longer than the others.
            stands_out = by_commas and width > len(self._names) and len(widths) > 1
            unnamed = row.cells[self._named_width :]
            if (
                stands_out
                or any(row.cells[len(self._names) :])
                or (by_commas and any(map(is_number, unnamed)))
            ):
                hint = "; put quotes round a name or number that holds a comma" if by_commas else ""
                raise InputError(
                    f"{self._place(row)}: the row has {width} cells, "
                    f"but the header names {self._named_width} columns{hint}"
                )
        short = [row for row in rows if len(row.cells) < self._named_width]
        if short and ends_mid_line and short == self._table.rows[-1:]:
            raise InputError(
                f"{self._place(short[0])}: the file ends after {len(short[0].cells)} of this row's "
                f"{self._named_width} cells; it may have been cut short"
            )
        if short:
            lines = listed([str(row.line) for row in short])
            self._draft.notes.append(
                f"some rows end early, and their last cells count as blank: line {lines}"
            )

    def _direction_columns(self, rows: list[Row]) -> dict[int, dict[str, bool]]:
        columns = {}
        for at, name in enumerate(map(plain, self._names)):
            if name in _IS_DIRECTED:
                columns[at] = _IS_DIRECTED[name]
            elif name == "type" and any(_cell(row, at).lower() in _KINDS for row in rows):  # As Gephi has it.
                columns[at] = _KINDS
        return columns

    def _directed(self, rows: list[Row], columns: dict[int, dict[str, bool]]) -> list[bool]:
        if not columns or self._options.undirected:
            return [True] * len(rows)
        if len(columns) > 1:
            rivals = " and ".join(shown(self._names[at]) for at in columns)
            raise InputError(f"{self._place(self._table.header)}: {rivals} each give directions; keep one")
        [(at, words)] = columns.items()
        for row in rows:
            if not is_missing(cell := _cell(row, at)) and cell.lower() not in words:
                raise InputError(
                    f"{self._place(row, at)}: expected {listed(list(words), 20)}, not {shown(cell)}"
                )
        if blanks := sum(is_missing(_cell(row, at)) for row in rows):
            self._draft.notes.append(
                f"rows with a blank {shown(self._names[at])} count as directed ({blanks:,})"
            )
        return [words.get(_cell(row, at).lower(), True) for row in rows]

    def _ends(self, row: Row) -> list[str]:
        return [_cell(row, self._positions[role]) for role in ENDS]


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""
