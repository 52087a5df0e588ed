"""An experiment, and its folder: `trace.csv`, its plot, `experiment.json`, and what was run."""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wbagent.errors import Message, Option, listed
from wbagent.experiment.view import Plan, ProgramName, places_in
from wbagent.model.network import Network
from wbagent.release import __version__
from wbagent.routing.paths import unreachable
from wbagent.store import disk
from wbagent.store.result import Flow
from wblaunch.experiments.running import Control, on_udp, simulated
from wblaunch.experiments.trace import TRACE_FILE, Trace
from wblaunch.figure_formats import Format
from wblaunch.processes import interrupts
from wblaunch.records.result import as_flows
from wblaunch.runner import fault_misgivings, unused_keys
from wblaunch.runs.flowfile import flows_as_csv
from wblaunch.runs.folder import EXPERIMENT_FILE, FLOWS_FILE, UnsavedError, begin_folder, saved
from wblaunch.runs.origin import Origin

_VERSION = 1
_SUMMARY = ("program", "udp", "rounds", "round_ms", "packets", "dropped", "seconds", "reason", "warnings")


@dataclass(frozen=True)
class Experiment:
    """What a program recorded. Nothing about it has been judged."""

    trace: list[dict[str, Any]] = field(repr=False)
    """Rows with `round`, `node`, and each name that the node recorded in that round."""
    flows: list[Flow] | None = field(repr=False)
    """After the last round. None if the program set none."""
    network: Network = field(repr=False)
    folder: Path | None
    program: str
    udp: bool
    rounds: int
    """Those that every node finished."""
    round_ms: float
    packets: int
    """The messages that were sent."""
    dropped: int
    seconds: float
    reason: str | None
    """Why it ended before its last round, if it did."""
    warnings: list[str]


def as_json(experiment: Experiment) -> str:
    summary = {key: getattr(experiment, key) for key in _SUMMARY}
    return json.dumps({"version": _VERSION, **summary, "release": __version__})


def misgivings(network: Network, udp: bool, may_mean_values: bool) -> Iterator[str]:
    """Why an experiment may not do what its user expects."""
    yield from fault_misgivings(network)
    yield from unused_keys(network) if udp else ()
    first, *others = network.by_id
    if may_mean_values and network.by_id[first].value is None:
        places = listed([f"node {name} has {place}" for name, place in places_in(network).items()], 2)
        cause = f"no node has a value, so each takes its place in the network: {places}; "
        yield Message(cause, Option("value_column"), " can name them in a graph or a table of nodes")
    if pair := unreachable(network.links, [(first, other) for other in others]):
        yield f"no chain of links leads from node {pair[0]} to node {pair[1]}, so not all values can meet"


def conduct(
    network: Network,
    program: ProgramName,
    rounds: int,
    *,
    udp: bool,
    timeout_s: float | None,
    out: Path | None,
    kind: Format,
    origin: Origin | None,
    note: Callable[[str], None],
    is_command: bool = False,
    watch: Callable[[int], None] = lambda rounds: None,
) -> Experiment:
    """A command owns its process, and keeps no rows in memory. Raises `CodeError` if the program fails.

    Raises `UnsavedError`, which has the experiment, if `out` lacks a file.
    """
    began_s, plot = time.monotonic(), f"trace.{kind}"
    with interrupts.held() as pressed:
        failures = begin_folder(out, network, program, origin, (TRACE_FILE, plot)) if out else []
        trace = Trace(network, program, out, keeps_rows=not is_command)
        plan, control = Plan(program, rounds), Control(timeout_s, pressed, is_command, watch)
        try:
            ended = (on_udp if udp else simulated)(network, plan, trace, control)
        finally:
            if trace.table:
                trace.table.close()
        done = Experiment(
            trace=trace.rows,
            flows=None if trace.flows is None else as_flows(network, trace.flows),
            network=network,
            folder=out,
            program=program.code.__name__,
            udp=udp,
            rounds=trace.rounds,
            round_ms=network.round_length_ms,
            packets=ended.packets,
            dropped=ended.dropped,
            seconds=round(time.monotonic() - began_s, 3),
            reason=ended.stop and ended.stop.reason,
            warnings=ended.warnings,
        )
        if out and trace.table:
            failures += [trace.table.failure] if trace.table.failure else []
            files = {out / EXPERIMENT_FILE: as_json(done) + "\n"}
            if done.flows is not None:
                files[out / FLOWS_FILE] = flows_as_csv(network, done.flows)
            failures += saved({path: text.encode() for path, text in files.items()})
    if ended.error:
        raise ended.error
    if failures:
        raise UnsavedError(failures[0], done)
    if out and trace.names:
        from wblaunch.report.trace import draw_trace  # matplotlib is slow to import

        disk.replace(
            out / plot,
            draw_trace(out / TRACE_FILE, done.program, done.rounds, len(network.by_id), kind, note),
        )
    return done
