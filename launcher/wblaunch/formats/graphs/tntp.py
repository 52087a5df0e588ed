"""Reads the `_net.tntp` files of the Transportation Networks for Research collection."""

import re
from pathlib import Path

from wbagent.errors import InputError, Message, Option
from wbagent.model.limits import counted
from wblaunch.formats.cells.grid import Grid, Link, Listing, Nodes
from wblaunch.formats.graphs.numbered import (
    check_edge_count,
    grid_of,
    parse_count,
    placed_lines,
    unused_nodes,
)
from wblaunch.formats.schema.attributes import ENDS, OF_EDGES
from wblaunch.formats.schema.headers import assign, candidates, is_guess
from wblaunch.formats.schema.hints import cost_hint, count_hint
from wblaunch.formats.schema.options import ReadOptions

_METADATA = re.compile(r"<([^>]*)>\s*([^\s~]*)")
_STANDARD_COLUMNS = ["init_node", "term_node", "capacity", "length", "free_flow_time"]


def read_tntp(text: str, path: Path, options: ReadOptions) -> Listing:
    counts: dict[str, tuple[str, int]] = {}
    links: list[tuple[str, str]] = []
    remarks: list[tuple[str, str]] = []
    for place, line in placed_lines(text, path):
        if match := _METADATA.match(line):
            if (key := match[1].upper()) in ("NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE"):
                counts[key] = (place, parse_count(match[2], "a whole number", place))
        elif not line.startswith("~"):
            links.append((place, line))
        elif not links:
            remarks.append((place, line[1:].strip()))
    if "NUMBER OF LINKS" not in counts:
        raise InputError(f"{path}: there is no <NUMBER OF LINKS>; of the TNTP files, give the one named _net")
    place, promised = counts["NUMBER OF LINKS"]
    check_edge_count(promised, len(links), place)

    headers = [(place, _cells(line)) for place, line in remarks if _is_header(line, links, options)]
    names_place, names = headers[-1] if headers else (str(path), _STANDARD_COLUMNS)
    asked_for = [key for key in OF_EDGES if not is_guess(key, options)]
    positions = assign(names, (*ENDS, *asked_for), options, names_place)
    rows = _rows(links, len(names), max(positions.values()) + 1)
    ends = [positions.pop(key) for key in ENDS]
    pairs = [[parse_count(cells[at], "a node number", place) for at in ends] for place, cells in rows]
    nodes = [str(number) for number in sorted({number for pair in pairs for number in pair})]
    edges = grid_of(path, names, rows, positions, "column")
    notes = cost_hint(names, positions, options) + count_hint(names, options) + _capacity_notes(edges)
    if "NUMBER OF NODES" in counts:
        place, promised = counts["NUMBER OF NODES"]
        if len(nodes) > promised:
            raise InputError(
                f"{place}: this line announces {promised:,} nodes, but the links name {len(nodes):,}"
            )
        notes += unused_nodes(promised, len(nodes))
    if "FIRST THRU NODE" in counts and counts["FIRST THRU NODE"][1] > 1:
        notes.append("<FIRST THRU NODE> is not enforced: flow may pass through zones")
    of_nodes = grid_of(path, [], [(str(path), [])] * len(nodes), {})
    return Listing([Link(str(tail), str(head)) for tail, head in pairs], edges, Nodes(nodes, of_nodes), notes)


def _is_header(remark: str, links: list[tuple[str, str]], options: ReadOptions) -> bool:
    """Without tabs, a remark may be prose, or hold names of two words. Then it does not fit the links."""
    names = _cells(remark)
    if "\t" in remark:
        return all(candidates(names, key, options) for key in ENDS)
    fits = all(len(names) == len(_cells(line)) for _, line in links[:1])
    return fits and all(candidates(names, key, options) for key in (*ENDS, "upper"))


def _rows(links: list[tuple[str, str]], named: int, needed: int) -> list[tuple[str, list[str]]]:
    """Each link's place and fields."""
    rows, width = [], 0
    for place, line in counted(links, "edges read"):
        # A blank between tabs is an empty field if that fills the header's columns, and padding if not.
        cells = _cells(line)
        if len(cells) != named:
            cells = line.removesuffix(";").split()
        width = width or max(len(cells), needed)
        if len(cells) != width:
            raise InputError(f"{place}: expected {width} fields, not {len(cells)}")
        if links[0][1].endswith(";") and not line.endswith(";"):
            raise InputError(f"{place}: the closing ';' is missing; the file may have been cut short")
        rows.append((place, cells + [""] * (named - width)))
    return rows


def _capacity_notes(edges: Grid) -> list[str]:
    if "upper" not in edges.positions:
        text = "found no capacities, so no edge has an upper bound; "
        return [Message(text, Option("upper_column"), " can name them")]
    capacities = edges.cells(edges.positions["upper"])
    if len(capacities) < 2 or not all(re.fullmatch(r"1(\.0*)?", each) for each in capacities):
        return []
    text = "every capacity is 1, which in TNTP files is a placeholder and lets hardly any flow through; "
    return [Message(text, Option("upper_column", "''"), " reads the file without them")]


def _cells(line: str) -> list[str]:
    line = line.removesuffix(";").strip()
    return [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split()
