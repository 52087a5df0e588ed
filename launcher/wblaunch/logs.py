"""Reads what agents wrote: their logs, and their results."""

import json
from collections.abc import Mapping
from pathlib import Path

from pydantic import ValidationError

from wbagent.errors import InputError
from wbagent.journal import LOG_VERSION, Entry
from wbagent.netfile import dotted
from wbagent.result import AgentResult

Logs = Mapping[str, list[Entry]]
"""Each node's log entries. A node that was restarted has several lives, each opened by a `start`."""


def read_log(path: Path) -> list[Entry]:
    """Passes over lines that are not entries, since a kill can cut one short."""
    try:
        lines = path.read_bytes().splitlines()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    entries = []
    for number, line in enumerate(lines, 1):
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            continue
        if isinstance(entry, dict) and ("event" in entry or "outcome" in entry):
            require_known_version(entry, LOG_VERSION, f"{path}, line {number}")
            entries.append(entry)
    return entries


def require_known_version(stored: Entry, known: int, place: str) -> None:
    if stored.get("version", known) != known:
        raise InputError(
            f"{place}: this release reads version {known}, not {stored['version']}; upgrade wbagent"
        )


def first_fault(failure: ValidationError) -> str:
    error = failure.errors()[0]
    return f"{dotted(error['loc'])}: {error['msg'].lower()}"


def agent_results(logs: Logs) -> dict[str, AgentResult]:
    """The result of each node whose last life came to an end of its own."""
    results = {}
    for node, entries in logs.items():
        if entries and entries[-1]["event"] == "end":
            try:
                results[node] = AgentResult.model_validate(entries[-1])
            except ValidationError as failure:
                raise InputError(f"the result of node {node} is damaged: {first_fault(failure)}") from None
    return results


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
