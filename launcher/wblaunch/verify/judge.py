"""Turns the agents' logs into one result. A verdict that does not survive checking is not reported."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from wbagent.errors import listed
from wbagent.model.network import Network
from wbagent.store.result import AgentResult
from wblaunch.records.logs import Logs, agent_results, last_flows, node_logs, packets_sent
from wblaunch.records.result import Cut, Mode, Result, Stop, heading_for
from wblaunch.verify import audit, proof, stages
from wblaunch.verify.audit import RefutedError, require_none
from wblaunch.verify.proof import Component
from wblaunch.verify.restated import restated
from wblaunch.verify.trouble import find_trouble

Agents = Mapping[str, AgentResult]
Views = Mapping[str, Mapping[int, int]]
"""Each node's flows, by edge number."""

_ROUNDING = 1e-5
"""Agents know only the rounded weights, so their gap may differ from the true one by a little."""


class _NoAnswerError(Exception):
    """Why the outcome is undecided."""


def judge(network: Network, logs: Logs, mode: Mode, stop: Stop | None = None) -> Result:
    ends = [entries[-1] for entries in logs.values() if entries and entries[-1]["event"] == "end"]
    buffer_drops = [end["buffer_drops"] for end in ends if end.get("buffer_drops") is not None]
    warnings = {
        entry["message"] for entries in logs.values() for entry in entries if entry["event"] == "warning"
    }
    packets, logs = sum(map(packets_sent, logs.values())), node_logs(network, logs)
    agents, in_steps = agent_results(logs), restated(network).in_steps
    views = {
        name: {flow.edge: in_steps(flow.flow) for flow in agents[name].flows}
        if name in agents
        else last_flows(logs.get(name, []), network)
        for name in network.by_id
    }
    flows = _at_tails(network, views)
    result = Result(
        **heading_for(network),
        outcome="undecided",
        decided_by="agents",
        reason=_why_undecided(network, agents, stop),
        limit=stop.limit if stop else None,
        warnings=sorted(warnings),
        mode=mode,
        algorithm=next((agent.algorithm for agent in agents.values()), network.algorithm),
        packets=packets,
        dropped=sum(traffic["dropped"] for end in ends for traffic in end.get("traffic", {}).values()),
        buffer_drops=sum(buffer_drops) if buffer_drops else None,
        **audit.flow_fields(network, flows),
    )
    try:
        return _verified(network, logs, agents, views, result)
    except (_NoAnswerError, RefutedError) as error:
        return result.model_copy(update={"reason": str(error)})


def _verified(network: Network, logs: Logs, agents: Agents, views: Views, undecided: Result) -> Result:
    """Each component answers with its verdict or, failing that, with its last finished stage."""
    components, views = proof.components(network), dict(views)
    decided = {}
    for component in components:
        if all(name in agents and agents[name].outcome != "undecided" for name in component.nodes):
            decided[component.root] = component
        else:
            views |= _last_stage(component, logs, undecided.reason or "").views
    flows = _at_tails(network, views)
    cut, deficit_cut = _claimed_cuts(network, agents, decided)
    require_none(_flaws(agents, views, list(decided.values())))
    require_none(audit.flaws(network, flows, cut, deficit_cut))
    early = [f"these flows are from the last stage that all had finished: {undecided.reason}"]
    result = undecided.model_copy(
        update={
            "outcome": "infeasible" if cut or deficit_cut else "balanced",
            **({} if len(decided) == len(components) else audit.flow_fields(network, flows)),
            "cut": cut,
            "deficit_cut": deficit_cut,
            "trouble": find_trouble(network, flows),
            "reason": None,
            "limit": undecided.limit if undecided.reason else None,
            "warnings": (early if undecided.reason else []) + undecided.warnings,
        }
    )
    if result.outcome == "infeasible":
        return result
    if not network.is_optimised:
        return proof.with_bare_cost(result, network, flows)
    claims = {root: agents[root] for root in decided}
    return _appraised(network, components, logs, claims, flows, result)


