"""The one-shot networks of the other kinds, cut into owners at random, with their faults between owners."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from random import Random

from pydantic import ValidationError

from evidence.scenarios import Draft, outages
from wbagent import Network


def owners_for(random: Random, names: Sequence[str]) -> dict[str, str | None]:
    """Runs of nodes, or scattered ones that leave a district in pieces. Some may have no owner."""
    owners = [f"o{number}" for number in range(random.choice([1, 2, 2, 2, 3, 3, 4, 6]))]
    unowned = random.choice([0, 0, 0.3])
    if not unowned and random.random() < 0.2:  # an owner may have the id of any node that has an owner
        owners = random.sample(names, min(len(owners), len(names)))
    chosen = random.choices(owners, k=len(names))
    if random.random() < 0.5:
        chosen.sort()
    pairs = enumerate(zip(names, chosen, strict=True))
    return {name: None if place and random.random() < unowned else owner for place, (name, owner) in pairs}


def cut(draw: Callable[[int], Network], seed: int) -> Network:
    """It keeps the loss and the delays. A fifth have a decimal resolution, if their figures allow it."""
    whole, random = draw(seed), Random(f"owners {seed}")
    owners = owners_for(random, list(whole.by_id))
    faults: Draft = whole.faults.model_dump() | {"crashes": (), "partitions": ()}
    if random.random() < 0.7:
        agent = {name: owner or name for name, owner in owners.items()}
        between = {
            "nodes": [{"id": name} for name in dict.fromkeys(agent.values())],
            "edges": [{"from": agent[edge.tail], "to": agent[edge.head]} for edge in whole.edges],
        }
        horizons_ms = (60, 200, 600, 2000) if whole.is_staged else (30, 80, 250)
        faults |= outages(random, between, random.random() < 0.4, horizons_ms)
    nodes = [node.model_copy(update={"owner": owners[node.id]}) for node in whole.nodes]
    draft = {key: getattr(whole, key) for key in whole.model_fields_set} | {"nodes": nodes, "faults": faults}
    if random.random() < 0.2:
        resolution = random.choice(["0.5", "0.1", "0.001"] if whole.traits.optimises else ["0.5"])
        with suppress(ValidationError):
            return Network.model_validate(draft | {"resolution": resolution})
    return Network.model_validate(draft)
