"""The two ways to run a program: with lists for inboxes, and with real agents on loopback."""

import secrets
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import CodeError
from wbagent.experiment.node import Inbox, ProgramNode, Report, unpacked
from wbagent.experiment.view import Plan, places_in, program_views
from wbagent.model.network import Network
from wblaunch.cluster.job import Job, group_nodes
from wblaunch.cluster.launch import Event, launch
from wblaunch.experiments.trace import Trace
from wblaunch.processes.interrupts import Interrupts
from wblaunch.records.result import Stop
from wblaunch.simulation.limits import run_within_limits

_IMMUTABLE = frozenset((int, float, str, bytes, bool, type(None)))


class Control(NamedTuple):
    """What may end a run early, and who follows it."""

    timeout_s: float | None
    pressed: Interrupts
    owns_process: bool
    """If so it may fork, and may exit if nothing else will stop the program."""
    watch: Callable[[int], None]


class Ended(NamedTuple):
    stop: Stop | None
    error: CodeError | None
    packets: int
    dropped: int
    warnings: list[str]


def simulated(network: Network, plan: Plan, trace: Trace, control: Control) -> Ended:
    coming: defaultdict[int, defaultdict[str, Inbox]] = defaultdict(lambda: defaultdict(list))

    def post(sender: str, receivers: Sequence[str], due: int, data: bytes) -> None:
        inboxes, pair = coming[due], (sender, unpacked(data))
        is_shared = type(pair[1]) in _IMMUTABLE or len(receivers) == 1
        for receiver in receivers:
            inboxes[receiver].append(pair if is_shared else (sender, unpacked(data)))

    views = program_views(network, places_in(network))
    nodes = {name: ProgramNode(view, plan.program, post) for name, view in views.items()}

    def steps() -> Iterator[None]:
        for number in range(plan.rounds + 1):
            if number:
                yield None
            control.pressed.heed()
            inboxes = coming[number]
            trace.add(number, {name: node.run_round(inboxes[name]) for name, node in nodes.items()})
            del coming[number]
            control.watch(number)

    stop, error = run_within_limits(steps(), plan.program, control.timeout_s, control.owns_process)
    return Ended(
        stop,
        error,
        sum(node.sent for node in nodes.values()),
        sum(node.dropped for node in nodes.values()),
        [],
    )


def on_udp(network: Network, plan: Plan, trace: Trace, control: Control) -> Ended:
    reports: defaultdict[int, dict[str, Report]] = defaultdict(dict)
    ends: list[Event] = []
    errors: list[CodeError] = []

    def follow(batch: list[Event], now_s: float = 0.0) -> Stop | None:
        ends.extend(event for event in batch if "sent" in event)
        for event in batch:
            if "round" in event and not errors:
                reports[number := event["round"]][event["node"]] = event["numbers"], dict(event["flows"])
                if len(reports[number]) == len(network.by_id):
                    done = reports.pop(number)
                    try:
                        trace.add(number, {name: done[name] for name in network.by_id})
                    except CodeError as error:
                        errors.append(error)
        control.watch(trace.rounds)
        return Stop(str(errors[0])) if errors else None

    with tempfile.TemporaryDirectory(prefix="wblaunch-") as place:
        job = Job(network, group_nodes(network, None), Path(place), secrets.token_bytes(32), plan=plan)
        ending = launch(job, control.timeout_s, follow, control.owns_process, control.pressed)
    follow(ending.last_events)
    error = next(iter(errors), ending.code_error)
    return Ended(
        Stop(str(error).partition("\n")[0]) if error else ending.stop,
        error,
        sum(end["sent"] for end in ends),
        sum(end["dropped"] for end in ends),
        [f"node {end['node']}: {text}" for end in ends for text in end["warnings"]],
    )
