"""Turns the agents' logs into one result. A verdict that does not survive checking is not reported."""

from collections.abc import Iterator, Mapping, Sequence

from wbagent.model.network import Network, listed
from wbagent.store.result import AgentResult
from wblaunch.runs.logs import Logs, agent_results, last_flows, packets_sent
from wblaunch.runs.progress import Stop
from wblaunch.runs.result import Cut, Mode, Result, as_flows
from wblaunch.verify import audit


def judge(network: Network, logs: Logs, mode: Mode, stop: Stop | None = None) -> Result:
    agents = agent_results(logs)
    views = {
        name: {flow.edge: flow.flow for flow in agents[name].flows}
        if name in agents
        else last_flows(logs.get(name, []))
        for name in network.by_id
    }
    flows = [
        views[edge.tail].get(number, network.starts[number]) for number, edge in enumerate(network.edges)
    ]
    unbalanced = audit.unbalanced(network, flows)
    cut = None
    reason = _why_undecided(network, agents, stop)
    if reason is None:
        cut = _claimed_cut(network, agents)
        if flaw := next(_flaws(network, agents, views, flows, cut), None):
            cut, reason = None, f"the agents' verdict did not survive checking: {flaw}"
    buffer_drops = [agent.buffer_drops for agent in agents.values() if agent.buffer_drops is not None]
    return Result(
        outcome="undecided" if reason else "infeasible" if cut else "balanced",
        flows=as_flows(network, flows),
        cut=cut,
        decided_by="agents",
        reason=reason,
        limit=stop.limit if stop and reason else None,
        unbalanced=unbalanced,
        warnings=sorted(
            {
                entry["message"]
                for entries in logs.values()
                for entry in entries
                if entry["event"] == "warning"
            }
        ),
        mode=mode,
        algorithm=next((agent.algorithm for agent in agents.values()), network.algorithm),
        packets=sum(map(packets_sent, logs.values())),
        dropped=sum(traffic.dropped for agent in agents.values() for traffic in agent.traffic.values()),
        buffer_drops=sum(buffer_drops) if buffer_drops else None,
    )


def _why_undecided(network: Network, agents: Mapping[str, AgentResult], stop: Stop | None) -> str | None:
    missing = [name for name in network.by_id if name not in agents]
    undecided = [name for name, agent in agents.items() if agent.outcome == "undecided"]
    if not missing and not undecided:
        return None
    if stop:
        return f"{stop.reason}; no verdict at {listed(missing + undecided)}"
    if missing:
        return f"there is no result from {listed(missing)}"
    return f"no verdict at {listed(undecided)}; node {undecided[0]} says: {agents[undecided[0]].reason}"


def _claimed_cut(network: Network, agents: Mapping[str, AgentResult]) -> Cut | None:
    """Each connected component decides alone. Their cuts together are the cut of the whole."""
    shortfall = sum(agents[name].shortfall or 0 for name, tree in network.forest.items() if tree.root == name)
    members = [name for name in network.by_id if agents[name].in_cut]
    return Cut(nodes=members, shortfall=shortfall) if shortfall else None


def _flaws(
    network: Network,
    agents: Mapping[str, AgentResult],
    views: Mapping[str, Mapping[int, int]],
    flows: Sequence[int],
    cut: Cut | None,
) -> Iterator[str]:
    for name, tree in network.forest.items():
        own, roots = agents[name], agents[tree.root]
        if (own.outcome, own.shortfall) != (roots.outcome, roots.shortfall):
            yield f"nodes {name} and {tree.root} have different verdicts"
        if own.outcome == "infeasible" and not own.shortfall:
            yield f"node {name} claims that there is no solution, but no shortfall"
    for number, edge in enumerate(network.edges):
        at_tail, at_head = views[edge.tail].get(number), views[edge.head].get(number)
        if at_tail is None or at_tail != at_head:
            yield f"edges[{number}] is {at_tail} at node {edge.tail} and {at_head} at node {edge.head}"
    yield from audit.flaws(network, flows, cut)
