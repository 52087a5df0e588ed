"""Reads CSV and TSV edge lists: one edge a row, under a header that names the columns."""

from collections import Counter
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import listed
from wblaunch.formats.columns import AMOUNTS, ENDS, assign, describe, is_cost, plain
from wblaunch.formats.draft import Draft
from wblaunch.formats.numerals import infer_decimal, is_missing, is_number, standard
from wblaunch.formats.options import Loaded, ReadOptions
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


def read_edge_list(text: str, path: Path, options: ReadOptions) -> Loaded:
    return _EdgeList(split_table(text, path, options), path, options).read(ends_mid_line=text[-1] != "\n")


class _EdgeList:
    def __init__(self, table: Table, path: Path, options: ReadOptions) -> None:
        self._table = table
        self._path = path
        self._options = options
        self._draft = Draft(str(path), options)
        self._names = table.header.cells
        self._named_width = max(at for at, name in enumerate(self._names) if name) + 1
        self._positions = assign(self._names, ENDS + AMOUNTS, options, self._place(table.header))

    def read(self, *, ends_mid_line: bool) -> Loaded:
        draft = self._draft
        draft.labels = {role: f"column {shown(self._names[at])}" for role, at in self._positions.items()}
        rows = self._edge_rows()
        directions = self._direction_columns(rows)
        others = ["" if at in directions else name for at, name in enumerate(self._names)]
        draft.notes += describe(others, self._positions)
        self._check_widths(rows, ends_mid_line)
        decimal = self._options.decimal or self._decimal(rows)
        costs = [at for at, name in enumerate(self._names) if is_cost(name)]
        for row, directed in zip(rows, self._directed(rows, directions), strict=True):
            self._check_ends(row)
            fields = {role: self._field(row, role, decimal) for role in self._positions}
            draft.add_edge(self._place(row), fields, undirected=not directed)
            for at in costs:
                draft.saw_cost(None if is_missing(_cell(row, at)) else row.cells[at])
        if "upper" in self._positions and "lanes" in map(plain, self._names):
            draft.notes.append("upper bounds are as written: they were not multiplied by the number of lanes")
        return draft.finish()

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

    def _decimal(self, rows: list[Row]) -> str:
        cells = (
            (self._place(row, at), _cell(row, at))
            for row in rows
            for role, at in self._positions.items()
            if role in AMOUNTS and not _cell(row, at).isdigit()
        )
        decimal, notes = infer_decimal(cells, self._table.delimiter)
        self._draft.notes += notes
        return decimal

    def _field(self, row: Row, role: str, decimal: str) -> str | None:
        at = self._positions[role]
        cell = _cell(row, at)
        if role in ENDS:
            return cell
        if is_missing(cell):
            if cell and (note := f"{shown(cell)} counts as a blank") not in self._draft.notes:
                self._draft.notes.append(note)
            return None
        number = standard(cell, decimal)
        if number is None and is_number(cell):
            raise InputError(f"{self._place(row, at)}: {shown(cell)} is no number with --decimal {decimal}")
        return number or cell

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

    def _place(self, row: Row, at: int | None = None) -> str:
        return f"{self._path}, line {row.line}" + ("" if at is None else f", column {shown(self._names[at])}")


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""
