"""Tables of nodes, which give an edge list what is known of its nodes, such as supplies and owners."""

from wblaunch.formats.cells.grid import Nodes
from wblaunch.formats.schema.attributes import OF_NODES
from wblaunch.formats.schema.headers import assign, guesses
from wblaunch.formats.schema.hints import node_notes
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.table import Table


def list_nodes(table: Table, options: ReadOptions, notes: list[str]) -> Nodes:
    ids_at = assign(table.header.cells, ["id"], options, table.place(table.header))
    table = table.with_second_header(ids_at.values())
    names = table.header.cells
    positions = assign(names, ("id", *OF_NODES), options, table.place(table.header))
    rows = table.listed_rows([positions["id"]], positions.values(), notes)
    notes += node_notes(names, positions, options)
    ids = [row.cell(positions["id"]) for row in rows]
    return Nodes(ids, table.grid(rows, positions, guesses(positions, options)))
