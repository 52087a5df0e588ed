"""Where an infeasible network needs mending, read from flows that leave the least imbalance.

Surplus that is left could still move along any edge with room, so every cut holds all that it can reach, and
that much is a cut already. It is the smallest, whichever such flows it is read from. The same goes for
deficit, backwards.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from wbagent.model.network import Network
from wblaunch.records.result import Trouble
from wblaunch.verify import audit
from wblaunch.verify.restated import restated


def find_trouble(network: Network, flows: Sequence[int]) -> list[Trouble]:
    """In each component, the sets of the kind that has fewer nodes come first, and of those the worst."""
    if not (unbalanced := audit.unbalanced(network, flows)):
        return []
    found = [*_sets(network, flows, unbalanced, "surplus"), *_sets(network, flows, unbalanced, "deficit")]
    sizes: Counter[tuple[str, str]] = Counter()
    for each in found:
        sizes[side(network, each)] += len(each.nodes)
    return sorted(
        found, key=lambda each: (sizes[side(network, each)], each.kind != "surplus", -each.shortfall)
    )


def side(network: Network, trouble: Trouble) -> tuple[str, str]:
    """The root of its component, and its kind."""
    return network.forest[trouble.nodes[0]].root, trouble.kind


def _sets(
    network: Network, flows: Sequence[int], unbalanced: Mapping[str, int], kind: audit.Kind
) -> Iterator[Trouble]:
    sign = 1 if kind == "surplus" else -1
    problem = restated(network)
    ends = [(edge.tail, edge.head)[::sign] for edge in problem.arcs]
    carried = list(zip(ends, problem.arcs, flows, strict=True))
    ways = [way for way, edge, flow in carried if edge.allows(flow + 1)]
    ways += [way[::-1] for way, edge, flow in carried if flow > edge.low]
    stuck = _spread([name for name, balance in unbalanced.items() if sign * balance > 0], ways)
    within = [way[::turn] for way in ends if way[0] in stuck and way[1] in stuck for turn in (1, -1)]
    leader = _spread(stuck, within)
    members: dict[str, list[str]] = {}
    for name in network.by_id:
        if name in leader:
            members.setdefault(leader[name], []).append(name)
    uppers: dict[str, list[int]] = {name: [] for name in members}
    lowers: dict[str, list[int]] = {name: [] for name in members}
    for number, (near, far) in enumerate(ends):
        if near in leader and far not in leader:
            uppers[leader[near]].append(number)
        elif far in leader and near not in leader and problem.arcs[number].low:
            lowers[leader[far]].append(number)
    for name, nodes in members.items():
        shortfall = problem.in_units(sign * sum(unbalanced.get(node, 0) for node in nodes))
        yield Trouble(
            kind=kind, nodes=nodes, shortfall=shortfall, raise_upper=uppers[name], reduce_lower=lowers[name]
        )


def _spread(starts: Iterable[str], ways: Iterable[tuple[str, ...]]) -> dict[str, str]:
    """Each node that can be reached, and the first of the starts from which it can."""
    onward: dict[str, list[str]] = {}
    for near, far in ways:
        onward.setdefault(near, []).append(far)
    origin: dict[str, str] = {}
    for start in starts:
        stack = [start]
        while stack:
            if (name := stack.pop()) not in origin:
                origin[name] = start
                stack += onward.get(name, ())
    return origin
