"""How often the statistics find a planted error, or accuse a sound count; or what they cost.

python -m benchmarks.suspects NET... [--open ID] [--trials N] [--seed N] [--cost]

A network's best flows are taken for the truth. Each trial counts them afresh: with its sigma where an edge
has one, and else as Poisson counts. No agent is run.
"""

import argparse
import math
import resource
import time
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from wbagent.model.network import Network
from wblaunch.formats import ReadOptions, read_network
from wblaunch.records.result import Result
from wblaunch.records.statistics import Statistics
from wblaunch.statistics.assessment import Screened, with_statistics
from wblaunch.verify.check import check

_TOO_HIGH = 1.3


def _statistics(network: Network) -> Statistics:
    no_flows = Result(outcome="undecided", flows=[], decided_by="check", mode="check")
    result = with_statistics(no_flows, Screened(network))
    if result.statistics is None:
        raise SystemExit(result.warnings[0] if result.warnings else "the network needs counts, and no costs")
    return result.statistics


class Rates(NamedTuple):
    """Shares of the trials. In the rest there was no suspect."""

    found: float
    """The wrong count is in the first list of suspects."""
    misled: float
    """The first list has only sound counts."""


class Trials:
    """Counts one network again and again, with or without a wrong counter."""

    def __init__(self, network: Network, trials: int, seed: int) -> None:
        self._network, self._trials, self._random = network, trials, np.random.default_rng(seed)
        checked = [number for number, z in enumerate(_statistics(network).z) if z is not None]
        self._truth = [float(flow.flow) for flow in check(network).flows]
        self._used = sorted((n for n in checked if self._truth[n]), key=lambda n: -abs(self._truth[n]))
        """The counts that something checks, and whose edges carry something, the busiest first."""

    def false_alarms(self) -> float:
        return fmean(bool(self._suspects({})) for _ in range(self._trials))

    def planted(self, busiest: float, factor: float) -> Rates:
        """In each trial one count, drawn from that share of the edges, is off by this factor."""
        among, found, misled = self._used[: math.ceil(busiest * len(self._used))], 0, 0
        for wrong in self._random.choice(among, self._trials).tolist():
            if suspects := self._suspects({wrong: factor}):
                found += wrong in suspects[0]
                misled += wrong not in suspects[0]
        return Rates(found / self._trials, misled / self._trials)

    def _suspects(self, factors: dict[int, float]) -> list[list[int]]:
        edges = list(self._network.edges)
        for number, (edge, flow) in enumerate(zip(edges, self._truth, strict=True)):
            if edge.count is not None:
                if edge.sigma is None:
                    count = np.copysign(self._random.poisson(abs(flow)), flow)
                else:
                    count = self._random.normal(flow, float(edge.sigma))
                edges[number] = edge.model_copy(
                    update={"count": Decimal(f"{count * factors.get(number, 1):.9g}")}
                )
        return _statistics(self._network.model_copy(update={"edges": tuple(edges)})).suspects


def detection(network: Network, trials: int, seed: int) -> Iterator[str]:
    each = Trials(network, trials, seed)
    clean = each.false_alarms()
    quarter, half, anywhere = (each.planted(busiest, 0) for busiest in (0.25, 0.5, 1))
    too_high = each.planted(0.25, _TOO_HIGH)
    for rate in (clean, quarter.found, half.found, anywhere.found, anywhere.misled, too_high.found):
        yield f"{rate:.1%}"


def cost(network: Network) -> Iterator[str]:
    """The first network pays for importing scipy. Memory is the peak of the whole process so far."""
    began_s = time.process_time()
    statistics = _statistics(network)
    took_s = time.process_time() - began_s
    yield f"{statistics.degrees_of_freedom:,}"
    yield f"{len(statistics.suspects):,}"
    yield f"{took_s:.1f} s"
    yield f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MiB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument(
        "--open", action="append", default=[], help="a node to open, in the networks that have it"
    )
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cost", action="store_true", help="measure time and memory instead")
    given = parser.parse_args()
    columns = ["network", "counts"]
    if given.cost:
        columns += ["degrees of freedom", "lists of suspects", "CPU time", "peak memory"]
    else:
        columns += ["clean, yet a suspect", "dead, busiest quarter", "dead, busier half", "dead, anywhere"]
        columns += ["the same, but others first", "30% high, busiest quarter"]
    print(f"| {' | '.join(columns)} |\n" + "| --- " * len(columns) + "|")
    for path in given.networks:
        network = read_network(path, ReadOptions()).network
        if opened := [name for name in given.open if name in network.by_id]:
            network = read_network(path, ReadOptions(open=opened)).network
        cells = cost(network) if given.cost else detection(network, given.trials, given.seed)
        counts = sum(edge.count is not None for edge in network.edges)
        print(f"| {path.name.partition('.')[0]} | {counts:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
