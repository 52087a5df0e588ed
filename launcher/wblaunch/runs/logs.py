"""Reads what agents wrote: their logs, and their results."""

import codecs
from collections.abc import Iterable, Mapping
from pathlib import Path

from pydantic import Field, ValidationError

from wbagent.errors import InputError, require_known_version
from wbagent.model.network import Network
from wbagent.store.journal import LOG_VERSION, Entry
from wbagent.store.result import AgentResult, Amount, FinishedStage, Record
from wblaunch.runs.jsontext import first_fault, parse_json

Logs = Mapping[str, list[Entry]]
"""Each node's log entries. A node that was restarted has several lives, each opened by a `start`."""


class _Line(Record):
    event: str
    time: float = Field(ge=0, lt=1e12)
    packets: int = 0


class _Sample(Record):
    flows: dict[str, Amount]


class _Notice(Record):
    message: str


def read_log(path: Path, network: Network) -> list[Entry]:
    """Takes an agent's line of output for an `end`. Passes over broken lines, which a kill can leave."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell saves a command's output
        data = data.decode("utf-16", "replace").encode()
    entries = []
    for number, line in enumerate(data.splitlines(), 1):
        try:
            entry = parse_json(line)
        except (ValueError, RecursionError):
            continue
        if isinstance(entry, dict) and "event" not in entry and {"id", "outcome"} <= entry.keys():
            entry |= {"event": "end", "time": 0}
        if isinstance(entry, dict) and "event" in entry:
            entries.append(_checked(entry, network, f"{path}, line {number}"))
    return entries


def _checked(entry: Entry, network: Network, place: str) -> Entry:
    require_known_version(entry.get("version", LOG_VERSION), LOG_VERSION, place)
    try:
        _Line.model_validate(entry, strict=True)
        if entry["event"] == "end":
            for stage in AgentResult.model_validate(entry, strict=True).stages:
                _require_edges(stage.flows, network, place)
        elif entry["event"] == "flows":
            _require_edges(_Sample.model_validate(entry, strict=True).flows, network, place)
        elif entry["event"] == "stage":
            _require_edges(FinishedStage.model_validate(entry, strict=True).flows, network, place)
        elif entry["event"] in ("warning", "error"):
            _Notice.model_validate(entry)
    except ValidationError as failure:
        raise InputError(f"{place}: {first_fault(failure)}") from None
    return entry


def _require_edges(numbers: Iterable[str], network: Network, place: str) -> None:
    if not all(edge.isdecimal() and len(edge) < 20 and int(edge) < len(network.edges) for edge in numbers):
        raise InputError(f"{place}: this log is of another network: it names an edge that is not here")


def agent_results(logs: Logs) -> dict[str, AgentResult]:
    """The result of each node whose last life came to an end of its own."""
    ended = {node: entries[-1] for node, entries in logs.items() if entries and entries[-1]["event"] == "end"}
    return {node: AgentResult.model_validate(entry) for node, entry in ended.items()}


def packets_sent(entries: list[Entry]) -> int:
    """Over all of a node's lives. One that was killed counts up to its last entry."""
    total = life = 0
    for entry in entries:
        if entry["event"] == "start":
            total, life = total + life, 0
        elif entry["event"] == "end":
            life = sum(traffic["sent"] for traffic in entry.get("traffic", {}).values())
        else:
            life = entry.get("packets", life)
    return total + life


def last_flows(entries: list[Entry]) -> dict[int, int]:
    """A node's latest view of its edges, by edge number."""
    flows = {}
    for entry in entries:
        if entry["event"] == "flows":
            flows.update({int(edge): flow for edge, flow in entry["flows"].items()})
    return flows
