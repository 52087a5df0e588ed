"""Awkward networks and fault schedules, each made from one seed so that a failure can be replayed."""

from collections.abc import Sequence
from contextlib import suppress
from random import Random
from typing import Any

from pydantic import ValidationError

from wbagent import Network

Draft = dict[str, Any]
"""Part of a network file."""


def awkward_network(
    random: Random, feasible: bool | None = None, huge: bool = True, small: bool = False
) -> Draft:
    """Parallel, fixed, unbounded and negative edges, self-loops, supplies and several components."""
    if feasible is None:
        feasible = random.random() < 0.5
    scale = random.choice([4, 10, 10, 1000, 10**6, 10**13] if huge else [3, 6])
    sizes = [2, 3, 3, 4, 5] if small else [1, 2, 3, 4, 6, 9, 14]
    nodes: list[Draft] = []
    edges: list[Draft] = []
    for part in range(1 if small else random.choice([1, 1, 1, 2, 3])):
        names = [f"{'abc'[part]}{number}" for number in range(random.choice(sizes))]
        pairs = [
            random.sample([name, random.choice(names[:place])], 2)
            for place, name in enumerate(names)
            if place
        ]
        pairs += [random.choices(names, k=2) for _ in range(random.randint(0, 2 * len(names)))]
        if pairs and random.random() < 0.05:
            pairs += [pairs[0]] * 20
        supplies = dict.fromkeys(names, 0)
        for tail, head in pairs:
            flow = random.randint(-scale // 4, scale)
            supplies[tail] += flow
            supplies[head] -= flow
            edges.append({"from": tail, "to": head, **_bounds_around(flow, scale, random)})
        if not feasible:
            if random.random() < 0.3:
                supplies = dict.fromkeys(names, 0)
            moved = random.choice([1, random.randint(1, 3 * scale)])
            supplies[random.choice(names)] += moved
            supplies[random.choice(names)] -= moved
        nodes += [{"id": name, "supply": supply} for name, supply in supplies.items()]
    random.shuffle(edges)
    return {"nodes": nodes, "edges": edges}


def _bounds_around(flow: int, scale: int, random: Random) -> Draft:
    lower, upper = flow - random.randint(0, scale), flow + random.randint(0, scale)
    kind = random.random()
    if kind < 0.1:
        return {"lower": flow, "upper": flow}
    if kind < 0.2:
        return {"lower": lower}
    if kind < 0.3:
        return {"lower": lower, "upper": upper, "initial": random.randint(lower, upper)}
    if kind < 0.35:
        return {"lower": lower, "upper": 10**15}
    if kind < 0.4:
        return {
            "lower": f"{lower - 1}.5" if lower > 0 else lower,
            "upper": f"{upper}.5" if upper >= 0 else upper,
        }
    return {"lower": lower, "upper": upper}


def lossy(random: Random, most: float = 0.9) -> Draft:
    return {
        "drop": min(most, random.choice([0, 0, 0.1, 0.3, 0.5, 0.8, 0.9])),
        "duplicate": random.choice([0, 0, 0.1, 0.5]),
        "delay_ms": random.choice([[0, 0], [0, 0], [0, 25], [10, 90]]),
        "seed": random.randrange(2**32),
    }


def outages(
    random: Random, network: Draft, lose_state: bool, horizons_ms: Sequence[int] = (50, 150, 500, 2000)
) -> Draft:
    """Crashes and partitions, timed to fall while the agents work and while the verdict spreads."""
    names = [node["id"] for node in network["nodes"]]
    horizon_ms = random.choice(horizons_ms)
    crashes, free_at_ms = [], dict.fromkeys(names, 0)
    for at_ms in sorted(random.randint(1, horizon_ms) for _ in range(random.randint(1, 6))):
        victims = {random.choice(names)}
        if network["edges"] and random.random() < 0.5:
            edge = random.choice(network["edges"])
            victims = {edge["from"], edge["to"]}
        for name in sorted(victims):
            if at_ms > free_at_ms[name]:
                for_ms = random.choice([0, 10, 40, 300])
                forgets = lose_state and random.random() < 0.7
                crashes.append({"node": name, "at_ms": at_ms, "for_ms": for_ms, "lose_state": forgets})
                free_at_ms[name] = at_ms + for_ms
    partitions = [
        {
            "from": random.sample(names, random.randint(1, len(names))),
            "at_ms": random.randint(0, horizon_ms),
            "for_ms": random.choice([20, 200, 3000]),
            "one_way": random.random() < 0.5,
        }
        for _ in range(random.randint(0, 2))
    ]
    return {"crashes": crashes, "partitions": partitions}


def scenario(
    seed: int, algorithm: str = "gradient", crashes: bool = False, lose_state: bool = False
) -> Network:
    """The paper's algorithms get small, feasible networks: their time grows with the bounds."""
    random = Random(seed)
    is_ours = algorithm == "gradient"
    network = awkward_network(random, feasible=None if is_ours else True, huge=is_ours)
    faults = lossy(random, 0.9 if is_ours else 0.5)
    if crashes:
        faults |= outages(random, network, lose_state)
    return Network.model_validate({**network, "algorithm": algorithm, "faults": faults})


def price_edges(random: Random, network: Draft) -> Draft:
    """Costs and counts of every sign and size on some of the edges, and some open nodes."""
    size = max((abs(int(float(edge["lower"]))) for edge in network["edges"]), default=0) + 3
    costs, counts = random.choice([(0.8, 0), (0, 0.8), (0, 1), (0.4, 0.5), (0.1, 0.1)])
    dearest = random.choice([2, 10, 1000, 10**15])
    for edge in network["edges"]:
        if random.random() < 0.15:
            edge.pop("upper", None)
        if random.random() < costs:
            edge["cost"] = _decimal(random, dearest, negative=0.3)
        if random.random() < counts:
            edge["count"] = _decimal(random, 2 * size, negative=0.1)
            if random.random() < 0.4:
                edge["sigma"] = random.choice(["1", "0.5", "3", "7.3", "25", "1000", "0.001"])
    if random.random() < 0.5:
        for node in network["nodes"]:
            if random.random() < 0.25:
                node |= {"open": True, "supply": 0}
    return network | {"fit": random.choice(["squares", "absolute"])}


def _decimal(random: Random, most: int, negative: float) -> str:
    sign = "-" if random.random() < negative else ""
    return f"{sign}{random.randrange(most)}{random.choice(['', '', '', '.5', '.25', '.137'])}"


def priced_scenario(seed: int, crashes: bool = False, lose_state: bool = False) -> Network:
    random = Random(seed)
    while True:
        network = price_edges(random, awkward_network(random, feasible=random.random() < 0.75))
        faults = lossy(random, 0.8)
        if crashes:
            faults |= outages(random, network, lose_state, horizons_ms=(50, 500, 2000, 8000))
        with suppress(ValidationError):  # it has drawn a cycle that pays for ever
            return Network.model_validate({**network, "faults": faults})


def counted_scenario(seed: int) -> Network:
    """Least squares, which starts from the estimate. Sigmas may differ by a factor of a million."""
    random = Random(seed)
    network = awkward_network(random, random.random() < 0.85, small=random.random() < 0.6)
    measured, sigmas = random.choice([1, 1, 0.7]), random.choice(["", "1 3", "0.001 1 1000"])
    for edge in network["edges"]:
        if random.random() < measured:
            edge |= {
                "count": _decimal(random, abs(int(float(edge["lower"]))) + 9, 0.1),
                "sigma": random.choice(sigmas.split() or [""]) or None,
            }
    for node in network["nodes"]:
        if random.random() < 0.1:
            node |= {"open": True, "supply": 0}
    faults = lossy(random, 0.5)
    if random.random() < 0.6:
        faults |= outages(random, network, random.random() < 0.5, (100, 400, 1500, 4000))
    return Network.model_validate({**network, "faults": faults, "gap": random.choice([None, None, "0.01"])})


def small_scenario(seed: int, priced: bool) -> Network:
    """Two to five nodes. Such a run is short, so its crashes come early and close together."""
    random = Random(seed)
    while True:
        network = awkward_network(random, random.random() < 0.7, huge=False, small=True)
        if priced:
            network = price_edges(random, network)
        faults = lossy(random, 0.5)
        if random.random() < 0.8:
            horizons_ms = (100, 400, 1500) if priced else (40, 100, 250)
            faults |= outages(random, network, random.random() < 0.5, horizons_ms)
        with suppress(ValidationError):
            return Network.model_validate({**network, "faults": faults})
