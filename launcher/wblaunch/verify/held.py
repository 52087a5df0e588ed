"""Turns what the members of a live epoch report into an ordinary problem, which the other checks can take.

An edge to an absent neighbour is *held* at its last flow. To the members that flow is one more supply.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import NamedTuple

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


def problem_of(members: Mapping[str, MemberFlows]) -> tuple[Network, list[int]]:
    """What members that have no `disagreements` had to solve, and the flows that they found.

    The network lacks the held edges, whose flows are in the supplies.
    """
    everyone = [member.inputs for member in members.values()]
    first = next((each for each in everyone if any(e.count is not None for e in each.edges)), everyone[0])
    fit, resolution = first.goal.fit, first.resolution
    nodes, edges, flows = [], [], []
    for node, member in members.items():
        supply, sent = member.inputs.supply, []
        for (tail, _, _), flow in member.flows.items():
            if tail == node:
                sent.append(flow)
            elif tail in member.held:
                supply += flow
        for edge, flow in zip(member.inputs.edges, sent, strict=True):
            if edge.head in member.held:
                supply -= flow
            else:
                edges.append(edge)
                flows.append(flow)
        amount = 0 if member.inputs.open else in_units(supply, resolution)
        nodes.append(Node.model_construct(id=node, supply=amount, open=member.inputs.open))
    network = Network.model_construct(nodes=tuple(nodes), edges=tuple(edges), fit=fit, resolution=resolution)
    return network, flows
