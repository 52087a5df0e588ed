"""Writes `flows.csv`, and reads flows back from it or from a result in JSON."""

import csv
import io
import json
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from wbagent.errors import InputError, Option, listed
from wbagent.files.text import read_unpacked, require_decoded
from wbagent.model.network import Network
from wbagent.model.resolution import places
from wbagent.store.result import Flow
from wbfields import MAX_NUMBER_LENGTH, shown
from wblaunch.formats.schema.attributes import ATTRIBUTES, ENDS, OF_EDGES, Holds
from wblaunch.formats.schema.headers import called, candidates
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.delimited import split_table, table_text
from wblaunch.records.result import MOST_STORED_STEPS
from wblaunch.records.statistics import Statistics
from wblaunch.records.steps import in_steps
from wblaunch.statistics import counts
from wblaunch.statistics.assessment import as_counted
from wblaunch.statistics.counts import significant
from wblaunch.statistics.measurements import Measurements

_FORMULA = re.compile(r"'*(?!-[0-9]+$)\s*[=+@-]")
"""What a spreadsheet would run. A leading apostrophe makes it text."""
_WHOLE = re.compile(r"[+-]?[0-9]+(\.0{0,2})?")  # 1.000 could be a thousand
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_ALWAYS = ("from", "to", "flow", "lower", "upper")
_IF_GIVEN = sorted(
    (key for key in OF_EDGES if key not in (*_ALWAYS, "initial")),
    key=lambda key: ATTRIBUTES[key].holds is not Holds.TEXT,
)
"""The other attributes of an edge, with text before numbers. The flow takes the place of the initial one."""
_ABOUT_COUNTS = (
    *("change", "change_in_sigmas", "geh", "determined", "mismatch_at_from", "mismatch_at_to"),
    *("flow_sigma", "z", "suspect", "excluded"),
)

_Given = tuple[str, str, str, str]
"""A place in the file, then the tail, the head and the flow as they stand there."""


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def flows_as_csv(network: Network, flows: Iterable[Flow], statistics: Statistics | None = None) -> str:
    network = as_counted(network, statistics)
    header = flows_header([network])
    return as_csv([header, *flows_rows(network, flows, statistics, header)])


def flows_table(
    network: Network, flows: Iterable[Flow], statistics: Statistics | None
) -> list[dict[str, Any]]:
    """The rows of `flows.csv`, with plain text, None for a blank, and each number as an int or a float."""
    network = as_counted(network, statistics)
    header = flows_header([network])
    rows = _values(network, flows, statistics, header)
    return [dict(zip(header, map(plain, row), strict=True)) for row in rows]


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def flows_header(networks: Iterable[Network]) -> list[str]:
    """The columns of one table for all these networks. Those that none of them has a use for are left out."""
    edges = [edge for network in networks for edge in network.edges]
    given = [key for key in _IF_GIVEN if any(getattr(edge, key) is not None for edge in edges)]
    return [*_ALWAYS, *given, *(_ABOUT_COUNTS if "count" in given else ())]


def flows_rows(
    network: Network, flows: Iterable[Flow], statistics: Statistics | None, header: Sequence[str]
) -> Iterator[list[object]]:
    """A row for each flow, under a header from `flows_header`. The network has its excluded counts too."""
    return (list(map(written, row)) for row in _values(network, flows, statistics, header))


def _values(
    network: Network, flows: Iterable[Flow], statistics: Statistics | None, header: Sequence[str]
) -> Iterator[list[object]]:
    flows = list(flows)
    findings = _findings(network, flows, statistics) if counts.has_counts(network) else {}
    for flow in flows:
        edge = network.edges[flow.edge]
        cells = vars(edge) | findings.get(flow.edge, {})
        yield [edge.tail, edge.head, flow.flow, edge.low, edge.high, *map(cells.get, header[len(_ALWAYS) :])]


def _findings(
    network: Network, flows: Sequence[Flow], statistics: Statistics | None
) -> dict[int, dict[str, object]]:
    """By edge, the cells under `_ABOUT_COUNTS`."""
    off, guesses = counts.mismatches(network), set(Measurements.of(network).undetermined)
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
    if statistics:
        for number, (sigma, z) in enumerate(zip(statistics.flow_sigma, statistics.z, strict=True)):
            rounded = sigma and Decimal(significant(sigma, 4).replace(",", ""))
            findings[number] |= {"flow_sigma": rounded, "z": z}
        for rank, equals in enumerate(statistics.suspects, 1):
            for number in equals:
                findings[number] |= {
                    "suspect": rank,
                    "excluded": "yes" if rank <= len(statistics.excluded) else None,
                }
    return findings


