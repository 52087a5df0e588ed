"""Flows that leave the least imbalance, by networkx's max-flow in exact integers."""

from collections import Counter
from collections.abc import Mapping

from wbagent.model.network import Network
from wblaunch.verify import audit
from wblaunch.verify.restated import restated

_SOURCE, _SINK = -1, -2


def is_feasible(network: Network) -> bool:
    if any(restated(network).empty_edges()):
        return False
    return not audit.unbalanced(network, least_imbalance(network))


def least_imbalance(network: Network) -> list[int]:
    """Starts every edge at its lower bound. Surplus goes to deficits or open nodes; then open nodes give.

    The second step cannot undo the first: no way leads out of a set in which surplus is stuck.
    """
    flows = [edge.low for edge in restated(network).arcs]
    balances = audit.balances(network, flows)
    plenty = sum(balance for balance in balances.values() if balance > 0)
    _send(network, flows, balances | dict.fromkeys(network.open_nodes, -plenty))
    if network.open_nodes:
        deficits = {name: min(balance, 0) for name, balance in audit.balances(network, flows).items()}
        _send(network, flows, deficits | dict.fromkeys(network.open_nodes, -sum(deficits.values())))
    return flows


def _send(network: Network, flows: list[int], balances: Mapping[str, int]) -> None:
    """Moves as much as will go from positive balances to negative ones."""
    import networkx  # slow to import, and most runs never check centrally

    place = {name: number for number, name in enumerate(network.by_id)}
    plenty = 1 + sum(balance for balance in balances.values() if balance > 0)
    arcs = []
    for number, (edge, flow) in enumerate(zip(restated(network).arcs, flows, strict=True)):
        if (tail := place[edge.tail]) != (head := place[edge.head]):
            arcs.append((number, 1, tail, head, plenty if edge.high is None else edge.high - flow))
            if flow > edge.low:
                arcs.append((number, -1, head, tail, flow - edge.low))
    capacity: Counter[tuple[int, int]] = Counter()
    for _, _, tail, head, room in arcs:
        capacity[tail, head] += room
    for name, balance in balances.items():
        capacity[(_SOURCE, place[name]) if balance > 0 else (place[name], _SINK)] = abs(balance)
    graph: networkx.DiGraph[int] = networkx.DiGraph()
    graph.add_nodes_from((_SOURCE, _SINK))
    graph.add_weighted_edges_from(((*ends, room) for ends, room in capacity.items()), weight="capacity")
    _, sent = networkx.maximum_flow(graph, _SOURCE, _SINK)
    for number, sign, tail, head, room in arcs:
        share = min(room, sent[tail][head])
        sent[tail][head] -= share  # the rest is for parallel edges
        flows[number] += sign * share
