"""Reads a table of nodes, which gives an edge list its supplies, addresses, positions and open nodes."""

from collections.abc import Collection
from pathlib import Path

from wbagent.errors import InputError, listed
from wbagent.model.likeness import near_miss
from wbagent.model.text import read_unpacked
from wblaunch.formats.assembly import is_zero
from wblaunch.formats.codepage import table_text
from wblaunch.formats.columns import NODE_EXTRAS, assign
from wblaunch.formats.draft import Draft
from wblaunch.formats.figures import read_figures
from wblaunch.formats.graph import GraphNode, add_nodes
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import NODES, Table, split_table
from wblaunch.formats.workbook import is_workbook, workbook_table
from wbnetem.fields import shown

_ROLES = ("id", "supply", "address", *NODE_EXTRAS)
_FIGURES = ("supply", "x", "y")


def add_node_table(draft: Draft, path: Path, options: ReadOptions) -> None:
    """Comes after the edges. The table need not list every node that they name, and may list others."""
    options = ReadOptions(
        encoding=options.encoding, decimal=options.decimal, supply_column=options.supply_column
    )
    table = _table(path, options)
    names = table.header.cells
    positions = assign(names, _ROLES, options, table.place(table.header))
    draft.notes += table.notes
    draft.label("column", names, positions)
    rows = [row for row in table.rows if row.cells != names and not row.cells[0].startswith("# ")]
    table.check_widths(rows, draft.notes)
    numbers = {role: at for role, at in positions.items() if role in _FIGURES}
    columns = {role: [row.cell(at) or None for row in rows] for role, at in positions.items()}
    columns |= dict.fromkeys(numbers, [None] * len(rows))
    columns |= read_figures(table, rows, numbers, draft, options.decimal)
    ends = draft.ends()
    nodes, idle = [], []
    for row, *cells in zip(rows, *columns.values(), strict=True):
        fields: dict[str, object] = dict(zip(columns, cells, strict=True))
        if not (name := draft.spelling(row.cell(positions["id"]), table.place(row))):
            raise InputError(f"{table.place(row, positions['id'])}: the cell is blank")
        if name in ends:
            nodes.append(GraphNode(table.place(row), name, fields))
        elif is_zero(fields, "supply"):
            idle.append(name)
        else:
            cause = f"node {shown(name)} has a supply, but no edge names it{near_miss(name, ends)}"
            raise InputError(f"{table.place(row)}: {cause}")
    add_nodes(draft, nodes, names, positions)
    if idle:
        draft.notes.append(f"left out the nodes of {path} that have no edge: {listed(idle)}")
    _add_unlisted(draft, ends, {node.name for node in nodes}, path)


def _table(path: Path, options: ReadOptions) -> Table:
    data = read_unpacked(path)
    if is_workbook(data):
        return workbook_table(data, path, options, NODES)
    text, notes = table_text(data, path, options.encoding)
    return split_table(text, path, options, NODES)._replace(notes=notes)


def _add_unlisted(draft: Draft, ends: dict[str, str], known: Collection[str], path: Path) -> None:
    unlisted = [name for name in ends if name not in known]
    for name in unlisted:
        draft.add_node(ends[name], name)
    if unlisted:
        draft.notes.append(f"these nodes are not in {path}, and have no supply: {listed(unlisted)}")
