"""The local view: all that one node's protocol core is told about the network."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from wbagent.model.algorithms import rule_of
from wbagent.model.cost_function import CostFunction, Fit
from wbagent.model.network import STUCK_ROUNDS, Network
from wbagent.model.resolution import WHOLE
from wbagent.model.tree import Tree
from wbagent.rule import Rule

NO_FLOOR = -(10**24)
"""The lower bound of an edge that has none. All the bounds and supplies of a network add up to less."""


class LocalEdge(NamedTuple):
    """An edge as both its ends see it. Flows are in steps of the resolution, in the cost function too."""

    number: int
    """The edge's place in the whole network's file, from 0."""
    tail: str
    head: str
    low: int
    high: int | None
    start: int
    cost_function: CostFunction | None = None
    """None if it has neither cost nor count, or if they are not to be minimised."""


class Goal(NamedTuple):
    """What a node of a staged network is after. Its neighbours must be after the same."""

    fit: Fit
    any_solution: bool
    gap: Fraction | None
    is_steady: bool = False
    """Whether every tie goes to the flow that an edge started at, even between two values of a square."""


class Flag:
    """Bits that say something of a node, and of its component once a summary has joined them."""

    OPEN = 1
    PRICED = 2
    WANTS_BEST = 4
    WANTS_PROOF = 8
    """No gap will do."""
    MOVED = 16
    """A flow is not where it started."""
    NO_BOUND = 32
    """The prices bound no gap, since they make an edge with no upper bound pay."""
    AT_CEILING = 64
    """A flow has grown beyond what any least cost could need."""
    REMEMBERED = 128
    """An edge starts at its flow in an earlier answer."""
    HOLDS = 256
    """A neighbour is absent."""
    VOID = 512
    """An edge has no integer in its bounds."""
    DISPUTED = 1024
    """The members do not mean the same problem, so there is no answer."""
    UNEVEN = 2048
    """Only in a verdict: no node is open, and the supplies add up to its one shortfall less the other."""
    STUCK = 4096
    """Only in a verdict: a user's rule holds surplus, and has stopped giving it."""
    SQUARES = 8192
    ABSOLUTE = 16384
    """The fits by which counts are weighed."""


_UNIT_AT, _UNIT_BITS = 16, 23
_UNIT_MASK = (1 << _UNIT_BITS) - 1


def unit_flags(unit: str) -> int:
    """Bits of its digest, and beside them their opposites. With another unit's, some bit is in both."""
    bits = int.from_bytes(digest(unit)) & _UNIT_MASK
    return (bits | (bits ^ _UNIT_MASK) << _UNIT_BITS) << _UNIT_AT


def has_two_units(flags: int) -> bool:
    return bool((flags >> _UNIT_AT) & (flags >> (_UNIT_AT + _UNIT_BITS)) & _UNIT_MASK)


@dataclass(frozen=True, slots=True)
class LocalView:
    id: str
    supply: int
    """In steps."""
    edges: tuple[LocalEdge, ...]
    tree: Tree
    algorithm: str
    open: bool = False
    goal: Goal | None = None
    """None in a network that needs no stages."""
    flags: int = 0
    """Those that only a live network can have."""
    rule: type[Rule] | None = None
    """The class that `algorithm` names, if it is written as a rule."""
    seed: int = 0
    """For that rule's random numbers."""
    resolution: Decimal = WHOLE
    """The size of a step in the user's units. Neighbours must have the same."""
    stuck_rounds: int = STUCK_ROUNDS

    @property
    def neighbours(self) -> list[str]:
        ends = dict.fromkeys(end for edge in self.edges for end in (edge.tail, edge.head))
        return [end for end in ends if end != self.id]


def local_views(network: Network, ids: Iterable[str]) -> dict[str, LocalView]:
    """The views of these nodes, in one pass over the edges."""
    part, steps = network.part, network.steps
    edges: dict[str, list[LocalEdge]] = {name: [] for name in ids}
    numbers = part.edge_numbers if part else range(len(network.edges))
    priced = network.is_optimised
    for number, edge, start in zip(numbers, steps.edges, steps.starts, strict=True):
        if ends := [end for end in {edge.tail, edge.head} if end in edges]:
            cost_function = edge.cost_function(network.fit) if priced and edge.stated.is_priced else None
            shared = LocalEdge(number, edge.tail, edge.head, edge.low, edge.high, start, cost_function)
            for end in ends:
                edges[end].append(shared)
    forest = part.forest(network.owner_of) if part else network.forest
    goal = goal_of(network.fit, network.any_solution, network.gap) if network.is_staged else None
    nodes, rule = network.by_id, rule_of(network.algorithm)
    return {
        name: LocalView(
            name,
            steps.supplies[name],
            tuple(own),
            forest[name],
            str(network.algorithm),
            nodes[name].open,
            goal,
            rule=rule,
            seed=network.faults.seed,
            resolution=network.resolution,
            stuck_rounds=network.stuck_rounds,
        )
        for name, own in edges.items()
    }


def goal_of(fit: Fit, any_solution: bool, gap: Decimal | None) -> Goal:
    return Goal(fit, any_solution, Fraction(gap) if gap else None)


def digest(*parts: object) -> bytes:
    """A short hash of text, integers and nests of them that is the same on every host."""
    return hashlib.blake2b(ascii(parts).encode(), digest_size=8).digest()
