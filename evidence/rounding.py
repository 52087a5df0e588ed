"""Simulates small networks whose numbers lie between steps, and lets the launcher's own check judge each.

python -m evidence.rounding SEED

The agents convert those numbers to steps in `wbagent.model`, and `wblaunch.verify` does so again by itself.
"""

import random
import sys
from decimal import Decimal
from typing import Any

from evidence.violation import Failure, Violation
from wbagent.model.network import Network
from wblaunch import runner

SUBJECT = "rounding"

_RESOLUTIONS = ("1", "5", "0.25", "0.01")
_MOST_ROUNDS = 20_000


def network(seed: int) -> Network:
    """A ring with chords. Bounds, counts and costs are tenths of a step, and each bound may be negative."""
    rng = random.Random(seed)
    step = Decimal(_RESOLUTIONS[seed % len(_RESOLUTIONS)])

    def tenths(least: int, most: int) -> Decimal:
        return rng.randint(least, most) * step / 10

    edges = []
    for tail, head in ["ab", "bc", "ca", *(rng.sample("abc", 2) for _ in range(rng.randint(0, 2)))]:
        lower = tenths(-30, 20)
        edge = {"from": tail, "to": head, "lower": lower, "upper": lower + tenths(10, 60)}
        count = {"count": tenths(-20, 60), "sigma": rng.choice([None, tenths(5, 30)])}
        prices: list[dict[str, Any]] = [{}, {"cost": tenths(-30, 30)}, count]
        edges.append(edge | rng.choice(prices))
    supply = rng.randint(0, 2) * step
    nodes = [{"id": "a", "supply": supply}, {"id": "b", "supply": -supply}, {"id": "c"}]
    fit = rng.choice(["squares", "absolute"])
    return Network.model_validate({"nodes": nodes, "edges": edges, "resolution": step, "fit": fit})


def play(seed: int) -> Failure | None:
    """With no faults, any outcome but a verdict is a failure."""
    result = runner.simulate(network(seed), max_rounds=_MOST_ROUNDS, statistics=False).result
    if result.outcome != "undecided":
        return None
    violation = Violation("progress" if result.limit else "verify", result.reason or "")
    return Failure.of(violation, SUBJECT, str(seed))


if __name__ == "__main__":
    failure = play(int(sys.argv[1]))
    sys.exit(failure and failure.detail)
