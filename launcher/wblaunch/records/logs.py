"""Reads what agents wrote: their logs, and their results."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from wbagent.errors import InputError, Option, listed
from wbagent.migrations import versions
from wbagent.model.network import Network
from wbagent.model.resolution import Quantity
from wbagent.store.journal import LogEntry
from wbagent.store.result import AgentResult, Amount, FinishedStage, OwnerResult, Price, Record, Step
from wblaunch.records.jsontext import first_fault, parse_json
from wblaunch.records.result import stored_steps

Logs = Mapping[str, list[LogEntry]]
"""Each agent's log entries. One that was restarted has several incarnations, each opened by a `start`."""


class _Line(Record):
    event: str
    time: float = Field(ge=0, lt=1e12)
    packets: int = 0


class _Start(Record):
    resolution: Step = 1


class _Sample(Record):
    flows: dict[str, Amount]


class _OwnersSample(Record):
    nodes: dict[str, list[dict[str, Any]]]


class _Estimate(Record):
    price: Price


class _Notice(Record):
    message: str


def read_log(path: Path, network: Network, skipped: list[str] | None = None) -> list[LogEntry]:
    """Takes an agent's line of output for an `end`.

    A kill can tear a line, and saved output may have stderr in it. So a line that is not a JSON object is no
    error, but its place is added to `skipped`, unless the file turns out to be no log at all.
    """
    entries, others = [], []
    for place, entry in _lines(path):
        if not isinstance(entry, dict):
            others.append(place)
            continue
        _require_one_shot(entry, path)
        if "event" not in entry and {"id", "outcome"} <= entry.keys():
            entry |= {"event": "end", "time": 0}
        if "event" in entry:
            entries.append(_checked(entry, network, place))
    if entries and skipped is not None:
        skipped += others
    return entries


def skipped_note(places: list[str]) -> str:
    what = "a line that is not a JSON object" if len(places) == 1 else "lines that are not JSON objects"
    return f"skipped {what}: {listed(places, 3, '; ')}"


def refuse_live_log(path: Path) -> None:
    """Raises `InputError` if a live agent wrote this file."""
    for _, entry in _lines(path):
        if isinstance(entry, dict):
            _require_one_shot(entry, path)


def _require_one_shot(entry: LogEntry, path: Path) -> None:
    """A log that has been rotated lacks the `live` entry with which it began."""
    if entry.get("event") in ("live", "neighbour") or {"epoch", "outcome"} <= entry.keys():
        raise InputError(
            f"{path}: a live agent wrote this, and only a one-shot run can be collected or reported on; "
            "the agent's latest answer is the last line with an epoch, and wblaunch run makes a run to plot"
        )


