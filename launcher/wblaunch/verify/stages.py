"""The moments at which all nodes of a component held balanced flows: finished stages, and the verdict."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from wbagent.store.journal import Entry
from wblaunch.runs.logs import Logs
from wblaunch.verify.proof import Part, Prices


class _Seen(NamedTuple):
    """One node's share of a stage. One that left only its result does not tell when that was."""

    flows: Mapping[int, int]
    price: Fraction
    time_s: float | None


class Stage(NamedTuple):
    number: int | None
    """None for the verdict."""
    views: Mapping[str, Mapping[int, int]]
    """Each node's flows, by edge number."""
    prices: Prices
    time_s: float | None


def all_of(part: Part, logs: Logs) -> list[Stage]:
    """In order, those that every node has. They are yet to be checked for `flaws`."""
    finished = {name: _finished(logs.get(name, [])) for name in part.nodes}
    verdicts = {name: seen for name in part.nodes if (seen := _verdict(logs.get(name, [])))}
    found = []
    for number in sorted({number for stages in finished.values() for number in stages}):
        shares = {name: stages[number] for name, stages in finished.items() if number in stages}
        if len(shares) == len(part.nodes):
            found.append(_joined(number, shares))
        elif len(filled := verdicts | shares) == len(part.nodes):
            stage = _joined(number, filled)  # a result with a verdict lists no stages, but may be of this one
            if not any(flaws(part, stage)):
                found.append(stage)
    return [*found, _joined(None, verdicts)] if len(verdicts) == len(part.nodes) else found


def flows(part: Part, stage: Stage) -> dict[int, int]:
    return {number: stage.views[edge.tail][number] for number, edge in part.edges.items()}


def disagreements(part: Part, views: Mapping[str, Mapping[int, int]]) -> Iterator[str]:
    for number, edge in part.edges.items():
        at_tail, at_head = views[edge.tail].get(number), views[edge.head].get(number)
        if at_tail is None or at_tail != at_head:
            yield f"edges[{number}] is {at_tail} at node {edge.tail} and {at_head} at node {edge.head}"


def flaws(part: Part, stage: Stage) -> Iterator[str]:
    if differences := list(disagreements(part, stage.views)):
        yield from differences
        return
    balances = {name: part.network.by_id[name].supply for name in part.nodes}
    for number, flow in flows(part, stage).items():
        edge = part.edges[number]
        balances[edge.tail] -= flow
        balances[edge.head] += flow
        if not edge.allows(flow):
            yield f"edges[{number}] carries {flow}, outside {edge.interval}"
    for name, balance in balances.items():
        if balance and name not in part.network.open_nodes:
            yield f"node {name} has a balance of {balance:+}"


def _joined(number: int | None, shares: Mapping[str, _Seen]) -> Stage:
    times_s = [seen.time_s for seen in shares.values() if seen.time_s is not None]
    views = {name: seen.flows for name, seen in shares.items()}
    return Stage(
        number, views, {name: seen.price for name, seen in shares.items()}, max(times_s, default=None)
    )


def _finished(entries: list[Entry]) -> dict[int, _Seen]:
    """A restarted node may log a stage again. The first time is the true one."""
    stages: dict[int, _Seen] = {}
    for entry in entries:
        is_logged = entry["event"] == "stage"
        for stage in [entry] if is_logged else entry.get("stages", []) if entry["event"] == "end" else []:
            view = {int(edge): flow for edge, flow in stage["flows"].items()}
            time_s = entry["time"] if is_logged else None
            stages.setdefault(stage["stage"], _Seen(view, Fraction(stage["price"]), time_s))
    return stages


def _verdict(entries: list[Entry]) -> _Seen | None:
    if not entries or (end := entries[-1])["event"] != "end" or end["outcome"] != "balanced":
        return None
    time_s = next((entry["time"] for entry in entries if entry["event"] == "verdict"), None)
    return _Seen(
        {flow["edge"]: flow["flow"] for flow in end["flows"]}, Fraction(end.get("price") or 0), time_s
    )
