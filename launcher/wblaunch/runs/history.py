"""How the imbalance and the cost went over time, rebuilt from the nodes' logs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from wbagent.model.network import Network
from wbagent.model.resolution import Quantity
from wbagent.protocol.links.timing import Timing
from wblaunch.records.logs import Logs, logged_flows, node_logs
from wblaunch.verify import audit, proof, stages

UNTHINNED_TICKS = 100
"""A simulation samples the flows in each of its first so many ticks, and then once in each 1% of its time."""


@dataclass(frozen=True)
class History:
    """Step functions of the time since the first agent started. Each value holds until the next."""

    times_ms: list[float] = field(default_factory=list)
    imbalance: list[Quantity] = field(default_factory=list)
    """At each of `times_ms`, the sum of the sizes of all true balances."""
    perceived_imbalance: list[Quantity] = field(default_factory=list)
    """The same sum over the balances that the nodes perceive."""
    balances: dict[str, list[tuple[float, Quantity]]] = field(default_factory=dict)
    """For each closed node, each time at which its true balance changed, and the new balance."""
    stage_times_ms: list[float] = field(default_factory=list)
    """If there was a cost to minimise, when all nodes had seen each stage finished, and then the verdict."""
    costs: list[float] = field(default_factory=list)
    """At each of `stage_times_ms`, the cost of that stage's flows."""
    gaps: list[float | None] = field(default_factory=list)
    """At each, the gap that the prices so far prove, or None if they prove none."""
    exact_until_ms: float = math.inf
    """Up to this time every change is here. After it there are only samples, and ever fewer."""

    @property
    def thinned(self) -> bool:
        """Whether changes may be missing. `simulate --trace` has them all."""
        return self.exact_until_ms < math.inf


class _Balances:
    def __init__(self, initial: dict[str, int]) -> None:
        self.of = dict(initial)
        self.imbalance = sum(map(abs, initial.values()))

    def add(self, node: str, amount: int) -> None:
        if node in self.of:
            self.imbalance += abs(self.of[node] + amount) - abs(self.of[node])
            self.of[node] += amount


def replay(network: Network, logs: Logs, is_simulated: bool = False) -> History:
    logs = node_logs(network, logs)
    at_tail, in_units = list(network.steps.starts), network.in_units
    at_head = list(at_tail)
    initial = audit.balances(network, at_tail)
    for node in network.open_nodes:
        del initial[node]
    true, perceived = _Balances(initial), _Balances(initial)
    history = History(
        [0.0],
        [in_units(true.imbalance)],
        [in_units(true.imbalance)],
        {node: [(0.0, in_units(start))] for node, start in initial.items()},
    )
    samples = [
        (node, entry) for node, entries in logs.items() for entry in entries if entry["event"] == "flows"
    ]
    samples.sort(key=lambda sample: sample[1]["time"])
    for time_s, together in groupby(samples, key=lambda sample: sample[1]["time"]):
        moved: set[str] = set()
        for node, entry in together:
            for number, flow in logged_flows(entry, network).items():
                edge = network.edges[number]
                if node == edge.tail:
                    rise, at_tail[number] = flow - at_tail[number], flow
                    true.add(edge.tail, -rise)
                    true.add(edge.head, rise)
                    perceived.add(node, -rise)
                    moved.update((edge.tail, edge.head))
                if node == edge.head:
                    rise, at_head[number] = flow - at_head[number], flow
                    perceived.add(node, rise)
        time_ms = round((time_s - samples[0][1]["time"]) * 1000, 3)
        for node in moved - network.open_nodes:
            if history.balances[node][-1][1] != (balance := in_units(true.of[node])):
                history.balances[node].append((time_ms, balance))
        if time_ms > 0:
            history.times_ms.append(time_ms)
            history.imbalance.append(in_units(true.imbalance))
            history.perceived_imbalance.append(in_units(perceived.imbalance))
    if samples and network.is_optimised:
        for time_s, bounds in _cost_bounds(network, logs):
            history.stage_times_ms.append(max(0.0, round((time_s - samples[0][1]["time"]) * 1000, 3)))
            history.costs.append(float(bounds.cost))
            history.gaps.append(bounds.gap)
    exact_ms = UNTHINNED_TICKS * Timing.of(network).hop_us / 1000 if is_simulated else 0.0
    return replace(history, exact_until_ms=exact_ms) if history.times_ms[-1] > exact_ms else history


def _cost_bounds(network: Network, logs: Logs) -> Iterator[tuple[float, proof.CostBounds]]:
    """Components go through their stages apart. The whole has a cost once each has finished one."""
    components = [component for component in proof.components(network) if component.is_priced]
    steps = []
    for place, component in enumerate(components):
        known, time_s = [component.no_prices, *stages.estimates(component, logs)], 0.0
        for stage in stages.all_of(component, logs):
            if stage.time_s is not None and not any(stages.flaws(component, stage)):
                flows, time_s = stages.flows(component, stage), max(time_s, stage.time_s)
                best, bounds = component.best_of(flows, [*known, stage.prices])
                known = [best]
                steps.append((time_s, place, bounds))
    latest: dict[int, proof.CostBounds] = {}
    for time_s, together in groupby(sorted(steps, key=lambda step: step[0]), key=lambda step: step[0]):
        latest.update((place, bounds) for _, place, bounds in together)
        if len(latest) == len(components):
            yield time_s, proof.total(latest.values())
