"""Reads edge lists: tables with one edge a row, under a header that names the columns."""

from dataclasses import replace
from pathlib import Path

from wbagent.errors import InputError, Message, Option
from wbagent.model.limits import counted
from wbagent.model.text import require_decoded
from wblaunch.formats.amounts import read_amounts
from wblaunch.formats.cells import is_error
from wblaunch.formats.columns import (
    AMOUNTS,
    ENDS,
    EXTRAS,
    assign,
    called,
    describe,
    is_guess,
    is_total,
    meter_columns,
    not_among,
    plain,
    unit_columns,
)
from wblaunch.formats.directions import Way, read_directions
from wblaunch.formats.draft import Draft
from wblaunch.formats.figures import Figures
from wblaunch.formats.found import Found
from wblaunch.formats.intervals import may_be_interval, repeat_notes
from wblaunch.formats.nodetable import add_node_table
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import Row, Table
from wbnetem.fields import shown

_SPACES = str.maketrans("\n\t", "  ")


def read_edge_list(table: Table, options: ReadOptions, by: str | None = None) -> Found:
    ends = assign(table.header.cells, ENDS, options, table.place(table.header))
    found = _EdgeList(table.with_second_header(ends.values()), options).read(by)
    return replace(found, column=by, is_table=True)


class _EdgeList:
    """One table of edges, on its way into a draft."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        self._place = table.place
        self._options = options
        self._draft = Draft(table.source, options)
        self._names = table.header.cells
        self._positions = assign(self._names, ENDS + AMOUNTS + EXTRAS, options, self._place(table.header))

    def read(self, by: str | None) -> Found:
        draft, table, options = self._draft, self._table, self._options
        draft.notes += table.notes
        by_at = None if by is None else self._interval_column(by)
        self._find_meter_columns(by_at)
        draft.label("column", self._names, self._positions)
        if options.counts is not None:
            draft.guesses.discard("name")
        rows = self._edge_rows(by_at)
        table.check_widths(rows, draft.notes)
        keys = [self._key(row, by_at) for row in counted(rows, "rows checked")]
        taken = {by_at, *self._positions.values()}
        free = ["" if at in taken else name for at, name in enumerate(self._names)]
        directions = read_directions(table, rows, free, keys, ignore=options.undirected)
        numbers = {role: at for role, at in self._positions.items() if role not in (*ENDS, "name")}
        texts = [
            at for role, at in self._positions.items() if role not in numbers and role not in draft.guesses
        ]
        texts += [*directions.columns, *([] if by_at is None else [by_at])]
        draft.notes += table.check_cells(rows, numbers.values(), texts)
        spent = (by_at, *directions.columns, *unit_columns(free))
        rest = ["" if at in spent else name for at, name in enumerate(self._names)]
        draft.notes += describe(rest, self._positions, options) + directions.notes
        columns = read_amounts(table, rows, numbers, [interval for interval, _, _ in keys], draft, options)
        self._add_edges(rows, keys, directions.ways, columns)
        for at, name in enumerate(free):
            if may_be_interval(name):
                draft.notes += repeat_notes(name, zip(keys, (row.cell(at) for row in rows), strict=True), by)
        if "upper" in self._positions and "lanes" in map(plain, self._names):
            draft.notes.append("upper bounds are as written: they were not multiplied by the number of lanes")
        if options.nodes is not None:
            add_node_table(draft, Path(options.nodes), options)
        return replace(draft.finish(), is_measured="count" in columns and self._has_marks(rows))

    def _has_marks(self, rows: list[Row]) -> bool:
        """Whether any count is filled in, if only to say that there is no reading."""
        return any(row.cell(self._positions["count"]) for row in rows)

    def _find_meter_columns(self, by_at: int | None) -> None:
        names = ["" if at == by_at else name for at, name in enumerate(self._names)]
        found = meter_columns(names, self._positions, self._options, self._draft.notes)
        if "sigma" in found and plain(names[found["sigma"]]) in ("error", "err"):
            # It may also flag faulty readings, or hold differences.
            cells = {row.cell(found["sigma"]) for row in self._table.rows} - {""}
            if cells in ({"0"}, {"0", "1"}) or any(cell.startswith("-") and cell[1:] for cell in cells):
                del found["sigma"]
        self._positions = {
            role: at
            for role in ENDS + AMOUNTS + EXTRAS
            if (at := (self._positions | found).get(role)) is not None
        }

    def _add_edges(
        self, rows: list[Row], keys: list[tuple[str, str, str]], ways: list[Way], columns: dict[str, Figures]
    ) -> None:
        if "name" in self._positions:
            names = (row.cell(self._positions["name"]).translate(_SPACES) for row in rows)
            columns = columns | {"name": [name or None for name in names]}
        roles = (*ENDS, *columns)
        edges = zip(counted(rows, "edges read"), keys, ways, *columns.values(), strict=True)
        for row, (interval, tail, head), way, *cells in edges:
            ends = (head, tail) if way is Way.BACKWARD else (tail, head)
            fields = dict(zip(roles, (*ends, *cells), strict=True))
            self._draft.add_edge(self._place(row), fields, undirected=way is Way.BOTH, interval=interval)

    def _key(self, row: Row, by_at: int | None) -> tuple[str, str, str]:
        """The row's interval, tail and head."""
        tail, head = self._ends(row)
        if not tail or not head:
            outside = Message(
                "if the flow enters or leaves the network here, write a name such as outside and add ",
                Option("open", "outside"),
                "; ",
            )
            raise InputError(
                f"{self._place(row, self._positions['to' if tail else 'from'])}: the cell is blank; ",
                outside if (tail or head) and sum(map(bool, row.cells)) > 1 else "",
                f"if the row with {shown(next(filter(None, row.cells)))} is no edge, begin it with '# '",
            )
        for role, name in (("from", tail), ("to", head)):
            if name[0] in "#E" and is_error(name):
                cause = f"{shown(name)} is what a formula gives when it fails, and not a node"
                raise InputError(f"{self._place(row, self._positions[role])}: {cause}")
        if plain(head) in ("supply", "demand") and plain(tail) in ("id", "node", "nodeid"):
            cause = "a table of nodes begins here; put it in a file of its own, and give that with "
            raise InputError(f"{self._place(row)}: {cause}", Option("nodes"))
        return "" if by_at is None else self._interval(row, by_at), tail, head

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
        if not (cell := row.cell(at)):
            raise InputError(f"{self._place(row, at)}: the cell is blank, so the row is in no interval")
        if not cell.isascii():
            require_decoded(cell, self._place(row, at))
        return cell

    def _edge_rows(self, by_at: int | None) -> list[Row]:
        """The rows that are left without titles, comments, repeated headers and closing totals."""
        heads = {row.cell(self._positions["to"]) for row in self._table.rows if not row.hashed}
        rows, skipped = [], [row for row in self._table.titles if not row.hashed]
        for row in self._table.rows:
            if self._goes_on_from_above(row, by_at):
                continue
            if row.cells == self._names:
                skipped.append(row)
            elif not row.hashed or not self._is_comment(row, heads):
                rows.append(row)
            elif all(self._ends(row)):
                skipped.append(row)
        if rows and self._is_total(rows[-1], rows[:-1]):
            skipped.append(rows.pop())
        self._draft.notes += self._table.skipped_notes(skipped)
        return rows

    def _goes_on_from_above(self, row: Row, by_at: int | None) -> bool:
        """Whether the row is the lower part of an edge whose cells are merged over several rows."""
        if not (copies := self._table.sheet and self._table.sheet.copies):
            return False
        ats = [*self._positions.values(), *([] if by_at is None else [by_at])]
        return all(self._ends(row)) and all((row.line, at) in copies or not row.cell(at) for at in ats)

    def _is_comment(self, row: Row, heads: set[str]) -> bool:
        first = row.cells[0]
        if first in heads:
            return False
        if first.lstrip("#")[:1].strip() and all(self._ends(row)):
            raise InputError(
                f"{self._place(row)}: this may be a comment, or an edge that begins with {shown(first)}; "
                "put a space after the # for a comment, or quotes round the cell for an edge"
            )
        return True

    def _is_total(self, row: Row, above: list[Row]) -> bool:
        label = next(filter(None, row.cells))
        if not is_total(label) or any(self._ends(each)[1] == label for each in above):
            return False
        if all(self._ends(row)):
            raise InputError(
                f"{self._place(row)}: {shown(label)} may begin an edge or a row of totals; "
                "move an edge higher up, or delete the totals"
            )
        return True

    def _ends(self, row: Row) -> tuple[str, str]:
        return row.cell(self._positions["from"]), row.cell(self._positions["to"])
