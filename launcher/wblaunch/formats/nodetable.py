"""Reads a table of nodes, which gives an edge list its supplies, addresses, positions and open nodes."""

from collections.abc import Collection, Mapping
from pathlib import Path

from wbagent.errors import InputError, listed
from wbagent.model.similar_ids import near_miss
from wblaunch.formats.cells import is_mark
from wblaunch.formats.columns import NODE_EXTRAS, assign, unit_columns
from wblaunch.formats.counts import check_units
from wblaunch.formats.draft import Draft
from wblaunch.formats.figures import Column, Figures, read_figures
from wblaunch.formats.found import is_zero
from wblaunch.formats.graph import GraphNode, add_nodes
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import NODES, Row, Table
from wblaunch.formats.units import is_unit, split_header
from wblaunch.formats.workbook import read_table
from wbnetem.fields import shown

_ROLES = ("id", "supply", "address", *NODE_EXTRAS)
_FIGURES = ("supply", "x", "y")
_YES_OR_NO = frozenset(["yes", "no", "y", "n", "true", "false", "t", "f", "on", "off", "1", "0"])


def add_node_table(draft: Draft, path: Path, options: ReadOptions) -> None:
    """Comes after the edges. The table need not list every node that they name, and may list others."""
    options = ReadOptions(
        encoding=options.encoding, decimal=options.decimal, supply_column=options.supply_column
    )
    table = read_table(path, options, NODES)
    table = table.with_second_header(
        assign(table.header.cells, ["id"], options, table.place(table.header)).values()
    )
    names = table.header.cells
    positions = assign(names, _ROLES, options, table.place(table.header))
    draft.notes += table.notes
    draft.label("column", names, positions)
    rows = [row for row in table.rows if row.cells != names and not row.cells[0].startswith("# ")]
    table.check_widths(rows, draft.notes)
    numbers, texts = (
        [positions[role] for role in roles if role in positions] for roles in (["supply"], ["id", "open"])
    )
    draft.notes += table.check_cells(rows, numbers, texts)
    columns = {role: [row.cell(at) or None for row in rows] for role, at in positions.items()}
    columns |= {role: [None] * len(rows) for role in _FIGURES if role in positions}
    columns |= _figures(table, rows, positions, draft, options.decimal)
    if "open" in columns:
        cells = [cell.lower() for cell in columns["open"] if cell and not is_mark(cell)]
        if cells and 2 * sum(cell in _YES_OR_NO for cell in cells) >= len(cells):
            draft.guesses.discard("open")  # One bad cell must not close every node.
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


def _figures(
    table: Table, rows: list[Row], positions: Mapping[str, int], draft: Draft, decimal: str | None
) -> dict[str, Figures]:
    """The supplies, and the positions if they can be read."""
    ats = {role: at for role, at in positions.items() if role in _FIGURES}
    columns = {role: Column.of(at, (row.cell(at) for row in rows), role) for role, at in ats.items()}
    supplies = {role: column for role, column in columns.items() if role == "supply"}
    for column in supplies.values():
        _check_units(table, rows, column, draft)
    figures = read_figures(table, rows, supplies, decimal, draft.notes)
    try:
        return read_figures(table, rows, columns, decimal, draft.notes, draft.guesses)
    except InputError as error:
        draft.give_up("x" if "x" in columns else "y", error)
        return figures


def _check_units(table: Table, rows: list[Row], supplies: Column, draft: Draft) -> None:
    names, columns = table.header.cells, [supplies]
    draft.units.add(split_header(names[supplies.at])[1], table.place(table.header, supplies.at))
    for at in unit_columns(names):
        stated = zip(rows, supplies.cells, strict=True)
        units = [row.cell(at) if cell and is_unit(row.cell(at)) else "" for row, cell in stated]
        columns.append(Column(at, units, units))
    check_units(draft.units, table, rows, columns, [""] * len(rows))


def _add_unlisted(draft: Draft, ends: dict[str, str], known: Collection[str], path: Path) -> None:
    unlisted = [name for name in ends if name not in known]
    for name in unlisted:
        draft.add_node(ends[name], name)
    if unlisted:
        draft.notes.append(f"these nodes are not in {path}, and have no supply: {listed(unlisted)}")
