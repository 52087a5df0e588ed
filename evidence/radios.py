"""The networks of the other kinds, with links that work one way, lose in bursts, or come and go."""

from collections.abc import Callable
from random import Random

from evidence.scenarios import Draft
from wbagent import Network
from wbagent.files.netfile import amend
from wbagent.routing.paths import unreachable
from wbagent.routing.tables import Pair


def fickle(random: Random, drop: float) -> Draft:
    """Bursts, outages, both or neither. The shortest burst is the least that the loss allows."""
    faults: Draft = {}
    if drop and random.random() < 0.6:
        faults["burst"] = max(random.choice([1, 2, 5, 12]), round(drop / (1 - drop), 2) + 0.01)
    if random.random() < 0.4:
        faults["outages"] = {"up_ms": random.choice([20, 100, 600]), "down_ms": random.choice([3, 30, 150])}
    return faults


def with_faults(draw: Callable[[int], Network], seed: int) -> Network:
    network = draw(seed)
    return amend(network, faults=fickle(Random(f"fickle {seed}"), network.faults.drop))


def one_way(draw: Callable[[int], Network], seed: int) -> Network:
    """Along the edges, round a ring, or by chance. Routes may lead through agents of other components."""
    network, random = with_faults(draw, seed), Random(f"links {seed}")
    agents, along = list(network.agents), sorted(network.neighbouring_agents)
    pairs = [*along, *(pair[::-1] for pair in along)]
    if not unreachable(along, pairs) and random.random() < 0.7:
        return amend(network, communication="along-edges")
    random.shuffle(agents)
    ring = list(zip(agents, agents[1:] + agents[:1], strict=True))
    links: list[Pair] = random.choice([ring, along, along, []])
    while gap := unreachable(links, pairs):
        links.append(gap if random.random() < 0.3 else (random.choice(agents), random.choice(agents)))
    listed = [{"from": one, "to": other} for one, other in links if one != other]
    faults: Draft = {}
    if listed and random.random() < 0.2:
        faults["links"] = [
            random.choice(listed) | {"drop": 0.5, "burst": 3, "delay_ms": random.choice([0, 60])}
        ]
    return amend(network, communication=listed, faults=faults)