def _lines(path: Path) -> Iterator[tuple[str, object]]:
    """The place and the value of each line that is not blank. The value is None if the line is not JSON."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell saves a command's output
        data = data.decode("utf-16", "replace").encode()
    for number, line in enumerate(data.splitlines(), 1):
        if line.strip():
            try:
                value = parse_json(line)
            except (ValueError, RecursionError):
                value = None
            yield f"{path}, line {number}", value


def _checked(entry: LogEntry, network: Network, place: str) -> LogEntry:
    versions.require_known(entry.get("version", versions.LOG), versions.LOG, place)
    try:
        _Line.model_validate(entry, strict=True)
        if entry["event"] == "sample":
            for inner in chain(*_OwnersSample.model_validate(entry, strict=True).nodes.values()):
                if inner.get("event") not in ("flows", "stage", "estimate"):
                    raise InputError(f"{place}: a sample holds only flows, stages and estimates")
                _checked(inner | {"time": entry["time"]}, network, place)
        elif entry["event"] == "end":
            if "nodes" in entry:
                OwnerResult.model_validate(entry, strict=True)
                for node in entry["nodes"]:
                    _checked(node | {"event": "end", "time": entry["time"]}, network, place)
            end = AgentResult.model_validate(entry, strict=True)
            _require_resolution(end.resolution, network, place)
            shortfalls = (end.shortfall or 0, end.deficit_shortfall or 0)
            _require_steps((*shortfalls, *(flow.flow for flow in end.flows)), network, place)
            for stage in end.stages:
                _require_edges(stage.flows, network, place)
        elif entry["event"] == "start":
            _require_resolution(_Start.model_validate(entry, strict=True).resolution, network, place)
        elif entry["event"] == "flows":
            _require_edges(_Sample.model_validate(entry, strict=True).flows, network, place)
        elif entry["event"] == "stage":
            _require_edges(FinishedStage.model_validate(entry, strict=True).flows, network, place)
        elif entry["event"] == "estimate":
            _Estimate.model_validate(entry, strict=True)
        elif entry["event"] in ("warning", "error"):
            _Notice.model_validate(entry)
    except ValidationError as failure:
        raise InputError(f"{place}: {first_fault(failure)}") from None
    return entry


def _require_resolution(logged: Quantity, network: Network, place: str) -> None:
    if logged != network.resolution:
        cause = f"this agent ran with a resolution of {logged}, and the network has {network.resolution:f}"
        raise InputError(f"{place}: {cause}; if it is the same network, add ", Option("resolution", logged))


def _require_steps(amounts: Iterable[Quantity], network: Network, place: str) -> None:
    try:
        for amount in amounts:
            stored_steps(amount, network)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _require_edges(flows: Mapping[str, Quantity], network: Network, place: str) -> None:
    if not all(edge.isdecimal() and len(edge) < 20 and int(edge) < len(network.edges) for edge in flows):
        raise InputError(f"{place}: this log is of another network: it names an edge that is not here")
    _require_steps(flows.values(), network, place)


def node_logs(network: Network, logs: Logs) -> Logs:
    """The logs as they would be if each node had its own, as far as flows, stages and results go."""
    if not network.has_owners:
        return logs
    by_node: dict[str, list[LogEntry]] = {}
    for owner, entries in logs.items():
        district = {name: by_node.setdefault(name, []) for name in network.districts[owner]}
        for entry in entries:
            if entry["event"] == "sample":
                news = [(name, inner) for name, inners in entry["nodes"].items() for inner in inners]
            elif entry["event"] == "end":
                news = [(node["id"], node | {"event": "end"}) for node in entry.get("nodes", [])]
            else:
                news = [(name, entry) for name in district] if entry["event"] == "start" else []
            for name, inner in news:
                if name in district:
                    district[name].append(inner | {"time": entry["time"]})
    return by_node


def agent_results(logs: Logs) -> dict[str, AgentResult]:
    """The result of each agent whose last incarnation came to an end of its own."""
    ended = {node: entries[-1] for node, entries in logs.items() if entries and entries[-1]["event"] == "end"}
    return {node: AgentResult.model_validate(entry) for node, entry in ended.items()}


def packets_sent(entries: list[LogEntry]) -> int:
    """Over all of an agent's incarnations. One that was killed counts up to its last entry."""
    total = incarnation = 0
    for entry in entries:
        if entry["event"] == "start":
            total, incarnation = total + incarnation, 0
        elif entry["event"] == "end":
            incarnation = sum(traffic["sent"] for traffic in entry.get("traffic", {}).values())
        else:
            incarnation = entry.get("packets", incarnation)
    return total + incarnation


def logged_flows(entry: LogEntry, network: Network) -> dict[int, int]:
    """Those of a sample or a stage, in steps, by edge number."""
    return {int(edge): stored_steps(flow, network) for edge, flow in entry["flows"].items()}


def last_flows(entries: list[LogEntry], network: Network) -> dict[int, int]:
    """A node's latest view of its edges, in steps, by edge number."""
    flows = {}
    for entry in entries:
        if entry["event"] == "flows":
            flows.update(logged_flows(entry, network))
    return flows