def written(value: object, floats: str = ".2f") -> object:
    if value is None or isinstance(value, int):
        return value
    return (
        as_cell(value)
        if isinstance(value, str)
        else format(value, "f" if isinstance(value, Decimal) else floats)
    )


def plain(value: object) -> object:
    """A `Decimal` would give pandas a column of objects."""
    if not isinstance(value, Decimal | float):
        return value
    return int(text) if (text := str(written(value))).lstrip("-").isdigit() else float(text)


def read_flows(path: Path, network: Network) -> Sequence[int]:
    """Each edge's flow, in steps. Rows may come in any order, except that parallel edges keep theirs."""
    text, remark = _text(path)
    given = _from_json(text, path) if _is_json(text) else _from_table(text, path, None).get("", [])
    return _matched(given, network, str(path), remark)


def read_flows_by(path: Path, column: str, networks: Mapping[str, Network]) -> dict[str, Sequence[int]]:
    """The same for each interval, from one table. Rows of other intervals are passed over."""
    text, remark = _text(path)
    if _is_json(text):
        raise InputError(f"{path}: expected a table with a column {shown(column)}, not JSON")
    given = _from_table(text, path, column)
    if missing := [shown(label) for label in networks if label not in given]:
        raise InputError(
            f"{path}: there are no flows for {listed(missing)} in column {shown(column)}{remark}"
        )
    return {
        label: _matched(given[label], network, f"{path}, interval {shown(label)}", remark)
        for label, network in networks.items()
    }


def _text(path: Path) -> tuple[str, str]:
    """With what to add if a name is not found. Names that are found show that the code page was right."""
    text, is_assumed = table_text(read_unpacked(path), path, None)
    return text, "; the file was read as Windows-1252, so try saving it as UTF-8" if is_assumed else ""


def _is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def _matched(given: Iterable[_Given], network: Network, source: str, remark: str) -> Sequence[int]:
    waiting: dict[tuple[str, str], deque[int]] = {}
    for number, edge in enumerate(network.edges):
        waiting.setdefault((edge.tail.strip(), edge.head.strip()), deque()).append(number)
    flows: dict[int, int] = {}
    for place, tail, head, flow in given:
        require_decoded(tail + head, place)
        numbers = waiting.get((tail.strip(), head.strip()))
        if not numbers:
            cause = "the network has no" if numbers is None else "there is already a flow for every"
            raise InputError(f"{place}: {cause} edge from {shown(tail)} to {shown(head)}{remark}")
        flows[numbers.popleft()] = _steps(flow, network, place)
    for number, edge in enumerate(network.edges):
        if number not in flows:
            raise InputError(f"{source}: there is no flow for edges[{number}] ({edge.tail} -> {edge.head})")
    return [flows[number] for number in range(len(network.edges))]


def _steps(flow: str, network: Network, place: str) -> int:
    is_whole = not places(network.resolution)
    if not (_WHOLE if is_whole else _DECIMAL).fullmatch(flow):
        kind = "a whole number" if is_whole else "a number with a decimal point"
        hint = ("; for decimals, set ", Option("resolution")) if _DECIMAL.fullmatch(flow) else ()
        raise InputError(f"{place}: a flow is {kind}, not {shown(flow)}", *hint)
    is_short = len(flow) <= MAX_NUMBER_LENGTH
    try:
        steps = in_steps(Decimal(flow), network.resolution) if is_short else MOST_STORED_STEPS
    except ValueError as error:
        raise InputError(f"{place}: {error}; for such flows, set a finer ", Option("resolution")) from None
    if abs(steps) >= MOST_STORED_STEPS:
        raise InputError(f"{place}: a flow has at most 31 digits, not {shown(flow)}")
    return steps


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


def _from_table(text: str, path: Path, by: str | None) -> dict[str, list[_Given]]:
    """By the value in that column, or else all under ""."""
    options = ReadOptions()
    table = split_table(text, path, options)
    names = list(table.header.cells)

    def first(places: list[int], name: str) -> int:
        if not places:
            raise InputError(f"{table.place(table.header)}: there is no column named {shown(name)}")
        names[places[0]] = ""  # the intervals' column may itself be called 'flow'
        return places[0]

    columns = [] if by is None else [first(called([*map(from_cell, names)], by), by)]
    columns += [first(candidates(names, end, options), end) for end in ENDS]
    columns.append(first(called(names, "flow"), "flow"))
    given: dict[str, list[_Given]] = {}
    for row in table.rows:
        if len(row.cells) <= max(columns):
            raise InputError(f"{table.place(row)}: the row ends early")
        *label, tail, head = (from_cell(row.cells[column]) for column in columns[:-1])
        given.setdefault("".join(label), []).append((table.place(row), tail, head, row.cells[columns[-1]]))
    return given


def from_cell(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
