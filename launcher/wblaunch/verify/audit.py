"""Plain arithmetic on flows and cuts. It shares no code with the agents, so that it can check them."""

from collections.abc import Collection, Iterator, Sequence

from wbagent.model.network import Edge, Network
from wblaunch.runs.result import Cut


def balances(network: Network, flows: Sequence[int]) -> dict[str, int]:
    balance = {name: node.supply for name, node in network.by_id.items()}
    for edge, flow in zip(network.edges, flows, strict=True):
        balance[edge.tail] -= flow
        balance[edge.head] += flow
    return balance


def unbalanced(network: Network, flows: Sequence[int]) -> dict[str, int]:
    """The nodes whose balance is not zero, worst first."""
    off = ((name, balance) for name, balance in balances(network, flows).items() if balance)
    return dict(sorted(off, key=lambda item: -abs(item[1])))


def breaches(network: Network, flows: Sequence[int]) -> Iterator[str]:
    """Names each flow that is outside its bounds."""
    for number, (edge, flow) in enumerate(zip(network.edges, flows, strict=True)):
        if not edge.allows(flow):
            yield f"edges[{number}] ({edge.tail} -> {edge.head}) carries {flow}, outside {edge.interval}"


def crossing(network: Network, nodes: Collection[str]) -> tuple[list[Edge], list[Edge]]:
    """The edges into a set of nodes, and the edges out of it."""
    inside = set(nodes)
    into = [edge for edge in network.edges if edge.head in inside and edge.tail not in inside]
    return into, [edge for edge in network.edges if edge.tail in inside and edge.head not in inside]


def shortfall(network: Network, nodes: Collection[str]) -> int | None:
    """What must enter a set, less what can leave it. None if an edge out of it has no limit."""
    into, out = crossing(network, nodes)
    if any(edge.high is None for edge in out):
        return None
    supplies = sum(network.by_id[name].supply for name in nodes)
    return supplies + sum(edge.low for edge in into) - sum(edge.high or 0 for edge in out)


def flaws(network: Network, flows: Sequence[int], cut: Cut | None) -> Iterator[str]:
    """Names whatever keeps these flows from being a solution or, with a cut, the best that there can be."""
    yield from breaches(network, flows)
    claimed = cut.shortfall if cut else 0
    surplus = sum(balance for balance in balances(network, flows).values() if balance > 0)
    if surplus != claimed:
        yield f"the flows leave a surplus of {surplus}, not {claimed}"
    if cut and shortfall(network, cut.nodes) != claimed:
        yield f"the shortfall of the cut is not {claimed}"
