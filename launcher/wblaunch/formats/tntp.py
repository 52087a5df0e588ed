"""Reads the `_net.tntp` files of the Transportation Networks for Research collection."""

import re
from pathlib import Path

from wbagent.errors import InputError, Message, Option
from wbagent.model.limits import counted
from wblaunch.formats.columns import ENDS, EXTRAS, assign, candidates, cost_hint, count_hint, is_guess
from wblaunch.formats.draft import Draft
from wblaunch.formats.found import Found
from wblaunch.formats.numbered import check_edge_count, parse_count, placed_lines, unused_nodes
from wblaunch.formats.options import ReadOptions

_METADATA = re.compile(r"<([^>]*)>\s*([^\s~]*)")
_STANDARD_COLUMNS = ["init_node", "term_node", "capacity", "length", "free_flow_time"]


def read_tntp(text: str, path: Path, options: ReadOptions) -> Found:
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

    draft = Draft(str(path), options)
    headers = [(place, _cells(line)) for place, line in remarks if _is_header(line, links, options)]
    names_place, names = headers[-1] if headers else (str(path), _STANDARD_COLUMNS)
    asked_for = [role for role in EXTRAS if not is_guess(role, options)]
    positions = assign(names, (*ENDS, "lower", "upper", *asked_for), options, names_place)
    draft.notes += cost_hint(names, options) + count_hint(names, options)
    nodes = _add_links(draft, links, names, positions)
    for number in sorted(nodes):
        draft.add_node(str(path), str(number))
    if "NUMBER OF NODES" in counts:
        place, promised = counts["NUMBER OF NODES"]
        if len(nodes) > promised:
            raise InputError(
                f"{place}: this line announces {promised:,} nodes, but the links name {len(nodes):,}"
            )
        draft.notes += unused_nodes(promised, len(nodes))
    if "FIRST THRU NODE" in counts and counts["FIRST THRU NODE"][1] > 1:
        draft.notes.append("<FIRST THRU NODE> is not enforced: flow may pass through zones")
    return draft.finish()


def _is_header(remark: str, links: list[tuple[str, str]], options: ReadOptions) -> bool:
    """Without tabs, a remark may be prose, or hold names of two words. Then it does not fit the links."""
    names = _cells(remark)
    if "\t" in remark:
        return all(candidates(names, role, options) for role in ENDS)
    fits = all(len(names) == len(_cells(line)) for _, line in links[:1])
    return fits and all(candidates(names, role, options) for role in (*ENDS, "upper"))


def _add_links(draft: Draft, links: list[tuple[str, str]], names: list[str], at: dict[str, int]) -> set[int]:
    """Adds an edge for each link, and returns the nodes that they name."""
    if "upper" not in at:
        text = "found no capacities, so no edge has an upper bound; "
        draft.notes.append(Message(text, Option("upper_column"), " can name them"))
    draft.label("column", names, at)
    nodes: set[int] = set()
    capacities: set[str] = set()
    width = 0
    for place, line in counted(links, "edges read"):
        # A blank between tabs is an empty field if that fills the header's columns, and padding if not.
        cells = _cells(line)
        if len(cells) != len(names):
            cells = line.removesuffix(";").split()
        width = width or max(len(cells), max(at.values()) + 1)
        if len(cells) != width:
            raise InputError(f"{place}: expected {width} fields, not {len(cells)}")
        if links[0][1].endswith(";") and not line.endswith(";"):
            raise InputError(f"{place}: the closing ';' is missing; the file may have been cut short")
        ends = {role: parse_count(cells[at[role]], "a node number", place) for role in ENDS}
        nodes.update(ends.values())
        draft.add_edge(place, {role: ends.get(role, cells[position]) for role, position in at.items()})
        if "upper" in at:
            capacities.add(cells[at["upper"]])
    if len(links) > 1 and capacities and all(re.fullmatch(r"1(\.0*)?", each) for each in capacities):
        text = "every capacity is 1, which in TNTP files is a placeholder and lets hardly any flow through; "
        draft.notes.append(Message(text, Option("upper_column", "''"), " reads the file without them"))
    return nodes


def _cells(line: str) -> list[str]:
    line = line.removesuffix(";").strip()
    return [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split()
