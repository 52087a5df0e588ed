"""Seeded schedules of every kind. A seed and the weights fix the kind; the kind and the seed fix the rest."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import NamedTuple

from evidence import radios
from evidence.cases import CASES, Layer, Run
from evidence.fate import Dice
from evidence.oneshot import OneShot
from evidence.owners import plays
from evidence.owners.authors import FileAuthor, TableAuthor
from evidence.owners.cutting import cut
from evidence.scenarios import counted_scenario, priced_scenario, scenario, small_scenario
from evidence.schedules import play_out
from evidence.troublemakers import TroubledNetwork
from evidence.violation import Failure
from evidence.workers import pool
from wbagent.model.algorithms import NATIVE, TRAITS
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing

_MOST_ROUNDS = 200_000
_BATCH = 20


class Kind(NamedTuple):
    layer: Layer
    weight: float
    play: Callable[[int], bool]
    """Raises if a check fails. Returns whether some node was left undecided, with good reason."""


def finish(run: Run) -> bool:
    while not run.is_over:
        run.step()
    return run.is_undecided


def _once(draw: Callable[[int], Network], seed: int) -> bool:
    network, random = draw(seed), Random(f"hands {seed}")
    shakes_hands, earlier = random.random() < 0.3, [name for name in network.agents if random.random() < 0.02]
    most_rounds = 0 if network.traits.rule else _MOST_ROUNDS
    return finish(OneShot(network, Timing.of(network), most_rounds, shakes_hands, earlier=earlier))


def _crashing(lose_state: bool, seed: int) -> Network:
    algorithm = Random(f"algorithm {seed}").choice(["gradient", *NATIVE])
    return scenario(seed, algorithm, crashes=True, lose_state=lose_state)


def _any_algorithm(seed: int) -> Network:
    return scenario(seed, Random(f"algorithm {seed}").choice(list(TRAITS)))


def _dense(layer: Layer, seed: int) -> bool:
    """A case of the search, with up to twelve departures."""
    cases = [case for case in CASES.values() if case.layer == layer]
    return finish(Random(f"case {seed}").choice(cases).start(Dice(seed)))


def _live(small: bool, seed: int, is_fickle: bool = False) -> bool:
    play_out(seed, small, is_fickle)
    return False


def _troubled(seed: int) -> bool:
    TroubledNetwork(seed).play()
    return False


def _drawn(layer: Layer, weight: float, draw: Callable[[int], Network]) -> Kind:
    return Kind(layer, weight, partial(_once, draw))


def _owned(weight: float, draw: Callable[[int], Network]) -> Kind:
    return _drawn("owners", weight, partial(cut, draw))


def _relayed(weight: float, draw: Callable[[int], Network]) -> Kind:
    return _drawn("relays", weight, partial(radios.one_way, draw))


KINDS = {
    "gradient": _drawn("plain", 5, scenario),
    "flow-change": _drawn("plain", 2, partial(scenario, algorithm="flow-change")),
    "desired-flow": _drawn("plain", 2, partial(scenario, algorithm="desired-flow")),
    "crashes": _drawn("plain", 3, partial(_crashing, False)),
    "lost-state": _drawn("plain", 3, partial(_crashing, True)),
    "small": _drawn("plain", 25, partial(small_scenario, priced=False)),
    "dense": Kind("plain", 30, partial(_dense, "plain")),
    "priced": _drawn("stages", 1, priced_scenario),
    "priced-crashes": _drawn("stages", 1, partial(priced_scenario, crashes=True)),
    "priced-lost-state": _drawn("stages", 1, partial(priced_scenario, crashes=True, lose_state=True)),
    "priced-small": _drawn("stages", 6, partial(small_scenario, priced=True)),
    "counted": _drawn("stages", 3, counted_scenario),
    "priced-dense": Kind("stages", 10, partial(_dense, "stages")),
    "live": Kind("epochs", 1, partial(_live, False)),
    "live-small": Kind("epochs", 4, partial(_live, True)),
    "live-dense": Kind("epochs", 7, partial(_dense, "epochs")),
    "troublemaker": Kind("epochs", 1, _troubled),
    "owners": _owned(3, scenario),
    "owners-algorithms": _owned(2, _any_algorithm),
    "owners-small": _owned(8, partial(small_scenario, priced=False)),
    "owners-priced": _owned(1, priced_scenario),
    "owners-priced-small": _owned(4, partial(small_scenario, priced=True)),
    "owners-counted": _owned(2, counted_scenario),
    "owners-live": Kind("live-owners", 2, partial(plays.live, FileAuthor)),
    "owners-tables": Kind("live-owners", 2, partial(plays.live, TableAuthor)),
    "owners-once": Kind("live-owners", 1, plays.once),
    "bursts": _drawn("plain", 3, partial(radios.with_faults, partial(_crashing, False))),
    "bursts-priced": _drawn("stages", 2, partial(radios.with_faults, partial(small_scenario, priced=True))),
    "live-bursts": Kind("epochs", 1, partial(_live, True, is_fickle=True)),
    "one-way": _relayed(2, _any_algorithm),
    "one-way-crashes": _relayed(2, partial(_crashing, False)),
    "one-way-lost-state": _relayed(1, partial(_crashing, True)),
    "one-way-small": _relayed(6, partial(small_scenario, priced=False)),
    "one-way-priced": _relayed(2, partial(small_scenario, priced=True)),
    "one-way-counted": _relayed(1, counted_scenario),
    "one-way-owners": _relayed(2, partial(cut, _any_algorithm)),
    "one-way-priced-owners": _relayed(1, partial(cut, partial(small_scenario, priced=True))),
    "one-way-dense": Kind("relays", 5, partial(_dense, "relays")),
}


@dataclass
class Count:
    schedules: int = 0
    undecided: int = 0
    cpu_s: float = 0.0
    failures: list[Failure] = field(default_factory=list)

    def add(self, other: "Count") -> None:
        self.schedules += other.schedules
        self.undecided += other.undecided
        self.cpu_s += other.cpu_s
        self.failures += other.failures


def play(weights: Mapping[str, float], seed: int) -> tuple[str, Count]:
    [kind] = Random(f"kind {seed}").choices(list(weights), list(weights.values()))
    count, began_s = Count(1), time.process_time()
    try:
        count.undecided += KINDS[kind].play(seed)
    except Exception as error:
        count.failures.append(Failure.of(error, kind, str(seed)))
    count.cpu_s = time.process_time() - began_s
    return kind, count


def _play_all(weights: Mapping[str, float], seeds: range) -> list[tuple[str, Count]]:
    return [play(weights, seed) for seed in seeds]


def soak(weights: Mapping[str, float], seeds: range, seconds: float, workers: int) -> dict[str, Count]:
    """Every batch that is begun is finished, so the seeds that have run leave no gap."""
    until_s, counts = time.monotonic() + seconds, {kind: Count() for kind in weights}
    running: set[Future[list[tuple[str, Count]]]] = set()
    with pool(workers) as executor:
        while True:
            while seeds and len(running) < workers and time.monotonic() < until_s:
                running.add(executor.submit(_play_all, weights, seeds[:_BATCH]))
                seeds = seeds[_BATCH:]
            if not running:
                return counts
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for batch in done:
                for kind, count in batch.result():
                    counts[kind].add(count)


def table(counts: Mapping[str, Count]) -> Iterator[Sequence[str]]:
    yield "kind", "schedules", "wrong", "stuck", "undecided", "CPU each"
    total = Count()
    for count in counts.values():
        total.add(count)
    for kind, count in {**counts, "all": total}.items():
        stuck = sum(failure.check == "progress" for failure in count.failures)
        figures = count.schedules, len(count.failures) - stuck, stuck, count.undecided
        yield (
            kind,
            *(f"{each:,}" for each in figures),
            f"{1000 * count.cpu_s / max(1, count.schedules):.1f} ms",
        )
