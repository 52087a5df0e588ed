"""How often the findings of many intervals are right, on generated readings whose faults are known.

Readings go through the product's reader and statistics. No flows are solved, since findings do not use them.
"""

import argparse
import math
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.readings import SHAPES, Fault, Plant, write_readings
from wblaunch import ReadOptions
from wblaunch.formats import load_intervals, read_stated
from wblaunch.records.result import Result
from wblaunch.records.series import Finding
from wblaunch.runs.ledger import Ledger
from wblaunch.runs.series import index_of
from wblaunch.statistics.assessment import Screened, with_statistics

WEEK, YEAR = 168, 8760
_MARGIN, _NEAR = 24, 6
_CHECKED = 0.1
"""The least redundancy of a meter that others check."""
CASES = ("sound", "drift", "leak", "repaired", "both", "unchecked", "from the start")


def findings_in(folder: Path) -> tuple[list[Finding], list[str]]:
    """With the labels."""
    options = ReadOptions(counts=folder / "readings.csv", nodes=folder / "nodes.csv", open_ends=True)
    intervals = load_intervals(read_stated(folder / "network.csv", options))
    ledger, unsolved = (
        Ledger("time", intervals, intervals.sample.values()),
        Result(outcome="undecided", flows=[], decided_by="check", mode="check"),
    )
    for label, network in intervals.items():
        ledger.add(label, network, with_statistics(unsolved, Screened(network)))
    return index_of(ledger.series(None, {})).findings or [], list(intervals)


def faults_for(case: str, plant: Plant, hours: int, sigmas: float, chance: random.Random) -> Iterator[Fault]:
    def onset() -> int:
        return chance.randint(_MARGIN, hours - _MARGIN)

    shares = plant.redundancies()
    meters = [name for name, share in shares.items() if (share >= _CHECKED) != (case == "unchecked")]
    if case in ("drift", "both", "unchecked", "from the start"):
        name = chance.choice(meters or [min(shares, key=shares.__getitem__)])
        gain = chance.choice((-sigmas, sigmas)) * plant.sigma(name) / plant.mean_flows[name]
        yield Fault("meter", name, 0 if case == "from the start" else onset(), hours, gain)
    if case in ("leak", "repaired", "both"):
        node = chance.choice(plant.closed)
        size = sigmas * max(plant.sigma(name) for name, *ends in plant.pipes if node in ends)
        start = chance.randint(_MARGIN, hours - 2 * _MARGIN) if case == "repaired" else onset()
        stop = chance.randint(start + _MARGIN, hours - _MARGIN) if case == "repaired" else hours
        yield Fault("leak", node, start, stop, size)


def trial(shape: str, case: str, seed: int, hours: int, sigmas: float) -> Counter[str]:
    """The seed also chooses percentages or absolute sigmas, and how much of the error lasts."""
    chance = random.Random(f"{shape} {case} {seed}")
    plant = Plant.drawn(shape, chance, is_percent=seed % 2 == 0)
    faults = list(faults_for(case, plant, hours, sigmas, chance))
    noise = 1.0 if seed % 4 > 1 else math.sqrt(0.5)
    with tempfile.TemporaryDirectory() as folder:
        write_readings(Path(folder), plant, hours, faults, chance, noise, blank=0.05, dropped=0.005)
        findings, labels = findings_in(Path(folder))

    def is_timed(fault: Fault, finding: Finding) -> bool:
        stop = labels.index(finding.until) + 1 if finding.until else hours
        return max(abs(labels.index(finding.since) - fault.start), abs(stop - fault.stop)) <= _NEAR

    pairs = [(fault, each) for fault in faults for each in findings if (each.kind, each.name) == fault[:2]]
    found = {fault: each for fault, each in pairs if is_timed(fault, each)}
    numbers = Counter(each.finding for each in findings)
    return Counter(
        runs=1,
        faults=len(faults),
        found=len(found),
        alone=sum(numbers[each.finding] == 1 for each in found.values()),
        sized=sum(abs(each.size / fault.size - 1) <= 0.2 for fault, each in found.items()),
        wrong=bool(numbers.keys() - {each.finding for _, each in pairs}),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40, help="for each shape and case")
    parser.add_argument("--hours", type=int, default=WEEK)
    parser.add_argument("--sigmas", type=float, default=4.0, help="the size of each fault")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--shape", action="append", choices=SHAPES)
    parser.add_argument("--case", action="append", choices=CASES)
    options = parser.parse_args()
    print("| case | runs | found | in the worst shape | and alone | and within 20% | a false finding |")
    print("| --- " * 7 + "|")
    with ProcessPoolExecutor() as pool:
        for case in options.case or CASES:
            seeds = range(options.seed, options.seed + options.runs)
            trials = {
                shape: [
                    pool.submit(trial, shape, case, seed, options.hours, options.sigmas) for seed in seeds
                ]
                for shape in options.shape or SHAPES
            }
            sums = [sum((each.result() for each in own), Counter[str]()) for own in trials.values()]
            total = sum(sums, Counter[str]())
            parts = [
                (total, "found"),
                (min(sums, key=lambda each: each["found"]), "found"),
                (total, "alone"),
                (total, "sized"),
            ]
            cells = [f"{tally[key] / tally['faults']:.1%}" if tally["faults"] else "" for tally, key in parts]
            print(
                f"| {case} | {total['runs']} | {' | '.join(cells)} | {total['wrong'] / total['runs']:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
