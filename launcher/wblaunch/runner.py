"""Takes a network to a checked result, over UDP or in virtual time."""

import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.netfile import collector_paused
from wbagent.model.network import Network
from wblaunch.cluster.job import Job, group_nodes
from wblaunch.cluster.launch import launch
from wblaunch.runs import interrupts
from wblaunch.runs.folder import LOGS, Keeper, Run
from wblaunch.runs.interrupts import Interrupts
from wblaunch.runs.progress import INTERRUPTED, Progress, Watch
from wblaunch.runs.result import Mode, Result
from wblaunch.simulation.simulator import Simulation
from wblaunch.verify.check import feasibility
from wblaunch.verify.judge import judge, standing_at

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
    """Ctrl-C ends the run as undecided. Raises `UnsavedError`, which has the run, if `out` lacks a file."""
    began_s = time.monotonic()
    groups = group_nodes(network, workers)
    with interrupts.held() as pressed, ExitStack() as stack:
        keeper = Keeper(out, network)
        if settled := _without_agents(network, "run", pressed):
            return keeper.finish(_timed(settled, began_s), {})
        place = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wblaunch-")))
        (place / LOGS).mkdir(exist_ok=True)
        job = Job(network, groups, place, secrets.token_bytes(32))
        stop, logs, unlogged = launch(job, timeout_s, watch, may_fork, pressed)
        stack.enter_context(collector_paused())
        result = judge(network, logs, "run", stop).model_copy(update={"processes": len(groups)})
        if unlogged:
            nodes = listed([name for name in network.by_id if name in unlogged])
            first = next(iter(unlogged.values()))
            warning = f"the logs of {nodes} could not be written in full: {first.strerror}"
            result = result.model_copy(update={"warnings": [warning, *result.warnings]})
            keeper.failures += [first] if out else []
        return keeper.finish(_timed(result, began_s), logs)


def simulate(
    network: Network,
    *,
    out: Path | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    max_rounds: int | None = None,
    watch: Watch | None = None,
) -> Run:
    """Ends as `run` does."""
    began_s = time.monotonic()

    def between_ticks(progress: Progress) -> None:
        pressed.heed()
        if watch:
            watch(progress)

    with interrupts.held() as pressed:
        keeper = Keeper(out, network)
        if settled := _without_agents(network, "simulate", pressed):
            return keeper.finish(_timed(settled, began_s), {})
        simulation = Simulation(network)
        stop = simulation.run(timeout_s, max_rounds, between_ticks)
        keeper.save_logs(simulation.logs)
        result = judge(network, simulation.logs, "simulate", stop)
        result = result.model_copy(
            update={
                "rounds": simulation.rounds,
                "verdict_rounds": simulation.verdict_rounds,
                "warnings": list(dict.fromkeys([*result.warnings, *simulation.warnings])),
            }
        )
        return keeper.finish(_timed(result, began_s), simulation.logs)


def require_whole(network: Network, place: str) -> None:
    if network.local:
        raise InputError(
            f"{place}: this holds only the view of node {network.local.id}; give the whole network"
        )


def misgivings(network: Network) -> Iterator[str]:
    """Why a run that is allowed to start may not do what its user expects."""
    if network.is_priced and network.algorithm != "gradient" and not network.any_solution:
        yield Message(
            f"{network.algorithm} ignores costs and counts, and finds any solution; for the best one, use ",
            Option("algorithm", "gradient"),
        )
    shortest_ms = network.faults.worst.delay_ms[0]
    if network.algorithm == "desired-flow" and 2 * shortest_ms >= network.round_length_ms:
        yield (
            f"desired-flow ignores packets that take half a round or more, as all do with a delay of "
            f"{shortest_ms:g} ms; lengthen the round of {network.round_length_ms:g} ms, or leave it unset"
        )


def refusal(network: Network, mode: Mode) -> Result | None:
    """The central check's result if the agents would never stop, and so must not start."""
    if network.algorithm == "gradient" and not any(network.empty_edges()):
        return None
    result = feasibility(network)
    if result.outcome == "balanced":
        return None
    untouched = standing_at(network, network.starts) if result.flows else {}
    return result.model_copy(update={"mode": mode, "algorithm": network.algorithm, **untouched})


def _without_agents(network: Network, mode: Mode, pressed: Interrupts) -> Result | None:
    """The result if no agent is to start. The central check can take long, so Ctrl-C may cut it short."""
    if any(network.empty_edges()):
        return refusal(network, mode)
    try:
        with pressed.holding(False):
            pressed.heed()
            return refusal(network, mode)
    except KeyboardInterrupt:
        return judge(network, {}, mode, INTERRUPTED)


def _timed(result: Result, began_s: float) -> Result:
    return result.model_copy(update={"seconds": round(time.monotonic() - began_s, 3)})
