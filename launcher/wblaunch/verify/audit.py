"""Plain arithmetic on flows and cuts: bounds, balances and shortfalls."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from wbagent.model.network import Network
from wblaunch.records.result import Cut, as_flows
from wblaunch.verify.restated import Arc, restated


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


def crossing(network: Network, nodes: Collection[str]) -> tuple[list[Arc], list[Arc]]:
    """The edges into a set of nodes, and the edges out of it."""
    inside, edges = set(nodes), restated(network).arcs
    into = [edge for edge in edges if edge.head in inside and edge.tail not in inside]
    return into, [edge for edge in edges if edge.tail in inside and edge.head not in inside]


def shortfall(network: Network, nodes: Collection[str]) -> int | None:
    """What must enter a set, less what can leave it. None if an edge out of it has no limit."""
    into, out = crossing(network, nodes)
    if any(edge.high is None for edge in out):
        return None
    supplies = sum(restated(network).supplies[name] for name in set(nodes))
    return supplies + sum(edge.low for edge in into) - sum(edge.high or 0 for edge in out)


def deficit_shortfall(network: Network, nodes: Collection[str]) -> int | None:
    """What must leave a set, less what can enter it. None if an edge into it has no limit."""
    into, out = crossing(network, nodes)
    if any(edge.high is None for edge in into):
        return None
    supplies = sum(restated(network).supplies[name] for name in set(nodes))
    return sum(edge.low for edge in out) - supplies - sum(edge.high or 0 for edge in into)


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
    if deficit_cut and not joined.issuperset(deficit_cut.nodes):
        yield "the deficit cut reaches into a component that has no open node"
    if deficit_cut and deficit_shortfall(network, deficit_cut.nodes) != problem.in_steps(
        deficit_cut.shortfall
    ):
        yield f"the shortfall of the deficit cut is not {deficit_cut.shortfall}"
