"""What a simulated program costs, and how soon the built-in ones average. Each yields a header and rows."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from benchmarks.meter import saved, wblaunch
from benchmarks.tables import Rows
from wbagent import Network, Program, load_network
from wbagent.programs import BUILT_IN
from wblaunch import run_experiment
from wblaunch.networks.generate import generate

_PAPER = Path(__file__).parents[1] / "configs" / "paper-drops.yaml"
_SEEDS = 21
_REPEATS = 5
_STEPS = 60_000


class Largest(Program):
    """Its steps do next to nothing, so they show most of what is around them."""

    def start(self) -> None:
        self.best = self.value

    def step(self, inbox: list[tuple[str, Any]]) -> None:
        self.best = max([self.best, *(message for _, message in inbox)])
        self.broadcast(self.best)
        self.record(estimate=self.best)


def plain_loop(network: Network, code: type[Program], rounds: int) -> list[dict[str, Any]]:
    """Calls the same steps, with lists for inboxes. Nothing is checked or copied."""
    trace: list[dict[str, Any]] = []
    coming: dict[str, list[tuple[str, Any]]] = {name: [] for name in network.by_id}

    class Plain(code):  # type: ignore[valid-type,misc]
        def send(self, to: str, message: object) -> None:
            coming[to].append((self.id, message))

        def broadcast(self, message: object) -> None:
            for to in self.out_neighbours:
                coming[to].append((self.id, message))

        def record(self, **numbers: float) -> None:
            trace.append({"round": self.round, "node": self.id, **numbers})

    nodes = {name: Plain() for name in sorted(network.by_id)}
    for place, name in enumerate(network.by_id, 1):
        node = nodes[name]
        node.id, node.value, node.random, node.out_neighbours = name, place, Random(f"0 {name}"), []
    for sender, receiver in sorted(network.links):
        nodes[sender].out_neighbours.append(receiver)
    for node in nodes.values():
        node.start()
    for number in range(1, rounds + 1):
        inboxes, coming = coming, {name: [] for name in nodes}
        for name, node in nodes.items():
            node.round = number
            node.step(inboxes[name])
    return trace


def _timed(work: Callable[..., Any], *arguments: object, **keywords: object) -> tuple[float, Any]:
    began_s = time.process_time()
    answer = work(*arguments, **keywords)
    return time.process_time() - began_s, answer


def overhead() -> Rows:
    yield "program", "nodes", "plain loop, µs a step", "simulated", "ratio"
    codes: list[type[Program]] = [Largest, *BUILT_IN.values()]
    for code in codes:
        for nodes in (20, 1000):
            network, rounds, pairs = generate("random", nodes), _STEPS // nodes, []
            for _ in range(_REPEATS):
                plain_s, rows = _timed(plain_loop, network, code, rounds)
                ours_s, done = _timed(run_experiment, network, code, rounds=rounds)
                assert sorted(done.trace, key=lambda row: (row["round"], row["node"])) == rows
                pairs.append((plain_s, ours_s))
            steps = (f"{1e6 * median(each) / _STEPS:.1f}" for each in zip(*pairs, strict=True))
            yield code.__name__, f"{nodes:,}", *steps, f"{median(ours / plain for plain, ours in pairs):.1f}"


def memory(scratch: Path) -> Rows:
    yield "rounds of 20 nodes", "trace.csv, MB", "peak memory, MB"
    path = saved(generate("random", 20), scratch / "program.yaml")
    for rounds in (1000, 10_000, 100_000):
        out = scratch / f"program-{rounds}"
        usage = wblaunch(
            "experiment", path, "--program", "quantized-average", "--rounds", rounds, "--out", out, weigh=True
        )
        yield f"{rounds:,}", f"{(out / 'trace.csv').stat().st_size / 1e6:.1f}", f"{usage.memory_mb:.0f}"


def averaging() -> Rows:
    yield "program", "no loss", "30% loss", "80% loss"
    network = load_network(_PAPER)
    mean = (len(network.by_id) + 1) / 2

    def rounds_to_settle(name: str, drop: float, seed: int) -> int:
        done = run_experiment(network, name, rounds=600, drop=drop, seed=seed, communication="along-edges")
        near = 1e-6 if name == "ratio-consensus" else math.nextafter(1, 0)
        return 1 + max(int(row["round"]) for row in done.trace if abs(row["estimate"] - mean) > near)

    for name in BUILT_IN:
        medians = (
            median(rounds_to_settle(name, drop, seed) for seed in range(_SEEDS)) for drop in (0, 0.3, 0.8)
        )
        yield name, *map(str, medians)
