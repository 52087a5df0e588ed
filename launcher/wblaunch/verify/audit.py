"""Finds what is wrong with a claim that flows are a solution, or that cuts prove that there is none.

It adds up balances and shortfalls, and solves nothing. What prices prove about a cost is in `proof`.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, Literal

from wbagent.model.network import Network
from wblaunch.records.result import Cut, as_flows
from wblaunch.verify.restated import restated

Kind = Literal["surplus", "deficit"]


class RefutedError(Exception):
    """The agents' verdict has a flaw, so it is not reported."""

    def __init__(self, flaw: object) -> None:
        super().__init__(f"the agents' verdict did not survive checking: {flaw}")


def require_none(flaws: Iterator[str]) -> None:
    if flaw := next(flaws, None):
        raise RefutedError(flaw)


def balances(network: Network, flows: Sequence[int]) -> dict[str, int]:
    """An open node makes up any difference, so its balance is 0."""
    balance = dict(restated(network).supplies)
    for edge, flow in zip(network.edges, flows, strict=True):
        balance[edge.tail] -= flow
        balance[edge.head] += flow
    return balance | dict.fromkeys(network.open_nodes, 0)


def unbalanced(network: Network, flows: Sequence[int]) -> dict[str, int]:
    """The nodes whose balance is not zero, worst first."""
    off = ((name, balance) for name, balance in balances(network, flows).items() if balance)
    return dict(sorted(off, key=lambda item: -abs(item[1])))


def flow_fields(network: Network, flows: Sequence[int]) -> dict[str, Any]:
    """The fields of a result that follow from the flows alone."""
    in_units = restated(network).in_units
    off = {name: in_units(balance) for name, balance in unbalanced(network, flows).items()}
    return {"flows": as_flows(network, flows), "unbalanced": off}


def breaches(network: Network, flows: Sequence[int]) -> Iterator[str]:
    """Names each flow that is outside its bounds."""
    problem = restated(network)
    for number, (edge, flow) in enumerate(zip(problem.arcs, flows, strict=True)):
        if not edge.allows(flow):
            yield f"edges[{number}] ({edge.tail} -> {edge.head}) {problem.breach(edge, flow)}"


def shortfall(network: Network, nodes: Collection[str], kind: Kind = "surplus") -> int | None:
    """What must enter a set, less what can leave it. Of a deficit, what must leave, less what can enter.

    None if there is no limit to what can.
    """
    problem, inside = restated(network), set(nodes)
    into = [edge for edge in problem.arcs if edge.head in inside and edge.tail not in inside]
    out = [edge for edge in problem.arcs if edge.tail in inside and edge.head not in inside]
    supply = sum(problem.supplies[name] for name in inside)
    own, must, can = (supply, into, out) if kind == "surplus" else (-supply, out, into)
    if any(edge.high is None for edge in can):
        return None
    return own + sum(edge.low for edge in must) - sum(edge.high or 0 for edge in can)


def joined_to_open(network: Network) -> set[str]:
    """The nodes of the components that have an open node. Elsewhere, deficit only mirrors surplus."""
    if not network.open_nodes:
        return set()
    roots = {network.forest[name].root for name in network.open_nodes}
    return {name for name, tree in network.forest.items() if tree.root in roots}


def flaws(
    network: Network, flows: Sequence[int], cut: Cut | None, deficit_cut: Cut | None = None
) -> Iterator[str]:
    """Names whatever keeps these flows from being a solution or, with cuts, the best that there can be."""
    yield from breaches(network, flows)
    problem, left, joined = restated(network), balances(network, flows), joined_to_open(network)
    surplus = sum(balance for balance in left.values() if balance > 0)
    deficit = -sum(left[name] for name in joined if left[name] < 0)
    for kind, total, proof in (("surplus", surplus, cut), ("deficit", deficit, deficit_cut)):
        if problem.in_units(total) != (claimed := proof.shortfall if proof else 0):
            yield f"the flows leave a {kind} of {problem.in_units(total)}, not {claimed}"
        if proof and (opened := network.open_nodes.intersection(proof.nodes)):
            yield f"node {min(opened)} is open, so it can be in no cut"
    if cut and shortfall(network, cut.nodes) != problem.in_steps(cut.shortfall):
        yield f"the shortfall of the cut is not {cut.shortfall}"
    if deficit_cut:
        if not joined.issuperset(deficit_cut.nodes):
            yield "the deficit cut reaches into a component that has no open node"
        if shortfall(network, deficit_cut.nodes, "deficit") != problem.in_steps(deficit_cut.shortfall):
            yield f"the shortfall of the deficit cut is not {deficit_cut.shortfall}"