def _appraised(
    network: Network,
    components: Sequence[Component],
    logs: Logs,
    claims: Agents,
    flows: Sequence[int],
    result: Result,
) -> Result:
    """Adds the cost, and what the prices prove. `claims` has the root of each component with a verdict."""
    prices = dict.fromkeys(network.by_id, Fraction(0))
    all_bounds, warnings, is_optimal = [], [], True
    for component in (component for component in components if component.is_priced):
        tried, claim = [stage.prices for stage in stages.all_of(component, logs)], claims.get(component.root)
        if claim and claim.optimal:
            if not component.is_best(flows, best := tried[-1]):
                raise RefutedError(f"the prices around node {component.root} prove no optimum")
            bounds = proof.CostBounds(cost := component.cost(flows), cost)
        else:
            is_optimal = False
            estimates = stages.estimates(component, logs)
            best, bounds = component.best_of(flows, [component.no_prices, *estimates, *tried])
            if claim and claim.gap is not None and (bounds.gap is None or bounds.gap > claim.gap + _ROUNDING):
                warnings.append(
                    f"node {component.root} claims a gap of {claim.gap:g}, which the prices do not prove"
                )
        prices |= best
        all_bounds.append(bounds)
    result = result.model_copy(update={"warnings": warnings + result.warnings})
    return proof.with_cost(result, proof.total(all_bounds), prices, is_optimal)


def _at_tails(network: Network, views: Views) -> list[int]:
    starts = network.steps.starts
    return [views[edge.tail].get(number, starts[number]) for number, edge in enumerate(network.edges)]


def _why_undecided(network: Network, agents: Agents, stop: Stop | None) -> str | None:
    missing = [name for name in network.by_id if name not in agents]
    undecided = [name for name, agent in agents.items() if agent.outcome == "undecided"]
    if not missing and not undecided:
        return None

    def whose(names: list[str]) -> str:
        return listed(list(dict.fromkeys(network.owner_of[name] for name in names)))

    if stop:
        return f"{stop.reason}; no verdict at {whose(missing + undecided)}"
    if missing:
        return f"there is no result from {whose(missing)}"
    if holders := [name for name in undecided if agents[name].stuck and agents[name].balance > 0]:
        held = listed([f"{name} ({agents[name].balance:+,})" for name in holders])
        return f"{agents[holders[0]].algorithm} is stuck: it does not give the surplus at {held}"
    return f"no verdict at {whose(undecided)}; node {undecided[0]} says: {agents[undecided[0]].reason}"


def _last_stage(component: Component, logs: Logs, why_no_verdict: str) -> stages.Stage:
    if not component.network.is_staged or not (finished := stages.all_of(component, logs)):
        raise _NoAnswerError(why_no_verdict)
    if flaw := next(stages.flaws(component, last := finished[-1]), None):
        raise _NoAnswerError(f"{why_no_verdict}; stage {last.number} did not survive checking: {flaw}")
    return last


def _claimed_cuts(
    network: Network, agents: Agents, decided: Mapping[str, Component]
) -> tuple[Cut | None, Cut | None]:
    """Each connected component decides alone. Their cuts together are the cut of the whole."""
    problem = restated(network)
    members = [agents[name] for name in network.by_id if network.forest[name].root in decided]
    surplus = problem.in_units(sum(problem.in_steps(agents[root].shortfall or 0) for root in decided))
    deficit = problem.in_units(sum(problem.in_steps(agents[root].deficit_shortfall or 0) for root in decided))
    cut = Cut(nodes=[agent.id for agent in members if agent.in_cut], shortfall=surplus)
    deficit_cut = Cut(nodes=[agent.id for agent in members if agent.in_deficit_cut], shortfall=deficit)
    return cut if surplus else None, deficit_cut if deficit else None


def _flaws(agents: Agents, views: Views, decided: Sequence[Component]) -> Iterator[str]:
    for component in decided:
        for name in component.nodes:
            own = agents[name]
            if _verdict(own) != _verdict(agents[component.root]):
                yield f"nodes {name} and {component.root} have different verdicts"
            if own.outcome == "infeasible" and not (own.shortfall or own.deficit_shortfall):
                yield f"node {name} claims that there is no solution, but no shortfall"
            if own.outcome == "balanced" and (own.shortfall or own.deficit_shortfall):
                yield f"node {name} claims a solution, and a shortfall too"
        yield from stages.disagreements(component, views)


def _verdict(agent: AgentResult) -> object:
    return agent.outcome, agent.shortfall or 0, agent.deficit_shortfall or 0, agent.optimal
