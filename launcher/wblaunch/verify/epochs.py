"""Checks an epoch's verdict against the inputs with which its members entered it."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from wbagent.model.brief import Brief
from wbagent.model.network import Edge, Network, Node
from wbagent.model.tariff import Fit, paying_cycle
from wbagent.model.view import Trait, digest
from wbagent.protocol.epochs.epoch import Answer, EdgeId
from wbagent.protocol.verdict.verdict import COST_UNIT, Verdict
from wblaunch.verify import audit
from wblaunch.verify.maxflow import least_imbalance


class _Case(NamedTuple):
    """The problem that an epoch's members had, with held edges in the supplies, and their flows."""

    network: Network
    flows: list[int]
    last: list[int | None]
    held: list[tuple[Edge, int]]


def own_edges(brief: Brief) -> dict[EdgeId, Edge]:
    seen: Counter[tuple[str, str | None]] = Counter()
    edges = {}
    for edge in brief.edges:
        seen[edge.head, edge.name] += 1
        edges[EdgeId(edge.tail, edge.head, digest(edge.name, seen[edge.head, edge.name]))] = edge
    return edges


def flaws(verdict: Verdict, members: Mapping[str, Answer]) -> Iterator[str]:
    """Names whatever is wrong with a verdict, given where each member stood when it was reached."""
    yield from _disagreements(members)
    briefs = [each.brief for each in members.values()]
    fits = {brief.goal.fit for brief in briefs}
    facts = {
        "the number of members": (verdict.nodes, len(members)),
        "completeness": (bool(verdict.traits & Trait.HOLDS), any(each.held for each in members.values())),
        "the dispute": (bool(verdict.traits & Trait.DISPUTED), len(fits) > 1),
        "the empty interval": (
            bool(verdict.traits & Trait.VOID),
            any(not edge.allows(edge.low) for brief in briefs for edge in brief.edges),
        ),
    }
    yield from (f"{fact} is given as {said}" for fact, (said, true) in facts.items() if said != true)
    if verdict.traits & (Trait.DISPUTED | Trait.VOID):
        return
    case = _case(members, fits.pop())
    yield from audit.breaches(case.network, case.flows)
    yield from (f"a held edge carries {flow}" for edge, flow in case.held if not edge.allows(flow))
    least = _left_over(case.network, least_imbalance(case.network))
    if _left_over(case.network, case.flows) != least:
        yield f"the flows do not leave the least surplus and deficit, {least}"
    is_one_fault = not case.network.open_nodes and least[0] == least[1]
    if (verdict.shortfall, verdict.deficit_shortfall) not in (
        least,
        (least[0], 0) if is_one_fault else least,
    ):
        yield f"the shortfalls are {least}, not {verdict[:2]}"
    if least == (0, 0) and not all(brief.goal.any_solution for brief in briefs):
        yield from _not_the_best(case, verdict)


def _disagreements(members: Mapping[str, Answer]) -> Iterator[str]:
    for node, answer in members.items():
        if list(own_edges(answer.brief)) != [edge for edge in answer.flows if edge.tail == node]:
            yield f"node {node} has other edges than its file"
        for peer in answer.brief.neighbours.difference(answer.held):
            if (
                peer not in members
                or node in members[peer].held
                or node not in members[peer].brief.neighbours
            ):
                yield f"node {node} counts {peer} in, which does not count it"
        for edge, flow in answer.flows.items():
            peer = edge.head if edge.tail == node else edge.tail
            if peer in members and peer not in answer.held and members[peer].flows.get(edge) != flow:
                yield f"the ends of {edge.tail} -> {edge.head} disagree"


def _case(members: Mapping[str, Answer], fit: Fit) -> _Case:
    supplies = {node: answer.brief.supply for node, answer in members.items()}
    edges, flows, last, held = [], [], [], []
    for node, answer in members.items():
        own = own_edges(answer.brief)
        for edge, flow in answer.flows.items():
            if edge.tail in answer.held:
                supplies[node] += flow
            elif edge.head in answer.held:
                supplies[node] -= flow
                held.append((own[edge], flow))
            elif edge in own:
                kept = answer.edges[edge].last
                edges.append(own[edge])
                flows.append(flow)
                last.append(kept.flow if kept else None)
    nodes = tuple(
        Node.model_construct(id=node, supply=supplies[node] * (not each.brief.open), open=each.brief.open)
        for node, each in members.items()
    )
    return _Case(Network.model_construct(nodes=nodes, edges=tuple(edges), fit=fit), flows, last, held)


def _left_over(network: Network, flows: list[int]) -> tuple[int, int]:
    balances = audit.unbalanced(network, flows).values()
    return sum(off for off in balances if off > 0), -sum(off for off in balances if off < 0)


def _not_the_best(case: _Case, verdict: Verdict) -> Iterator[str]:
    network = case.network
    everything = [*zip(network.edges, case.flows, strict=True), *case.held]
    is_priced = any(edge.is_priced for edge, _ in everything)
    if verdict.traits & Trait.AT_CEILING:
        if not paying_cycle(_endless_arcs(network)):
            yield "the cost has a minimum"
        return
    if (verdict.cost is not None) != is_priced:
        yield "a cost is given where there is none, or not given where there is"
    cost = sum((edge.tariff(network.fit).of(flow) for edge, flow in everything), Fraction(0))
    if abs((verdict.cost or 0) - cost * COST_UNIT) > len(everything):
        yield f"the cost is {float(cost)}"
    must_be_best = not verdict.gap and (is_priced or any(flow is not None for flow in case.last))
    arcs = _steps(case) if must_be_best else []
    if cycle := [arcs[arc][0] for arc in paying_cycle(arcs)]:
        yield f"it would cost less, or change less, to move a unit round {cycle}"


def _ends(network: Network, edge: Edge) -> tuple[Hashable, Hashable]:
    tail, head = (None if end in network.open_nodes else end for end in (edge.tail, edge.head))
    return tail, head


def _endless_arcs(network: Network) -> list[tuple[Hashable, Hashable, Fraction]]:
    slopes = ((edge, edge.tariff(network.fit).rounded().last_slope) for edge in network.edges)
    return [
        (*_ends(network, edge), slope) for edge, slope in slopes if edge.high is None and slope is not None
    ]


def _steps(case: _Case) -> list[tuple[Hashable, Hashable, Fraction]]:
    """Each way to move one unit across an edge, at its cost plus a trifle for straying from the last flow."""
    network = case.network
    tariffs = [edge.tariff(network.fit).rounded() for edge in network.edges]
    trifle = Fraction(1, math.lcm(*(tariff.grain for tariff in tariffs)) * (len(network.nodes) + 1))
    arcs = []
    for edge, tariff, flow, last in zip(network.edges, tariffs, case.flows, case.last, strict=True):
        if last is None:
            last = 0 if edge.initial is None and edge.count is None else edge.start
        tail, head = _ends(network, edge)
        for ends, other in (((tail, head), flow + 1), ((head, tail), flow - 1)):
            if edge.allows(other):
                strays = abs(other - last) - abs(flow - last)
                arcs.append((*ends, tariff.of(other) - tariff.of(flow) + trifle * strays))
    return arcs
