"""Joins the members' lines into one answer, and checks it against the inputs with which they entered.

It is plain arithmetic: balances, the shortfall of a cut, and what prices prove. Nothing is solved here.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from wbagent.errors import listed
from wbagent.model.brief import Brief
from wbagent.model.network import Edge, Network, Node
from wbagent.store.result import Outcome
from wblaunch.live.edits import EdgeKey, keyed
from wblaunch.runs.result import Trouble
from wblaunch.verify import audit, proof
from wblaunch.verify.trouble import find_trouble

Line = Mapping[str, Any]
"""What `wbagent --live` prints for a verdict."""

_SHARED = ("outcome", "members", "complete", "shortfall", "deficit_shortfall", "cost", "optimal")


@dataclass
class Answer:
    epoch: str
    inputs: dict[str, str]
    """Each member, and the digest of the part that it answered for."""
    held: set[str]
    outcome: Outcome = "undecided"
    reason: str | None = None
    is_verified: bool = False
    flows: dict[EdgeKey, int] = field(default_factory=dict)
    """Of the edges that members own, held ones too."""
    held_in: dict[tuple[str, str], list[int]] = field(default_factory=dict)
    """Of the edges from absent nodes, by tail and head."""
    cost: float | None = None
    optimal: bool | None = None
    shortfall: int | None = None
    deficit_shortfall: int | None = None
    excess: int = 0
    """What the supplies and held edges add up to, where no open node makes up for it."""
    troubles: list[Trouble] = field(default_factory=list)
    bottleneck: dict[EdgeKey, str] = field(default_factory=dict)
    """The bound to relax on each of its edges: `upper` or `lower`."""


class _FlawError(Exception):
    pass


def checked(lines: Mapping[str, Line], briefs: Mapping[str, Brief | None]) -> Answer:
    """One that does not survive checking is undecided. None stands for inputs that we never handed out."""
    inputs = {name: line["inputs"] for name, line in lines.items()}
    held = {peer for line in lines.values() for peer in line["held"]}
    answer = Answer(next(iter(lines.values()))["epoch"], inputs, held)
    try:
        _require_none(f"node {name} answered for unknown inputs" for name in lines if not briefs[name])
        _check(answer, lines, {name: brief for name, brief in briefs.items() if brief})
    except _FlawError as flaw:
        return Answer(
            answer.epoch, inputs, held, reason=f"the agents' verdict did not survive checking: {flaw}"
        )
    return answer


def _check(answer: Answer, lines: Mapping[str, Line], briefs: Mapping[str, Brief]) -> None:
    first = next(iter(lines.values()))
    _require_none(_disagreements(lines, briefs))
    edges = keyed(edge for name in lines for edge in briefs[name].edges)
    network, inner = _problem(answer, lines, briefs, edges)
    flows = [answer.flows[key] for key in inner]
    if empty := [f"{key} has no integer in {e.interval}" for key, e in edges.items() if not e.allows(e.low)]:
        if first["outcome"] != "infeasible":
            raise _FlawError(empty[0])
        answer.outcome, answer.reason, answer.is_verified = "infeasible", listed(empty, 3, "; "), True
        answer.bottleneck = {key: "upper" for key, edge in edges.items() if not edge.allows(edge.low)}
        return
    if first["outcome"] == "undecided":
        answer.reason = first["reason"]
        return
    _require_none(
        f"{key} carries {flow}, outside {edges[key].interval}"
        for key, flow in answer.flows.items()
        if not edges[key].allows(flow)
    )
    _require_none(_imbalances(network, flows, lines))
    if first["outcome"] == "infeasible":
        answer.shortfall, answer.deficit_shortfall = first["shortfall"], first["deficit_shortfall"]
        _locate(answer, network, flows, inner)
    elif first["cost"] is not None:
        cost = float(sum(edges[key].tariff(network.fit).of(flow) for key, flow in answer.flows.items()))
        if not math.isclose(cost, first["cost"], rel_tol=1e-5, abs_tol=1e-6):  # agents round their weights
            raise _FlawError(f"the cost is {cost}, not {first['cost']}")
        answer.cost, answer.optimal = cost, bool(first["optimal"])
        if answer.optimal and not _is_best(network, flows, lines):
            raise _FlawError("the prices prove no optimum")
    answer.outcome, answer.is_verified = first["outcome"], True


def _disagreements(lines: Mapping[str, Line], briefs: Mapping[str, Brief]) -> Iterator[str]:
    leader, first = next(iter(lines.items()))
    if first["complete"] == any(line["held"] for line in lines.values()):
        yield f"it is {'' if first['complete'] else 'not '}called complete"
    for name, line in lines.items():
        if any(line[key] != first[key] for key in _SHARED):
            yield f"nodes {name} and {leader} have different verdicts"
        own = [flow["to"] for flow in line["flows"] if flow["from"] == name]
        if own != [edge.head for edge in briefs[name].edges]:
            yield f"node {name} has other edges than its part"
        for peer in briefs[name].neighbours.difference(line["held"]):
            if peer not in lines or name in lines[peer]["held"]:
                yield f"node {name} counts {peer} in, which does not count it"
            elif _between(line, name, peer) != _between(lines[peer], name, peer):
                yield f"the ends of {name} -> {peer} disagree"


def _between(line: Line, tail: str, head: str) -> list[int]:
    return [flow["flow"] for flow in line["flows"] if flow["from"] == tail and flow["to"] == head]


def _problem(
    answer: Answer, lines: Mapping[str, Line], briefs: Mapping[str, Brief], edges: Mapping[EdgeKey, Edge]
) -> tuple[Network, list[EdgeKey]]:
    """What the members had to solve, with held edges in the supplies, and the edges that are left."""
    own = (flow["flow"] for name, line in lines.items() for flow in line["flows"] if flow["from"] == name)
    answer.flows = dict(zip(edges, own, strict=True))
    nodes = []
    for name, line in lines.items():
        supply = briefs[name].supply
        for peer in line["held"]:
            answer.held_in[peer, name] = _between(line, peer, name)
            supply += sum(answer.held_in[peer, name]) - sum(_between(line, name, peer))
        is_open = briefs[name].open
        nodes.append(Node.model_construct(id=name, supply=0 if is_open else supply, open=is_open))
    inner = [key for key in edges if key.head not in lines[key.tail]["held"]]
    fit = next(iter(briefs.values())).goal.fit
    return Network.model_construct(
        nodes=tuple(nodes), edges=tuple(edges[key] for key in inner), fit=fit
    ), inner


def _imbalances(network: Network, flows: list[int], lines: Mapping[str, Line]) -> Iterator[str]:
    """A cut whose shortfall is all that the flows leave over proves that no flows leave less."""
    first, balances = next(iter(lines.values())), audit.unbalanced(network, flows).values()
    surplus, deficit = (sum(max(sign * off, 0) for off in balances) for sign in (1, -1))
    if (first["outcome"] == "infeasible") != bool(surplus or deficit):
        yield f"the flows leave a surplus of {surplus} and a deficit of {deficit}"
    if not network.open_nodes and surplus == deficit and not first["deficit_shortfall"]:
        deficit = 0  # the other side of the same fault
    for left, key, mark, shortfall_of in (
        (surplus, "shortfall", "in_cut", audit.shortfall),
        (deficit, "deficit_shortfall", "in_deficit_cut", audit.deficit_shortfall),
    ):
        cut = [name for name, line in lines.items() if line[mark]]
        if (first[key] or 0) != left:
            yield f"the {key.replace('_', ' ')} is {left}, not {first[key] or 0}"
        if left and (network.open_nodes.intersection(cut) or shortfall_of(network, cut) != left):
            yield f"the cut does not prove a shortfall of {left}"


def _is_best(network: Network, flows: list[int], lines: Mapping[str, Line]) -> bool:
    prices = {name: Fraction(line["price"] or 0) for name, line in lines.items()}
    return all(part.is_best(flows, prices) for part in proof.parts(network))


def _locate(answer: Answer, network: Network, flows: list[int], inner: list[EdgeKey]) -> None:
    """With no open node, the two kinds of trouble are sides of one fault, and the smaller tells it."""
    troubles = find_trouble(network, flows)
    if not network.open_nodes:
        answer.excess = sum(node.supply for node in network.nodes)
        troubles = [each for each in troubles if each.kind == troubles[0].kind]
        if answer.excess and not (answer.shortfall and answer.deficit_shortfall):
            troubles = []  # the bounds are not to blame for any of it
    answer.troubles = troubles
    for trouble in troubles:
        answer.bottleneck |= {inner[number]: "upper" for number in trouble.raise_upper}
        answer.bottleneck |= {inner[number]: "lower" for number in trouble.reduce_lower}


def _require_none(flaws: Iterator[str]) -> None:
    if flaw := next(flaws, None):
        raise _FlawError(flaw)
