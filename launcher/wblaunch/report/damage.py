"""Refuses a run whose files contradict each other. A page must not vouch for what it has not checked."""

from collections.abc import Iterable

from wbagent.errors import InputError
from wblaunch import audit
from wblaunch.folder import NETWORK_FILE, RESULT_FILE, Run, log_path
from wbnetem.fields import shown

_LARGEST = 10**30
"""Far above any real flow or time, and far below what overflows a plot."""


def require_sound(run: Run) -> None:
    if flaw := _flaw_in_result(run):
        raise InputError(f"{run.folder / RESULT_FILE if run.folder else 'the result'} is damaged: {flaw}")
    for node, entries in run.logs.items():
        flows = (flow for entry in entries if entry["event"] == "flows" for flow in entry["flows"].values())
        if not _fit_a_plot(flows) or not _fit_a_plot(entry["time"] for entry in entries):
            place = log_path(run.folder, node) if run.folder else f"the log of node {node}"
            raise InputError(f"{place} is damaged: it holds a number that is out of range")


def _flaw_in_result(run: Run) -> str | None:
    network, result, flows = run.network, run.result, [flow.flow for flow in run.flows]
    if not _fit_a_plot(flows):
        return "it holds a number that is out of range"
    if result.outcome == "balanced":
        if len(flows) != len(network.edges):
            return "it says balanced, and has no flows"
        if audit.unbalanced(network, flows) or any(audit.breaches(network, flows)):
            return f"it says balanced, and its flows are not a solution of {NETWORK_FILE}"
    if result.cut:
        if unknown := [node for node in result.cut.nodes if node not in network.by_id]:
            return f"its cut names node {shown(unknown[0])}, which {NETWORK_FILE} does not have"
        if not 0 < result.cut.shortfall == audit.shortfall(network, result.cut.nodes):
            return f"its cut does not have a shortfall of {result.cut.shortfall} in {NETWORK_FILE}"
    elif result.outcome == "infeasible" and not any(network.empty_edges()):
        return "it says infeasible, and has no cut"
    return None


def _fit_a_plot(numbers: Iterable[float]) -> bool:
    return all(abs(number) < _LARGEST for number in numbers)
