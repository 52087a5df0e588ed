"""How the imbalance went over time, rebuilt from the nodes' logs."""

from dataclasses import dataclass, field
from itertools import groupby

from wbagent.model.network import Network
from wblaunch.runs.logs import Logs
from wblaunch.verify import audit


@dataclass(frozen=True)
class History:
    """Step functions of the time since the first agent started. Each value holds until the next."""

    times_ms: list[float] = field(default_factory=list)
    imbalance: list[int] = field(default_factory=list)
    """At each of `times_ms`, the sum of the sizes of all true balances."""
    perceived_imbalance: list[int] = field(default_factory=list)
    """The same sum over the balances that the nodes perceive."""
    balances: dict[str, list[tuple[float, int]]] = field(default_factory=dict)
    """For each node, each time at which its true balance changed, and the new balance."""


class _Balances:
    def __init__(self, initial: dict[str, int]) -> None:
        self.of = dict(initial)
        self.imbalance = sum(map(abs, initial.values()))

    def add(self, node: str, amount: int) -> None:
        self.imbalance += abs(self.of[node] + amount) - abs(self.of[node])
        self.of[node] += amount


def replay(network: Network, logs: Logs) -> History:
    at_tail = list(network.starts)
    at_head = list(at_tail)
    initial = audit.balances(network, at_tail)
    true, perceived = _Balances(initial), _Balances(initial)
    history = History(
        [0.0], [true.imbalance], [true.imbalance], {node: [(0.0, start)] for node, start in initial.items()}
    )
    samples = [
        (node, entry) for node, entries in logs.items() for entry in entries if entry["event"] == "flows"
    ]
    samples.sort(key=lambda sample: sample[1]["time"])
    for time_s, together in groupby(samples, key=lambda sample: sample[1]["time"]):
        moved: set[str] = set()
        for node, entry in together:
            for key, flow in entry["flows"].items():
                number = int(key)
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
        for node in moved:
            if history.balances[node][-1][1] != true.of[node]:
                history.balances[node].append((time_ms, true.of[node]))
        if time_ms > 0:
            history.times_ms.append(time_ms)
            history.imbalance.append(true.imbalance)
            history.perceived_imbalance.append(perceived.imbalance)
    return history
