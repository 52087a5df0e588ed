"""Writes `flows.csv`, and reads flows back from it or from a result in JSON."""

import csv
import io
import json
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import Network
from wbagent.model.text import read_text, require_decoded
from wbagent.store.result import Flow
from wblaunch.formats.columns import ENDS, candidates
from wblaunch.formats.options import ReadOptions
from wblaunch.formats.table import split_table
from wblaunch.runs import counts
from wbnetem.fields import shown

_FORMULA = re.compile(r"'*(?!-[0-9]+$)\s*[=+@-]")
"""What a spreadsheet would run. A leading apostrophe makes it text."""
_WHOLE = re.compile(r"([+-]?[0-9]{1,60})(\.0{0,2})?")  # 1.000 could be a thousand
_IF_GIVEN = ("name", "cost", "count", "sigma")
_ABOUT_COUNTS = ("change", "change_in_sigmas", "geh", "determined", "mismatch_at_from", "mismatch_at_to")

_Given = tuple[str, str, str, str]
"""A place in the file, then the tail, the head and the flow as they stand there."""


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def flows_as_csv(network: Network, flows: Iterable[Flow]) -> str:
    header = flows_header([network])
    return as_csv([header, *flows_rows(network, flows, header)])


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def flows_header(networks: Iterable[Network]) -> list[str]:
    """The columns of one table for all these networks. Those that none of them has a use for are left out."""
    edges = [edge for network in networks for edge in network.edges]
    header = ["from", "to", "flow", "lower", "upper"]
    header += [key for key in _IF_GIVEN if any(getattr(edge, key) is not None for edge in edges)]
    return header + list(_ABOUT_COUNTS if "count" in header else ())


def flows_rows(network: Network, flows: Iterable[Flow], header: Sequence[str]) -> Iterator[list[object]]:
    """A row for each flow, under a header from `flows_header`."""
    flows = list(flows)
    findings = _findings(network, flows) if counts.has_counts(network) else {}
    for flow in flows:
        edge = network.edges[flow.edge]
        cells: dict[str, object] = {"from": edge.tail, "to": edge.head, "flow": flow.flow}
        cells |= {"lower": edge.low, "upper": edge.high}
        cells |= {key: getattr(edge, key) for key in _IF_GIVEN} | findings.get(flow.edge, {})
        yield [_written(cells.get(column)) for column in header]


def _findings(network: Network, flows: Sequence[Flow]) -> dict[int, dict[str, object]]:
    """By edge, the cells under `_ABOUT_COUNTS`."""
    off, guesses = counts.mismatches(network), set(counts.undetermined(network))
    findings: dict[int, dict[str, object]] = {
        number: {
            "determined": "no" if number in guesses else "yes",
            "mismatch_at_from": off.get(edge.tail),
            "mismatch_at_to": off.get(edge.head),
        }
        for number, edge in enumerate(network.edges)
    }
    for each in counts.changes(network, flows):
        findings[each.number] |= {"change": each.amount, "change_in_sigmas": each.sigmas, "geh": each.geh}
    return findings


def _written(value: object) -> object:
    if isinstance(value, Decimal | float):
        return f"{value:f}" if isinstance(value, Decimal) else f"{value:.2f}"
    return as_cell(value) if isinstance(value, str) else value


def read_flows(path: Path, network: Network) -> Sequence[int]:
    """One flow for each edge. Rows may come in any order, except that parallel edges keep theirs."""
    text = read_text(path)
    given = _from_json(text, path) if text.lstrip().startswith(("{", "[")) else _from_table(text, path)
    waiting: dict[tuple[str, str], deque[int]] = {}
    for number, edge in enumerate(network.edges):
        waiting.setdefault((edge.tail.strip(), edge.head.strip()), deque()).append(number)
    flows: dict[int, int] = {}
    for place, tail, head, flow in given:
        require_decoded(tail + head, place)
        numbers = waiting.get((tail.strip(), head.strip()))
        if not numbers:
            cause = "the network has no" if numbers is None else "there is already a flow for every"
            raise InputError(f"{place}: {cause} edge from {shown(tail)} to {shown(head)}")
        if not (whole := _WHOLE.fullmatch(flow)):
            raise InputError(f"{place}: a flow is a whole number, not {shown(flow)}")
        flows[numbers.popleft()] = int(whole[1])
    for number, edge in enumerate(network.edges):
        if number not in flows:
            raise InputError(f"{path}: there is no flow for edges[{number}] ({edge.tail} -> {edge.head})")
    return [flows[number] for number in range(len(network.edges))]


def _from_json(text: str, path: Path) -> Iterator[_Given]:
    try:
        data = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    entries = data.get("flows") if isinstance(data, dict) else data
    if not isinstance(entries, list):
        raise InputError(f"{path}: expected a list under 'flows'")
    for number, entry in enumerate(entries):
        place = f"{path} (flows[{number}])"
        if not isinstance(entry, dict) or not {"from", "to", "flow"} <= entry.keys():
            raise InputError(f"{place}: expected the keys from, to and flow")
        yield place, str(entry["from"]), str(entry["to"]), str(entry["flow"])


def _from_table(text: str, path: Path) -> Iterator[_Given]:
    options = ReadOptions()
    table = split_table(text, path, options)
    header = [cell.lower() for cell in table.header.cells]
    if "flow" not in header:
        raise InputError(f"{path}, line {table.header.line}: there is no column named 'flow'")
    columns = [*(candidates(table.header.cells, end, options)[0] for end in ENDS), header.index("flow")]
    for row in table.rows:
        place = f"{path}, line {row.line}"
        if len(row.cells) <= max(columns):
            raise InputError(f"{place}: the row ends early")
        tail, head, flow = (row.cells[column] for column in columns)
        yield place, _from_cell(tail), _from_cell(head), flow


def _from_cell(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
