"""The central check, in exact integers. Nothing that it computes is ever given to an agent."""

import time
from collections.abc import Collection, Sequence

from wbagent.errors import listed
from wbagent.model.network import Network
from wblaunch.records.result import (
    MOST_STORED_STEPS,
    Cut,
    Result,
    Trouble,
    heading_for,
)
from wblaunch.verify import audit, proof
from wblaunch.verify.maxflow import least_imbalance
from wblaunch.verify.optimum import Optimiser, Watch
from wblaunch.verify.restated import restated
from wblaunch.verify.trouble import find_trouble


def check(network: Network, watch: Watch | None = None) -> Result:
    """As `feasibility`, but if agents would look for the best flows, with those and their prices."""
    began_s = time.monotonic()
    result = _best(network, watch) if network.is_optimised else feasibility(network)
    return result.model_copy(update={"seconds": round(time.monotonic() - began_s, 3)})


def _best(network: Network, watch: Watch | None) -> Result:
    optimiser = Optimiser(network, watch)
    if any(restated(network).empty_edges()) or not (best := optimiser.quick()):
        if (result := feasibility(network)).outcome != "balanced":
            return result
        best = optimiser.sure()
    flows, prices = best
    if (most := max(map(abs, flows))) >= MOST_STORED_STEPS:
        reach = f"{restated(network).in_units(most):.1e}"
        reason = f"the best flows reach {reach}, too much to report; give the edges upper bounds"
        return _result(network, least_imbalance(network), "undecided", reason=reason)
    cost = proof.cost_of(network, flows)
    return proof.with_cost(_result(network, flows, "balanced"), proof.CostBounds(cost, cost), prices, True)


def feasibility(network: Network) -> Result:
    """Whether a solution exists, with flows of the least possible imbalance, and any cuts."""
    if empty := list(restated(network).empty_edges()):
        return _result(network, None, "infeasible", reason=listed(empty, separator="; "))
    flows = least_imbalance(network)
    if not (trouble := find_trouble(network, flows)):
        return proof.with_bare_cost(_result(network, flows, "balanced"), network, flows)
    cut = _together(network, trouble, "surplus", network.by_id)
    deficit_cut = _together(network, trouble, "deficit", audit.joined_to_open(network))
    return _result(network, flows, "infeasible", cut=cut, deficit_cut=deficit_cut, trouble=trouble)


def check_flows(network: Network, flows: Sequence[int], watch: Watch | None = None) -> Result:
    """Whether these flows are a solution, and how far from the best.

    Wrong flows prove nothing about the network: that is undecided.
    """
    faults = list(audit.breaches(network, flows))
    for name, off in audit.unbalanced(network, flows).items():
        faults.append(f"node {name} has a balance of {restated(network).in_units(off):+}")
    if faults:
        reason = f"these flows are not a solution: {listed(faults, separator='; ')}"
        return _result(network, flows, "undecided", reason=reason)
    if not network.is_optimised:
        return proof.with_bare_cost(_result(network, flows, "balanced"), network, flows)
    optimiser = Optimiser(network, watch)
    best, prices = optimiser.quick() or optimiser.sure()
    is_best = proof.is_best(network, flows, prices)
    cost = proof.cost_of(network, flows)
    least = cost if is_best else min(cost, proof.cost_of(network, best))
    return proof.with_cost(
        _result(network, flows, "balanced"), proof.CostBounds(cost, least), prices, is_best
    )


def _result(network: Network, flows: Sequence[int] | None, outcome: str, **facts: object) -> Result:
    return Result.model_validate(
        {
            **heading_for(network),
            "outcome": outcome,
            **({"flows": []} if flows is None else audit.flow_fields(network, flows)),
            "decided_by": "check",
            "mode": "check",
            **facts,
        }
    )


def _together(network: Network, trouble: list[Trouble], kind: str, among: Collection[str]) -> Cut | None:
    sets = [each for each in trouble if each.kind == kind and each.nodes[0] in among]
    inside = {name for each in sets for name in each.nodes}
    nodes = [name for name in network.by_id if name in inside]
    problem = restated(network)
    shortfall = problem.in_units(sum(problem.in_steps(each.shortfall) for each in sets))
    return Cut(nodes=nodes, shortfall=shortfall) if sets else None
