"""Checks an epoch's verdict against the inputs with which its members entered it."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, cast

from wbagent.model.bellman_ford import negative_cycle
from wbagent.model.edge import StepEdge
from wbagent.model.inputs import NO_LIMIT, NodeInputs
from wbagent.model.network import Network
from wbagent.model.resolution import in_units
from wbagent.model.view import NO_FLOOR, Flag, digest
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.epochs.subproblem import EdgeId
from wbagent.protocol.messages.verdict import COST_UNIT, Verdict
from wblaunch.verify import audit
from wblaunch.verify.held import Key, MemberFlows, disagreements, problem_of
from wblaunch.verify.maxflow import least_imbalance


class Problem(NamedTuple):
    """What the members had to solve, and the flows that they found."""

    network: Network
    """Without the held edges, whose flows are in the supplies."""
    flows: list[int]
    lasts: list[int | None]
    """The flows from which to change least."""
    held: list[tuple[StepEdge, int]]
    """The held edges that members own, with their flows."""


def node_inputs(answer: Answer) -> NodeInputs:
    assert isinstance(answer.inputs, NodeInputs)
    return answer.inputs


def own_edges(inputs: NodeInputs) -> dict[EdgeId, StepEdge]:
    seen: Counter[tuple[str, str | None]] = Counter()
    edges = {}
    for edge in inputs.edges:
        seen[edge.head, edge.name] += 1
        edges[EdgeId(edge.tail, edge.head, digest(edge.name, seen[edge.head, edge.name]))] = edge.in_steps()
    return edges


def within_limits(answer: Answer) -> NodeInputs:
    """A member's inputs, as if its file had the bounds that its heads' limits leave."""
    inputs, edges = node_inputs(answer), []
    for edge in inputs.edges:
        limit = answer.limits.get(edge.head, NO_LIMIT)
        low, high = (None if each is None else Decimal(in_units(each, inputs.resolution)) for each in limit)
        lower = max(each for each in (edge.lower_or_default, low) if each is not None)
        upper = min((each for each in (edge.upper, high) if each is not None), default=None)
        edges.append(edge if limit == NO_LIMIT else edge.model_copy(update={"lower": lower, "upper": upper}))
    return replace(inputs, edges=tuple(edges))


def flaws(verdict: Verdict, members: Mapping[str, Answer]) -> Iterator[str]:
    """Names whatever is wrong with a verdict, given where each member stood when it was reached."""
    resolutions = {each.inputs.resolution for each in members.values()}
    if len(resolutions) > 1:
        yield from [] if verdict.flags & Flag.DISPUTED else ["the members have different resolutions"]
        return
    for node, answer in members.items():
        for head in answer.inputs.neighbours.difference(answer.held) & members.keys():
            if answer.limits.get(head) != dict(node_inputs(members[head]).incoming).get(node):
                yield f"node {node} has another limit than the file of {head} gives"
    members = {node: each._replace(inputs=within_limits(each)) for node, each in members.items()}
    sides = {
        node: MemberFlows(node_inputs(each), each.held, cast(Mapping[Key, int], each.flows))
        for node, each in members.items()
    }
    if disagreed := list(disagreements(sides)):
        yield from disagreed
        return
    for node, answer in members.items():
        if list(own_edges(node_inputs(answer))) != [edge for edge in answer.flows if edge.tail == node]:
            yield f"node {node} has other keys for its edges than its file gives"
    inputs_by_node = [each.inputs for each in members.values()]
    fits = {inputs.goal.fit for inputs in inputs_by_node if any(e.count is not None for e in inputs.edges)}
    facts = {
        "the number of members": (verdict.nodes, len(members)),
        "completeness": (bool(verdict.flags & Flag.HOLDS), any(each.held for each in members.values())),
        "the dispute": (bool(verdict.flags & Flag.DISPUTED), len(fits) > 1),
        "the empty interval": (
            bool(verdict.flags & Flag.VOID),
            any(not edge.allows(edge.low) for inputs in inputs_by_node for edge in inputs.edges),
        ),
    }
    yield from (f"{fact} is given as {said}" for fact, (said, true) in facts.items() if said != true)
    if verdict.flags & (Flag.DISPUTED | Flag.VOID):
        return
    wants_best = not all(inputs.goal.any_solution for inputs in inputs_by_node)
    yield from solution_flaws(_problem(members, sides), verdict, wants_best)


def solution_flaws(case: Problem, verdict: Verdict, wants_best: bool) -> Iterator[str]:
    yield from audit.breaches(case.network, case.flows)
    yield from (f"a held edge carries {flow}" for edge, flow in case.held if not edge.allows(flow))
    least = left_over(case.network, least_imbalance(case.network))
    if left_over(case.network, case.flows) != least:
        yield f"the flows do not leave the least surplus and deficit, {least}"
    is_one_fault = not case.network.open_nodes and least[0] == least[1]
    if (verdict.shortfall, verdict.deficit_shortfall) not in (
        least,
        (least[0], 0) if is_one_fault else least,
    ):
        yield f"the shortfalls are {least}, not {verdict[:2]}"
    if least == (0, 0) and wants_best:
        yield from _not_the_best(case, verdict)


def _problem(members: Mapping[str, Answer], sides: Mapping[str, MemberFlows]) -> Problem:
    lasts, held = [], []
    for node, answer in members.items():
        own = [key for key in answer.flows if key.tail == node]
        for key, edge in zip(own, answer.inputs.edges, strict=True):
            if key.head in answer.held:
                held.append((edge.in_steps(), answer.flows[key]))
            else:
                last = answer.edges[key].last
                lasts.append(last.flow if last else None)
    return Problem(*problem_of(sides), lasts, held)


def left_over(network: Network, flows: list[int]) -> tuple[int, int]:
    balances = audit.unbalanced(network, flows).values()
    return sum(off for off in balances if off > 0), -sum(off for off in balances if off < 0)


def _not_the_best(case: Problem, verdict: Verdict) -> Iterator[str]:
    network = case.network
    everything = [*zip(network.steps.edges, case.flows, strict=True), *case.held]
    is_priced = any(edge.stated.is_priced for edge, _ in everything)
    if bool(verdict.flags & Flag.AT_CEILING) == has_minimum(network):
        yield "the cost has a minimum" if verdict.flags & Flag.AT_CEILING else "the cost has no minimum"
    if verdict.flags & Flag.AT_CEILING:
        return
    if (verdict.cost is not None) != is_priced:
        yield "a cost is given where there is none, or not given where there is"
    cost = sum((edge.cost_function(network.fit).of(flow) for edge, flow in everything), Fraction(0))
    if abs((verdict.cost or 0) - cost * COST_UNIT) > len(everything):
        yield f"the cost is {float(cost)}"
    must_be_best = not verdict.gap and (is_priced or any(flow is not None for flow in case.lasts))
    arcs = _steps(case) if must_be_best else []
    if cycle := [arcs[arc][0] for arc in negative_cycle(arcs)]:
        yield f"it would cost less, or change less, to move a unit round {cycle}"


def _ends(network: Network, edge: StepEdge) -> tuple[Hashable, Hashable]:
    tail, head = (None if end in network.open_nodes else end for end in (edge.tail, edge.head))
    return tail, head


def has_minimum(network: Network) -> bool:
    """Whether no cycle pays for ever. A row of a table may have no lower bound, and so run backwards too."""
    arcs = []
    for edge in network.steps.edges:
        (tail, head), function = _ends(network, edge), edge.cost_function(network.fit).rounded()
        if edge.high is None and not function.squares:
            arcs.append((tail, head, function.weight + function.cost))
        if edge.low == NO_FLOOR and not function.squares:
            arcs.append((head, tail, function.weight - function.cost))
    return not negative_cycle(arcs)


def _steps(case: Problem) -> list[tuple[Hashable, Hashable, Fraction]]:
    """Each way to move one unit across an edge, at its cost plus a trifle for straying from the last flow."""
    network = case.network
    functions = [edge.cost_function(network.fit).rounded() for edge in network.steps.edges]
    trifle = Fraction(1, math.lcm(*(each.grain for each in functions)) * (len(network.nodes) + 1))
    arcs = []
    for edge, cost_function, flow, last in zip(
        network.steps.edges, functions, case.flows, case.lasts, strict=True
    ):
        if last is None:
            last = 0 if edge.stated.initial is None and edge.stated.count is None else edge.start
        tail, head = _ends(network, edge)
        for ends, other in (((tail, head), flow + 1), ((head, tail), flow - 1)):
            if edge.allows(other):
                strays = abs(other - last) - abs(flow - last)
                arcs.append((*ends, cost_function.of(other) - cost_function.of(flow) + trifle * strays))
    return arcs
