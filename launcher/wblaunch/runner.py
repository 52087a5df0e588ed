"""Takes a network to a checked result, over UDP or in virtual time."""

import secrets
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import Network
from wblaunch.cluster.job import Job, group_nodes
from wblaunch.cluster.launch import launch
from wblaunch.runs import folder
from wblaunch.runs.folder import Run
from wblaunch.runs.logs import Logs
from wblaunch.runs.progress import Watch
from wblaunch.runs.result import Mode, Result, as_flows
from wblaunch.simulation.simulator import Simulation
from wblaunch.verify import audit
from wblaunch.verify.check import check
from wblaunch.verify.judge import judge

DEFAULT_TIMEOUT_S = 300.0


def run(
    network: Network,
    *,
    out: Path | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    workers: int | None = None,
    watch: Watch | None = None,
    may_fork: bool = False,
) -> Run:
    began_s = time.monotonic()
    groups = group_nodes(network, workers)
    if out:
        folder.begin(out, network)
    if refused := refusal(network, "run"):
        return _end(network, refused, {}, out, began_s)
    with ExitStack() as stack:
        place = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wblaunch-")))
        stop = launch(Job(network, groups, place, secrets.token_bytes(32)), timeout_s, watch, may_fork)
        logs = folder.load_logs(place, network, network.by_id)
    result = judge(network, logs, "run", stop).model_copy(update={"processes": len(groups)})
    return _end(network, result, logs, out, began_s)


def simulate(
    network: Network,
    *,
    out: Path | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    max_rounds: int | None = None,
    watch: Watch | None = None,
) -> Run:
    began_s = time.monotonic()
    if out:
        folder.begin(out, network)
    if refused := refusal(network, "simulate"):
        return _end(network, refused, {}, out, began_s)
    simulation = Simulation(network)
    stop = simulation.run(timeout_s, max_rounds, watch)
    if out:
        folder.save_logs(out, simulation.logs)
    result = judge(network, simulation.logs, "simulate", stop).model_copy(
        update={
            "rounds": simulation.rounds,
            "verdict_rounds": simulation.verdict_rounds,
            "warnings": simulation.warnings,
        }
    )
    return _end(network, result, simulation.logs, out, began_s)


def require_whole(network: Network, place: str) -> None:
    if network.local:
        raise InputError(
            f"{place}: this holds only the view of node {network.local.id}; give the whole network"
        )


def misgiving(network: Network) -> str | None:
    """Why a run that is allowed to start may never end."""
    shortest_ms = network.faults.worst.delay_ms[0]
    if network.algorithm == "desired-flow" and 2 * shortest_ms >= network.round_length_ms:
        return (
            f"desired-flow ignores packets that take half a round or more, as all do with a delay of "
            f"{shortest_ms:g} ms; lengthen the round of {network.round_length_ms:g} ms, or leave it unset"
        )
    return None


def refusal(network: Network, mode: Mode) -> Result | None:
    """The central check's result if the agents would never stop, and so must not start."""
    if network.algorithm == "gradient" and not any(network.empty_edges()):
        return None
    result = check(network)
    if result.outcome == "balanced":
        return None
    untouched = network.starts
    changes = {"flows": as_flows(network, untouched), "unbalanced": audit.unbalanced(network, untouched)}
    return result.model_copy(
        update={"mode": mode, "algorithm": network.algorithm, **(changes if result.cut else {})}
    )


def _end(network: Network, result: Result, logs: Logs, out: Path | None, began_s: float) -> Run:
    result = result.model_copy(update={"seconds": round(time.monotonic() - began_s, 3)})
    if out:
        folder.save_result(out, network, result)
    return Run(network, result, logs, out)
