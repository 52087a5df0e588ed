"""Small networks with costs, counts and open nodes."""

import random
from decimal import Decimal

from pydantic import ValidationError

from wbagent import Network


def priced(*edges, opened=(), supplies=None, **settings):
    """Each edge is (from, to, a mapping of its other keys)."""
    names = dict.fromkeys(end for edge in edges for end in edge[:2])
    return Network.model_validate(
        {
            "nodes": [{"id": n, "open": n in opened, "supply": (supplies or {}).get(n, 0)} for n in names],
            "edges": [{"from": tail, "to": head, **keys} for tail, head, keys in edges],
            **settings,
        }
    )


def counted_ring(*more, **settings):
    """Closest are flows of 989, or with `absolute` of 1000, which cost 90."""
    ring = [("a", "b", {"count": 1000}), ("b", "c", {"count": 940}), ("c", "a", {"count": 1030})]
    return priced(*ring, *more, **settings)


def first_stage_rounds(run):
    """The `max_rounds` that stop this simulation again just after its first balanced flows."""
    return round(run.history.stage_times_ms[0] / run.network.round_length_ms) + 1


def random_network(seed, nodes, edges, scale=1, unbounded=0.0, fits=("squares", "absolute")):
    """None if its cost has no minimum."""
    rng = random.Random(seed)
    names = "abcdefghijkl"[: rng.randint(1, nodes)]

    def number(low, high):
        return rng.randint(low * scale, high * scale) if rng.random() < 0.7 else rng.randint(low, high)

    def keys():
        lower = number(-2, 1)
        upper = None if rng.random() < unbounded else lower + number(0, 3)
        cost = Decimal(number(-3, 3)) / rng.choice([1, 10])
        count = {"count": Decimal(number(-4, 4)) / rng.choice([1, 4]), "sigma": rng.choice([None, "0.3", 7])}
        return {"lower": lower, "upper": upper} | rng.choice(
            [{}, {"cost": cost}, count, count | {"cost": cost}]
        )

    arcs = [(rng.choice(names), rng.choice(names), keys()) for _ in range(rng.randint(1, edges))]
    opened = [name for name in names if rng.random() < 0.25]
    tail, head, _ = arcs[0]
    amount = 0 if tail == head else number(0, 2)
    supplies = {name: supply for name, supply in ((tail, amount), (head, -amount)) if name not in opened}
    try:
        return priced(*arcs, opened=opened, supplies=supplies, fit=rng.choice(fits))
    except ValidationError as error:
        if "no minimum" not in str(error):
            raise
        return None


def rounded_cost(net, flows):
    """Of flows in steps."""
    pairs = zip(net.steps.edges, flows, strict=True)
    return sum(edge.cost_function(net.fit).rounded().of(flow) for edge, flow in pairs)


def rank(net, flows):
    return rounded_cost(net, flows), sum(abs(a - b) for a, b in zip(flows, net.steps.starts, strict=True))
