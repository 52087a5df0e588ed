"""Takes a network to a checked result: over UDP, in virtual time, or centrally."""

import secrets
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from wbagent.errors import CodeError, InputError, Message, Option, listed
from wbagent.model.algorithms import DEFAULT, require_rule
from wbagent.model.limits import collector_paused
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing
from wblaunch.cluster.job import Job, group_nodes
from wblaunch.cluster.launch import following_balances, launch
from wblaunch.processes import interrupts
from wblaunch.processes.interrupts import Interrupts
from wblaunch.progress.balances import INTERRUPTED, Progress, Watch
from wblaunch.progress.outages import with_outages
from wblaunch.records.logs import Logs
from wblaunch.records.result import Mode, Result
from wblaunch.runs.folder import LOGS, FolderWriter, Run, UnsavedError
from wblaunch.runs.origin import Origin
from wblaunch.simulation.simulator import Simulation
from wblaunch.simulation.trace import TRACE_FILES, ExactTrace
from wblaunch.statistics.assessment import (
    Screened,
    has_counts,
    with_statistics,
    without_statistics,
    without_suspects,
)
from wblaunch.verify import audit
from wblaunch.verify import check as central
from wblaunch.verify.judge import judge
from wblaunch.verify.optimum import Search
from wblaunch.verify.restated import restated

DEFAULT_TIMEOUT_S = 300.0
_LONG_STAY_S = 5


def run(
    network: Network,
    *,
    out: Path | None = None,
    origin: Origin | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    workers: int | None = None,
    watch: Watch | None = None,
    may_fork: bool = False,
    exclude_suspects: bool = False,
    statistics: bool = True,
) -> Run:
    """Ctrl-C ends the run as undecided. A caller that has no use for `statistics` can save their time.

    Raises `UnsavedError`, which has the run, if `out` lacks a file, and `CodeError` if a rule fails.
    """
    require_rule(network.algorithm)
    began_s = time.monotonic()
    groups = group_nodes(network, workers)
    with interrupts.held() as pressed, ExitStack() as stack:
        screened = _screened(network, exclude_suspects, pressed)
        network = screened.network
        writer = FolderWriter(out, network, origin)
        if settled := _without_agents(network, "run", pressed):
            return writer.finish(_assessed(_timed(settled, began_s), screened, writer, pressed), {})
        place = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wblaunch-")))
        (place / LOGS).mkdir(exist_ok=True)
        job = Job(network, groups, place, secrets.token_bytes(32), watch is not None)
        may_fork = may_fork and "scipy" not in sys.modules  # it has threads, and agents have no use for it
        ending = launch(job, timeout_s, following_balances(network, watch), may_fork, pressed)
        stop, logs, unlogged, code_error = ending.stop, ending.logs, ending.unlogged, ending.code_error
        stop = stop and with_outages(stop, network.faults, 1000 * (timeout_s or 0))
        stack.enter_context(collector_paused())
        result = judge(network, logs, "run", stop).model_copy(update={"processes": len(groups)})
        if unlogged:
            nodes = listed([name for name in network.agents if name in unlogged])
            first = next(iter(unlogged.values()))
            warning = f"the logs of {nodes} could not be written in full: {first.strerror}"
            result = result.model_copy(update={"warnings": [warning, *result.warnings]})
            writer.failures += [first] if out else []
        result = _timed(result, began_s)
        result = _assessed(result, screened, writer, pressed) if statistics else result
        return _finished(writer, result, logs, code_error)


def simulate(
    network: Network,
    *,
    out: Path | None = None,
    origin: Origin | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    max_rounds: int | None = None,
    watch: Watch | None = None,
    exclude_suspects: bool = False,
    statistics: bool = True,
    counts_bytes: bool = False,
    may_exit: bool = False,
    trace: bool = False,
) -> Run:
    """Ends as `run` does. `may_exit` lets it end the process, if nothing else will stop a rule.

    With `trace`, `out` also gets the exact tables.
    """
    require_rule(network.algorithm)
    began_s = time.monotonic()

    def between_ticks(progress: Progress) -> None:
        pressed.heed()
        if watch:
            watch(progress)

    with interrupts.held() as pressed:
        screened = _screened(network, exclude_suspects, pressed)
        network = screened.network
        writer = FolderWriter(out, network, origin, TRACE_FILES if trace else ())
        tables = ExactTrace(out, network) if trace and out else None
        if settled := _without_agents(network, "simulate", pressed):
            if tables:
                tables.finish(-1, ())
            settled = settled.model_copy(update={"round_ms": Timing.of(network).round_ms})
            return writer.finish(_assessed(_timed(settled, began_s), screened, writer, pressed), {})
        simulation = Simulation(network, counts_bytes, watch is not None, tables)
        stop = simulation.run(timeout_s, max_rounds, between_ticks, may_exit)
        writer.failures += tables.failures if tables else []
        writer.save_logs(simulation.logs)
        result = judge(network, simulation.logs, "simulate", stop)
        result = result.model_copy(
            update={
                "round_ms": simulation.round_ms,
                "packets": simulation.packets,
                "dropped": simulation.dropped,
                "rounds": simulation.rounds,
                "verdict_rounds": simulation.verdict_rounds,
                "warnings": list(dict.fromkeys([*result.warnings, *simulation.warnings])),
            }
        )
        result = _timed(result, began_s)
        result = _assessed(result, screened, writer, pressed) if statistics else result
        return _finished(writer, result, simulation.logs, simulation.code_error)


