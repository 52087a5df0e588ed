"""The networks that are searched. Each is as small as it can be and still make its layer work."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from evidence.fate import Fate
from evidence.live_case import LiveCase, Story
from evidence.live_simulator import Clock, Delay, Pause, Put, Start, Stop, Timers, timers
from evidence.oneshot import OneShot
from evidence.scenarios import Draft
from wbagent.model.inputs import Limit, inputs_by_node
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing

Layer = Literal["plain", "stages", "epochs", "owners", "live-owners", "relays"]
Run = OneShot | LiveCase

_LINGER_S = 1.0
"""Far longer than any outage here. The default would only add idle rounds."""
_MOST_ROUNDS = 2000


class Case(NamedTuple):
    layer: Layer
    nodes: int
    start: Callable[[Fate], Run]


def _edge(ends: str, lower: int, upper: int | None, **more: object) -> Draft:
    return {"from": ends[0], "to": ends[1], "lower": lower, "upper": upper, **more}


def _network(*edges: Draft, opened: str = "", owners: str = "", **settings: object) -> Network:
    """`owners` has a letter for each node."""
    names = sorted({edge[end] for edge in edges for end in ("from", "to")})
    owner_of = dict(zip(names, owners, strict=False))
    nodes = [{"id": name, "open": name in opened, "owner": owner_of.get(name)} for name in names]
    return Network.model_validate({"nodes": nodes, "edges": edges, **settings})


def _links(pairs: str) -> list[Draft]:
    return [{"from": pair[0], "to": pair[1]} for pair in pairs.split()]


def _once(network: Network, shakes_hands: bool = False) -> Case:
    timing = Timing.of(network, _LINGER_S)
    layer: Layer = "owners" if network.has_owners else "stages" if network.is_staged else "plain"
    return Case(
        "relays" if network.is_routed else layer,
        len(network.by_id),
        lambda fate: OneShot(network, timing, _MOST_ROUNDS, shakes_hands, fate),
    )


def _live(
    network: Network, edited: Network, story: Story | None, own_timers: Mapping[str, Timers] | None = None
) -> Case:
    layer: Layer = "live-owners" if network.has_owners else "epochs"
    return Case(layer, len(network.by_id), lambda fate: LiveCase(network, edited, story, fate, own_timers))


_PAIR = _edge("ab", 2, 4), _edge("ba", 0, 3), _edge("ba", 0, 1)
_TIGHT_PAIR = _edge("ab", 2, 4), _edge("ba", 0, 0), _edge("ba", 0, 1)
_RING = _edge("ab", 0, 4), _edge("bc", 3, 4), _edge("ca", 0, 4), _edge("cb", 0, 1)
_TIGHT_RING = _edge("ab", 0, 1), _edge("bc", 3, 4), _edge("ca", 0, 4), _edge("cb", 0, 1)
_CHAIN = (
    *(_edge("ab", 1, 2), _edge("ba", 0, 2), _edge("bc", 0, 3), _edge("cb", 2, 3)),
    *(_edge("cd", 1, 3), _edge("dc", 0, 2), _edge("dc", 0, 2)),
)
_DIAMOND = _edge("ac", 0, 2), _edge("bd", 0, 2), _edge("cd", 0, 2), _edge("da", 3, 3)
_TRAP = _edge("ab", 2, 2), _edge("ba", 0, 1), _edge("ac", 0, 0)
"""b is left with a unit too many. What is added to this can go wrong while the waves halt at it."""
_COSTS = _edge("ab", 2, 4), _edge("ba", 0, 3, cost=2), _edge("ba", 0, 1, cost=1)
_DETOUR = _edge("ab", 2, 3), _edge("ba", 0, 3, cost=3), _edge("bc", 0, 1, cost=1), _edge("ca", 0, 3, cost=1)
_COUNTS = _edge("ab", 0, None, count=5), _edge("bc", 0, None, count=1), _edge("ca", 0, 9, count=2)
_FAR_GAIN = (
    *(_edge("ab", 0, 2), _edge("bc", 0, 2), _edge("cd", 0, 2)),
    _edge("da", 0, 2, cost=-1),
)
"""Going round gains one unit of cost and strays on four edges, so ties that are too large outweigh it."""
_BOTH_CUTS = _edge("ab", 3, 4), _edge("ba", 0, 1), _edge("ac", 0, 1), _edge("ca", 2, 3)

_CUT_BACK = _network(_edge("ab", 2, 4), _edge("ba", 0, 1), _edge("ba", 0, 3))
_RING_EDITED = _network(_edge("ab", 0, 4), _edge("bc", 1, 2), _edge("ca", 0, 0), _edge("cb", 0, 2))
_COSTS_EDITED = _network(_edge("ab", 3, 4), _edge("ba", 0, 3, cost=2), _edge("ba", 0, 2, cost=3))
_JAMMED = _network(*_TIGHT_PAIR)
_BARE = _network(*_PAIR[:1])
_RAISED = _network(_edge("ab", 3, 4), *_PAIR[1:])
_RAISE = Put(inputs_by_node(_RAISED)["a"])
_LIMITED = replace(inputs_by_node(_network(*_PAIR))["b"], incoming=(("a", Limit(3, 4)),))
_RECOUNTED = _network(_edge("ab", 0, None, count=20, sigma=1), *_COUNTS[1:])

CASES = {
    "pair": _once(_network(*_PAIR)),
    "pair-handshake": _once(_network(*_PAIR), shakes_hands=True),
    "pair-infeasible": _once(_network(*_TIGHT_PAIR)),
    "two-cuts": _once(_network(_edge("ab", 2, 2), _edge("ba", 0, 1), _edge("ac", 2, 2), _edge("ca", 0, 1))),
    "pocket": _once(_network(*_TRAP, _edge("bc", 0, 2))),
    "deep-pocket": _once(
        _network(*_TRAP, _edge("ad", 0, 0), _edge("bc", 0, 2), _edge("cd", -2, 2, initial=0))
    ),
    "beside-a-cut": _once(_network(*_TRAP, _edge("dc", 1, 1), _edge("cd", 0, 1))),
    "ring": _once(_network(*_RING)),
    "ring-handshake": _once(_network(*_RING), shakes_hands=True),
    "ring-infeasible": _once(_network(*_TIGHT_RING)),
    "ring-flow-change": _once(_network(*_RING, algorithm="flow-change")),
    "ring-desired-flow": _once(_network(*_RING, algorithm="desired-flow")),
    "chain": _once(_network(*_CHAIN)),
    "diamond": _once(_network(_edge("ab", 0, 2), *_DIAMOND)),
    "diamond-infeasible": _once(_network(_edge("ab", 0, 0), *_DIAMOND)),
    "costs": _once(_network(*_COSTS)),
    "costs-handshake": _once(_network(*_COSTS), shakes_hands=True),
    "costs-detour": _once(_network(*_DETOUR)),
    "costs-ties": _once(_network(*_FAR_GAIN)),
    "counts-squares": _once(_network(*_COUNTS)),
    "counts-gap": _once(_network(*_COUNTS, _edge("ac", 0, None), gap="0.1")),
    "counts-absolute": _once(_network(*_COUNTS, fit="absolute")),
    "open": _once(_network(_edge("ab", 0, 5, count=4), _edge("bc", 0, 2, cost=1), opened="ac")),
    "open-cuts": _once(_network(*_BOTH_CUTS, opened="a")),
    "live-start": _live(_network(*_PAIR), _CUT_BACK, None),
    "live-edit": _live(_network(*_PAIR), _RAISED, {0: [_RAISE]}),
    "live-restart": _live(_network(*_PAIR), _RAISED, {0: [_RAISE], 2: [Stop("b"), Start("b")]}),
    "live-lost-root": _live(_network(*_PAIR), _RAISED, {0: [_RAISE], 1: [Stop("a"), Start("a")]}),
    "live-infeasible": _live(_network(*_PAIR), _JAMMED, {0: [Put(inputs_by_node(_JAMMED)["b"])]}),
    "live-removed": _live(_network(*_PAIR), _BARE, {0: [Put(inputs_by_node(_BARE)["b"])]}),
    "live-costs": _live(_network(*_COSTS), _COSTS_EDITED, {0: [Put(inputs_by_node(_COSTS_EDITED)["b"])]}),
    "live-counts": _live(_network(*_COUNTS), _RECOUNTED, {0: [Put(inputs_by_node(_RECOUNTED)["a"])]}),
    "live-limit": _live(_network(*_PAIR), _RAISED, {0: [Put(_LIMITED)]}),
    "live-slow-link": _live(_network(*_PAIR), _RAISED, {0: [Delay("a", "b", 10), _RAISE]}),
    "live-frozen-clock": _live(
        _network(*_PAIR),
        _RAISED,
        {0: [_RAISE], 1: [Pause("b", True, True), Clock("b", 0)], 30: [Pause("b", False), Clock("b", 1)]},
    ),
    "live-uneven-timers": _live(
        _network(*_PAIR), _RAISED, {0: [Delay("a", "b", 3), _RAISE]}, {"b": timers(2, 50_000)}
    ),
    "live-ring": _live(_network(*_RING), _RING_EDITED, {0: [Put(inputs_by_node(_RING_EDITED)["b"])]}),
    "live-diamond": _live(
        _network(_edge("ab", 0, 2), *_DIAMOND), _network(_edge("ab", 0, 0), *_DIAMOND), {0: []}
    ),
    "owners-chain": _once(_network(*_CHAIN, owners="ppqq")),
    "owners-pieces": _once(_network(*_CHAIN, owners="pqpq"), shakes_hands=True),
    "owners-infeasible": _once(_network(_edge("ab", 0, 0), *_DIAMOND, owners="ppqq")),
    "owners-counts": _once(_network(*_COUNTS, owners="ppq")),
    "one-way-ring": _once(_network(*_RING[:3], communication="along-edges")),
    "one-way-handshake": _once(_network(*_RING[:3], communication="along-edges"), shakes_hands=True),
    "one-way-infeasible": _once(_network(*_TIGHT_RING, communication="along-edges")),
    "one-way-desired-flow": _once(_network(*_RING, algorithm="desired-flow", communication="along-edges")),
    "one-way-costs": _once(_network(*_DETOUR, communication="along-edges")),
    "one-way-repeater": _once(_network(*_PAIR, _edge("cc", 0, 0), communication=_links("ab bc ca"))),
    "one-way-owners": _once(_network(*_CHAIN, owners="pqqr", communication=_links("pq qr rp"))),
    "owners-node-moves": _live(_network(*_RING, owners="ppq"), _network(*_RING, owners="pqq"), {0: []}),
    "owners-border-goes": _live(_network(*_RING, owners="ppq"), _network(*_RING[:3], owners="ppq"), None),
}
