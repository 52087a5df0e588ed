"""The central check, by max-flow in exact integers. Nothing that it computes is ever given to an agent."""

import time
from collections import Counter
from collections.abc import Sequence

from wbagent.model.network import Network, listed
from wblaunch.runs.result import Cut, Result, as_flows
from wblaunch.verify import audit

_SOURCE, _SINK = -1, -2


def check(network: Network) -> Result:
    """Whether a solution exists, with flows of the least possible imbalance, and the cut if there is one."""
    began_s = time.monotonic()
    if empty := list(network.empty_edges()):
        reason = listed(empty, separator="; ")
        return Result(outcome="infeasible", flows=[], decided_by="check", mode="check", reason=reason)
    flows, cut = _max_flow(network)
    return Result(
        outcome="infeasible" if cut else "balanced",
        flows=as_flows(network, flows),
        cut=cut,
        decided_by="check",
        mode="check",
        unbalanced=audit.unbalanced(network, flows),
        seconds=round(time.monotonic() - began_s, 3),
    )


def check_flows(network: Network, flows: Sequence[int]) -> Result:
    """Whether these flows are a solution. Wrong flows prove nothing about the network: that is undecided."""
    unbalanced = audit.unbalanced(network, flows)
    faults = list(audit.breaches(network, flows))
    faults += [f"node {name} has a balance of {balance:+}" for name, balance in unbalanced.items()]
    return Result(
        outcome="undecided" if faults else "balanced",
        flows=as_flows(network, flows),
        decided_by="check",
        mode="check",
        unbalanced=unbalanced,
        reason=f"these flows are not a solution: {listed(faults, separator='; ')}" if faults else None,
    )


def _max_flow(network: Network) -> tuple[list[int], Cut | None]:
    """Starts every edge at its lower bound, and sends as much of the surplus to the deficits as will go."""
    import networkx  # slow to import, and most runs never check centrally

    place = {name: number for number, name in enumerate(network.by_id)}
    balances = audit.balances(network, [edge.low for edge in network.edges])
    surplus = sum(balance for balance in balances.values() if balance > 0)
    rooms = [surplus + 1 if edge.high is None else edge.high - edge.low for edge in network.edges]
    capacity: Counter[tuple[int, int]] = Counter()
    for edge, room in zip(network.edges, rooms, strict=True):
        if edge.tail != edge.head:
            capacity[place[edge.tail], place[edge.head]] += room
    for name, balance in balances.items():
        capacity[(_SOURCE, place[name]) if balance > 0 else (place[name], _SINK)] = abs(balance)
    graph: networkx.DiGraph[int] = networkx.DiGraph()
    graph.add_nodes_from((_SOURCE, _SINK))
    graph.add_weighted_edges_from(((*ends, room) for ends, room in capacity.items()), weight="capacity")
    moved, sent = networkx.maximum_flow(graph, _SOURCE, _SINK)

    residual: networkx.DiGraph[int] = networkx.DiGraph()
    residual.add_node(_SOURCE)
    residual.add_edges_from(ends for ends, room in capacity.items() if sent[ends[0]][ends[1]] < room)
    residual.add_edges_from((head, tail) for tail, head in capacity if sent[tail][head] > 0)
    stuck = networkx.descendants(residual, _SOURCE)

    flows = []
    for edge, room in zip(network.edges, rooms, strict=True):
        from_tail, head = sent[place[edge.tail]], place[edge.head]
        share = min(room, from_tail.get(head, 0))
        from_tail[head] = from_tail.get(head, 0) - share  # the rest is for parallel edges
        flows.append(edge.low + share)
    if moved == surplus:
        return flows, None
    return flows, Cut(nodes=[name for name in place if place[name] in stuck], shortfall=surplus - int(moved))
