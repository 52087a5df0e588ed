"""Tables of one-way links, which say who can send to whom."""

from wbagent.errors import InputError
from wblaunch.formats.schema.attributes import ENDS
from wblaunch.formats.schema.headers import assign, quoted
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.table import Table


def list_links(table: Table, notes: list[str]) -> tuple[list[dict[str, str]], list[str]]:
    """The links, as a network file lists them, and the place of each."""
    names = table.header.cells
    positions = assign(names, ENDS, ReadOptions(), table.place(table.header))
    rows = [row for row in table.rows if row.cells != names and not row.cells[0].startswith("# ")]
    notes += table.notes
    table.check_widths(rows, notes)
    notes += table.unseen_notes(rows, positions.values())
    if unused := [name for at, name in enumerate(names) if name and at not in positions.values()]:
        notes.append(f"{table.source}: each row is a link that works one way; not used: {quoted(unused)}")
    for row in rows:
        for at in positions.values():
            if not table.text(row, at):
                raise InputError(f"{table.place(row, at)}: the cell is blank")
    links = [{key: row.cell(at) for key, at in positions.items()} for row in rows]
    return links, [table.place(row) for row in rows]