def check(
    network: Network,
    flows: Sequence[int] | None = None,
    exclude_suspects: bool = False,
    watch: Callable[[Search], None] | None = None,
) -> Run:
    """With no agents: the central check of the network, or of these flows on it. Ctrl-C is raised."""
    screened = without_suspects(network) if exclude_suspects else Screened(network)
    network = screened.network
    result = central.check(network, watch) if flows is None else central.check_flows(network, flows, watch)
    return Run(network, with_statistics(result, screened), {})


def _finished(writer: FolderWriter, result: Result, logs: Logs, code_error: CodeError | None) -> Run:
    """The folder of a run whose rule has failed is whole too, since its logs show what led there."""
    if code_error is None:
        return writer.finish(result, logs)
    with suppress(UnsavedError):
        writer.finish(result, logs)
    raise code_error


def require_whole(network: Network, place: str) -> None:
    if part := network.part:
        cause = f"this holds only the view of {network.title_of(part.id)}"
        raise InputError(f"{place}: {cause}; give the whole network")


def unused_keys(*networks: Network) -> Iterator[str]:
    """The note of a command that runs every agent itself, and so has no node's private key."""
    if any(network.public_keys for network in networks):
        whose = "owners'" if networks[0].has_owners else "nodes'"
        yield f"the {whose} keys are not used here, since all agents are on this machine; wbagent uses them"


def fault_misgivings(network: Network) -> Iterator[str]:
    if network.faults.burst and not network.faults.worst.drop:
        yield Message("bursts only shape the loss, and there is none; set its share with ", Option("drop"))


def misgivings(network: Network) -> Iterator[str]:
    """Why a run that is allowed to start may not do what its user expects."""
    if network.is_priced and not network.traits.optimises and not network.any_solution:
        yield Message(
            f"{network.algorithm} ignores costs and counts, and finds any solution; for the best one, use ",
            Option("algorithm", DEFAULT),
        )
    yield from fault_misgivings(network)
    if network.is_routed and network.faults.outages:
        stay_s = Timing.of(network).repeats("", "", 0, is_last=True).span_us / 1e6
        if stay_s >= _LONG_STAY_S:
            yield (
                f"agents stay at least {stay_s:,.0f} s after the verdict, to repeat their farewells "
                "through any outage; the seconds of a run with real agents include that"
            )
    shortest_ms = network.faults.worst.delay_ms[0]
    hops = network.extent.longest
    if network.traits.phases > 1 and 2 * hops * shortest_ms >= network.round_length_ms:
        which = f"those do that go {hops} hops" if hops > 1 else "all do"
        yield (
            f"{network.algorithm} ignores packets that take half a round or more, as {which} with a delay of "
            f"{shortest_ms:g} ms; lengthen the round of {network.round_length_ms:g} ms, or leave it unset"
        )


def refusal(network: Network, mode: Mode) -> Result | None:
    """The central check's result if the agents would never stop, and so must not start."""
    if network.traits.proves_infeasible and not any(restated(network).empty_edges()):
        return None
    result = central.feasibility(network)
    if result.outcome == "balanced":
        return None
    untouched = audit.flow_fields(network, network.steps.starts) if result.flows else {}
    return result.model_copy(update={"mode": mode, "algorithm": str(network.algorithm), **untouched})


def _without_agents(network: Network, mode: Mode, pressed: Interrupts) -> Result | None:
    """The result if no agent is to start. The central check can take long, so Ctrl-C may cut it short."""
    if any(restated(network).empty_edges()):
        return refusal(network, mode)
    try:
        with pressed.holding(False):
            pressed.heed()
            return refusal(network, mode)
    except KeyboardInterrupt:
        return judge(network, {}, mode, INTERRUPTED)


def _screened(network: Network, exclude_suspects: bool, pressed: Interrupts) -> Screened:
    if exclude_suspects:
        with suppress(KeyboardInterrupt), pressed.holding(False):  # it stays counted, and ends the run
            pressed.heed()
            return without_suspects(network)
    return Screened(network)


def _assessed(result: Result, screened: Screened, writer: FolderWriter, pressed: Interrupts) -> Result:
    """The statistics can take long, and much memory. So the flows are saved first, and Ctrl-C skips them."""
    if not (has_counts(screened.network) or screened.excluded or screened.warnings):
        return result
    bare = without_statistics(result, screened, "interrupted")
    if screened.is_tested:
        writer.save_draft(bare)
    with suppress(KeyboardInterrupt), pressed.holding(False):
        pressed.heed()
        return with_statistics(result, screened)
    return bare


def _timed(result: Result, began_s: float) -> Result:
    return result.model_copy(update={"seconds": round(time.monotonic() - began_s, 3)})
