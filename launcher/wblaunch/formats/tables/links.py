"""Tables of one-way links, which say who can send to whom."""

from wblaunch.formats.schema.attributes import ENDS
from wblaunch.formats.schema.headers import assign, quoted
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.table import Table


def list_links(table: Table) -> tuple[list[dict[str, str]], list[str], list[str]]:
    """The links, as a network file lists them, the place of each, and notes."""
    names, notes = table.header.cells, list[str]()
    positions = assign(names, ENDS, ReadOptions(), table.place(table.header))
    rows = table.listed_rows(positions.values(), positions.values(), notes)
    if unused := [name for at, name in enumerate(names) if name and at not in positions.values()]:
        notes.append(f"{table.source}: each row is a link that works one way; not used: {quoted(unused)}")
    links = [{key: row.cell(at) for key, at in positions.items()} for row in rows]
    return links, [table.place(row) for row in rows], notes
