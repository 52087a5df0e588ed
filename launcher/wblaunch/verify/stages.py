"""The moments at which all nodes of a component held balanced flows: finished stages, and the verdict."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from wbagent.model.network import Network
from wbagent.store.journal import LogEntry
from wbagent.store.result import step_price
from wblaunch.records.logs import Logs, logged_flows
from wblaunch.records.result import stored_steps
from wblaunch.verify.proof import Component, Prices
from wblaunch.verify.restated import restated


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


def all_of(component: Component, logs: Logs) -> list[Stage]:
    """In order, those that every node has. They are yet to be checked for `flaws`."""
    network = component.network
    finished = {name: _finished(logs.get(name, []), network) for name in component.nodes}
    verdicts = {name: seen for name in component.nodes if (seen := _verdict(logs.get(name, []), network))}
    found = []
    for number in sorted({number for stages in finished.values() for number in stages}):
        shares = {name: stages[number] for name, stages in finished.items() if number in stages}
        if len(shares) == len(component.nodes):
            found.append(_joined(number, shares))
        elif len(filled := verdicts | shares) == len(component.nodes):
            stage = _joined(number, filled)  # a result with a verdict lists no stages, but may be of this one
            if not any(flaws(component, stage)):
                found.append(stage)
    return [*found, _joined(None, verdicts)] if len(verdicts) == len(component.nodes) else found


def estimates(component: Component, logs: Logs) -> list[Prices]:
    """The estimated prices, if every node has one. All had theirs by the end of the first stage."""
    texts = {name: _estimate(logs.get(name, [])) for name in component.nodes}
    resolution = component.network.resolution
    return (
        [{name: step_price(text, resolution) for name, text in texts.items()}] if all(texts.values()) else []
    )


def flows(component: Component, stage: Stage) -> dict[int, int]:
    return {number: stage.views[edge.tail][number] for number, edge in component.edges.items()}


def disagreements(component: Component, views: Mapping[str, Mapping[int, int]]) -> Iterator[str]:
    for number, edge in component.edges.items():
        at_tail, at_head = views[edge.tail].get(number), views[edge.head].get(number)
        if at_tail is None or at_tail != at_head:
            in_units = restated(component.network).in_units
            one, other = (flow and in_units(flow) for flow in (at_tail, at_head))
            yield f"edges[{number}] is {one} at node {edge.tail} and {other} at node {edge.head}"


def flaws(component: Component, stage: Stage) -> Iterator[str]:
    if differences := list(disagreements(component, stage.views)):
        yield from differences
        return
    network, problem = component.network, restated(component.network)
    balances = {name: problem.supplies[name] for name in component.nodes}
    for number, flow in flows(component, stage).items():
        edge = component.edges[number]
        balances[edge.tail] -= flow
        balances[edge.head] += flow
        if not edge.allows(flow):
            yield f"edges[{number}] {problem.breach(edge, flow)}"
    for name, balance in balances.items():
        if balance and name not in network.open_nodes:
            yield f"node {name} has a balance of {problem.in_units(balance):+}"


def _joined(number: int | None, shares: Mapping[str, _Seen]) -> Stage:
    times_s = [seen.time_s for seen in shares.values() if seen.time_s is not None]
    views = {name: seen.flows for name, seen in shares.items()}
    return Stage(
        number, views, {name: seen.price for name, seen in shares.items()}, max(times_s, default=None)
    )


def _finished(entries: list[LogEntry], network: Network) -> dict[int, _Seen]:
    """A restarted node may log a stage again. The first time is the true one."""
    stages: dict[int, _Seen] = {}
    for entry in entries:
        is_logged = entry["event"] == "stage"
        for stage in [entry] if is_logged else entry.get("stages", []) if entry["event"] == "end" else []:
            view = logged_flows(stage, network)
            time_s = entry["time"] if is_logged else None
            price = step_price(stage["price"], network.resolution)
            stages.setdefault(stage["stage"], _Seen(view, price, time_s))
    return stages


def _estimate(entries: list[LogEntry]) -> str | None:
    """A node that has restarted has it only in its log, and one that left no log only in its result."""
    keys = {"estimate": "price", "end": "estimated_price"}
    return next(
        filter(None, (entry.get(keys[entry["event"]]) for entry in entries if entry["event"] in keys)), None
    )


def _verdict(entries: list[LogEntry], network: Network) -> _Seen | None:
    if not entries or (end := entries[-1])["event"] != "end" or end["outcome"] != "balanced":
        return None
    time_s = next((entry["time"] for entry in entries if entry["event"] == "verdict"), None)
    view = {flow["edge"]: stored_steps(flow["flow"], network) for flow in end["flows"]}
    return _Seen(view, step_price(end.get("price"), network.resolution), time_s)
