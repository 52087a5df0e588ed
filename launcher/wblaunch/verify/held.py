"""Turns what the members of a live epoch report into an ordinary problem, which the other checks can take.

An edge to an absent neighbour is *held* at its last flow. To the members that flow is one more supply.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import NamedTuple

from wbagent.model.edge import StepEdge
from wbagent.model.inputs import NodeInputs
from wbagent.model.network import Network, Node
from wblaunch.records.steps import in_units

Key = tuple[str, str, Hashable]
"""An edge's tail, its head, and whatever tells it from parallel edges. Both ends must use the same."""


class MemberFlows(NamedTuple):
    """One member's side of an answer."""

    inputs: NodeInputs
    held: Collection[str]
    """The neighbours that it counted as absent."""
    flows: Mapping[Key, int]
    """In steps, of all its edges, in and out. Those that leave it are in the order of its inputs."""


class Problem(NamedTuple):
    """What the members had to solve, and the flows that they found."""

    network: Network
    """Without the held edges, whose flows are in the supplies."""
    keys: list[Key]
    flows: list[int]
    held: list[tuple[StepEdge, int]]
    """The held edges that members own, with their flows."""


def disagreements(members: Mapping[str, MemberFlows]) -> Iterator[str]:
    for node, member in members.items():
        if [head for tail, head, _ in member.flows if tail == node] != [e.head for e in member.inputs.edges]:
            yield f"node {node} has other edges than its file"
        for peer in member.inputs.neighbours.difference(member.held):
            other = members.get(peer)
            if other is None or node in other.held or node not in other.inputs.neighbours:
                yield f"node {node} counts {peer} in, which does not count it"
        for key, flow in member.flows.items():
            tail, head, _ = key
            peer = head if tail == node else tail
            if peer in members and peer not in member.held and members[peer].flows.get(key) != flow:
                yield f"the ends of {tail} -> {head} disagree"


def problem_of(members: Mapping[str, MemberFlows]) -> Problem:
    """For members that have no `disagreements`."""
    everyone = [member.inputs for member in members.values()]
    first = next((each for each in everyone if any(e.count is not None for e in each.edges)), everyone[0])
    fit, resolution = first.goal.fit, first.resolution
    nodes, edges, flows, held = [], {}, [], []
    for node, member in members.items():
        supply, own = member.inputs.supply, iter(member.inputs.edges)
        for key, flow in member.flows.items():
            tail, head, _ = key
            if tail != node:
                supply += flow if tail in member.held else 0
            elif head in member.held:
                supply -= flow
                held.append((next(own).in_steps(), flow))
            else:
                edges[key] = next(own)
                flows.append(flow)
        amount = 0 if member.inputs.open else in_units(supply, resolution)
        nodes.append(Node.model_construct(id=node, supply=amount, open=member.inputs.open))
    network = Network.model_construct(
        nodes=tuple(nodes), edges=tuple(edges.values()), fit=fit, resolution=resolution
    )
    return Problem(network, list(edges), flows, held)
