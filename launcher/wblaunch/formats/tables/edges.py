"""Edge lists: tables with one edge a row, under a header that names the columns."""

from collections.abc import Collection

from wbagent.errors import InputError, Message, Option
from wbagent.files.text import require_decoded
from wbagent.model.limits import counted
from wbfields import shown
from wblaunch.formats.cells.grid import Link, Listing
from wblaunch.formats.cells.notation import is_error
from wblaunch.formats.schema.attributes import ENDS, OF_EDGES
from wblaunch.formats.schema.headers import (
    assign,
    called,
    guesses,
    is_guess,
    is_total,
    may_be_interval,
    meter_columns,
    not_among,
    plain,
)
from wblaunch.formats.schema.hints import edge_notes, repeat_notes
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.directions import Way, read_directions
from wblaunch.formats.tables.table import Row, Table


def list_edges(table: Table, options: ReadOptions, by: str | None = None) -> Listing:
    ends = assign(table.header.cells, ENDS, options, table.place(table.header))
    return _EdgeList(table.with_second_header(ends.values()), options, by).listing()


class _EdgeList:
    def __init__(self, table: Table, options: ReadOptions, by: str | None) -> None:
        self._table = table
        self._place = table.place
        self._options = options
        self._notes = list(table.notes)
        self._names = table.header.cells
        self._positions = assign(self._names, ENDS + OF_EDGES, options, self._place(table.header))
        self._by = by
        self._by_at = None if by is None else self._interval_column(by)
        self._positions |= self._meter_columns()
        self._taken = {at for at in (*self._positions.values(), self._by_at) if at is not None}

    def listing(self) -> Listing:
        table, options, notes = self._table, self._options, self._notes
        rows = self._edge_rows()
        table.check_widths(rows, notes)
        keys = [self._key(row) for row in counted(rows, "rows checked")]
        free = self._names_without(self._taken)
        directions = read_directions(table, rows, free, keys, ignore=options.undirected)
        notes += table.unseen_notes(rows, {*self._taken, *directions.columns})
        rest = self._names_without({self._by_at, *directions.columns})
        notes += edge_notes(rest, self._positions, options) + directions.notes
        for at, name in enumerate(free):
            if may_be_interval(name):
                notes += repeat_notes(name, zip(keys, (row.cell(at) for row in rows), strict=True), self._by)
        if "upper" in self._positions and "lanes" in map(plain, self._names):
            notes.append("upper bounds are as written: they were not multiplied by the number of lanes")
        links = [
            Link(head, tail, False, interval)
            if way is Way.BACKWARD
            else Link(tail, head, way is Way.BOTH, interval)
            for (interval, tail, head), way in zip(keys, directions.ways, strict=True)
        ]
        positions = {key: self._positions[key] for key in OF_EDGES if key in self._positions}
        return Listing(links, table.grid(rows, positions, guesses(positions, options)), None, notes)

    def _names_without(self, ats: Collection[int | None]) -> list[str]:
        return ["" if at in ats else name for at, name in enumerate(self._names)]

    def _meter_columns(self) -> dict[str, int]:
        names = self._names_without([self._by_at])
        found = meter_columns(names, self._positions, self._options, self._notes)
        if "sigma" in found and plain(names[found["sigma"]]) in ("error", "err"):
            # It may also flag faulty readings, or hold differences.
            cells = {row.cell(found["sigma"]) for row in self._table.rows} - {""}
            if cells in ({"0"}, {"0", "1"}) or any(cell.startswith("-") and cell[1:] for cell in cells):
                del found["sigma"]
        return found

    def _key(self, row: Row) -> tuple[str, str, str]:
        """The row's interval, tail and head."""
        tail = self._table.text(row, self._positions["from"])
        head = self._table.text(row, self._positions["to"])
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
        for key, name in (("from", tail), ("to", head)):
            if (name[0] == "#" or ":" in name) and is_error(name):
                cause = f"{shown(name)} is what a formula gives when it fails, and not a node"
                raise InputError(f"{self._place(row, self._positions[key])}: {cause}")
        if plain(head) in ("supply", "demand") and plain(tail) in ("id", "node", "nodeid"):
            cause = "a table of nodes begins here; put it in a file of its own, and give that with "
            raise InputError(f"{self._place(row)}: {cause}", Option("nodes"))
        return "" if self._by_at is None else self._interval(row, self._by_at), tail, head

    def _interval_column(self, by: str) -> int:
        place = self._place(self._table.header)
        if not (found := called(self._names, by)):
            raise not_among(self._names, Option("by"), by, place)
        if len(found) > 1:
            raise InputError(f"{place}: several columns are called {shown(by)}; rename all but one")
        for key in [key for key, at in self._positions.items() if at == found[0]]:
            if not is_guess(key, self._options):
                raise InputError(f"{place}: ", Option("by"), f" names {shown(by)}, which is '{key}'")
            del self._positions[key]
        return found[0]

    def _interval(self, row: Row, at: int) -> str:
        if not (cell := self._table.text(row, at)):
            raise InputError(f"{self._place(row, at)}: the cell is blank, so the row is in no interval")
        if not cell.isascii():
            require_decoded(cell, self._place(row, at))
        return cell

    def _edge_rows(self) -> list[Row]:
        """The rows that are left without titles, comments, repeated headers and closing totals."""
        heads = {row.cell(self._positions["to"]) for row in self._table.rows if not row.hashed}
        rows, skipped = [], [row for row in self._table.titles if not row.hashed]
        for row in self._table.rows:
            if self._goes_on_from_above(row):
                continue
            if row.cells == self._names:
                skipped.append(row)
            elif not row.hashed or not self._is_comment(row, heads):
                rows.append(row)
            elif all(self._ends(row)):
                skipped.append(row)
        if rows and self._is_total(rows[-1], rows[:-1]):
            skipped.append(rows.pop())
        self._notes += self._table.skipped_notes(skipped)
        return rows

    def _goes_on_from_above(self, row: Row) -> bool:
        """Whether the row is the lower part of an edge whose cells are merged over several rows."""
        if not (copies := self._table.sheet and self._table.sheet.copies):
            return False
        return all(self._ends(row)) and all(
            (row.line, at) in copies or not row.cell(at) for at in self._taken
        )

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
