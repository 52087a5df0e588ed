"""Reads DIMACS minimum-cost flow problems: `p min NODES ARCS`, `n ID SUPPLY`, `a FROM TO LOW CAP COST`."""

import re
from decimal import Decimal
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.limits import counted
from wbfields import parse_number, shown
from wblaunch.formats.cells.grid import Link, Listing, Nodes
from wblaunch.formats.graphs.numbered import (
    check_edge_count,
    grid_of,
    parse_count,
    placed_lines,
    unused_nodes,
)
from wblaunch.formats.schema.options import ReadOptions

_FORMS = {"p": "p min NODES ARCS", "n": "n ID SUPPLY", "a": "a FROM TO LOWER CAPACITY COST"}
_LARGEST = re.compile(rf"{2**63 - 1}|1\.797\d*[eE]\+?308")


def read_dimacs(text: str, path: Path, options: ReadOptions) -> Listing:
    lines = [(place, line.split()) for place, line in placed_lines(text, path) if line[0] not in "cC"]
    node_count, arc_count = _problem(lines, path)

    def node(word: str, place: str) -> int:
        number = parse_count(word, "a node number", place)
        if not 1 <= number <= node_count:
            raise InputError(f"{place}: there is no node {number}; the nodes are 1 to {node_count}")
        return number

    supplies: dict[int, tuple[str, list[str]]] = {}
    ends: dict[int, tuple[str, list[str]]] = {}
    links, arcs = [], []
    for place, words in counted(lines[1:], "edges read"):
        _check_form(words, "an", place)
        if words[0] == "n":
            if (number := node(words[1], place)) in supplies:
                raise InputError(f"{place}: node {number} already has a supply")
            supplies[number] = (place, words[2:])
            continue
        tail, head = node(words[1], place), node(words[2], place)
        ends[tail] = ends[head] = (place, ["0"])
        lower, capacity, cost = words[3:]
        links.append(Link(str(tail), str(head)))
        arcs.append((place, [lower, "" if _means_no_limit(lower, capacity) else capacity, cost]))
    check_edge_count(arc_count, len(arcs), lines[0][0])
    nodes = dict(sorted((ends | supplies).items()))
    notes = unused_nodes(node_count, len(nodes))
    if unlimited := sum(not capacity for _, (_, capacity, _) in arcs):
        notes.append(f"took a negative or largest possible capacity as no limit ({unlimited:,} edges)")
    of_edges = grid_of(path, ["lower", "capacity", "cost"], arcs, {"lower": 0, "upper": 1, "cost": 2})
    of_nodes = grid_of(path, ["supply"], list(nodes.values()), {"supply": 0})
    return Listing(links, of_edges, Nodes(list(map(str, nodes)), of_nodes), notes)


def _problem(lines: list[tuple[str, list[str]]], path: Path) -> tuple[int, int]:
    if not lines:
        raise InputError(f"{path}: there is no line '{_FORMS['p']}'")
    place, words = lines[0]
    _check_form(words, "p", place)
    if words[1] != "min":
        raise InputError(
            f"{place}: this is a DIMACS {shown(words[1])} problem; only 'min' has supplies to meet"
        )
    node_count = parse_count(words[2], "the number of nodes", place)
    return node_count, parse_count(words[3], "the number of arcs", place)


def _check_form(words: list[str], kinds: str, place: str) -> None:
    forms = [_FORMS[kind] for kind in kinds if kind == words[0]] or [_FORMS[kind] for kind in kinds]
    if not any(form[0] == words[0] and len(form.split()) == len(words) for form in forms):
        raise InputError(f"{place}: expected {' or '.join(map(repr, forms))}, not {shown(' '.join(words))}")


def _means_no_limit(lower: str, capacity: str) -> bool:
    """Solvers write -1 or their largest number. With a lower bound beneath it, -1 is a true capacity."""
    if _LARGEST.fullmatch(capacity):
        return True
    try:
        return parse_number(capacity) < min(Decimal(0), parse_number(lower))
    except ValueError:
        return False  # It is refused when the cells are read.
