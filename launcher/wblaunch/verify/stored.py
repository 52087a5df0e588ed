"""Checks a result that has been read back from disk."""

import math
from collections.abc import Sequence
from fractions import Fraction

from wbagent.model.network import Network
from wbagent.model.resolution import step_name
from wbagent.store.result import step_price
from wblaunch.records.result import Result, stored_steps
from wblaunch.verify import audit, proof
from wblaunch.verify.maxflow import least_imbalance
from wblaunch.verify.restated import restated
from wblaunch.verify.trouble import find_trouble


def flaw_in(network: Network, result: Result) -> str | None:
    """A stored verdict is checked again, since the files may have been edited."""
    if not _statistics_fit(network, result):
        return "its statistics are not for the edges there"
    if result.resolution != network.resolution:
        return f"its resolution is {result.resolution}"
    if result.owners != (len(network.agents) if network.has_owners else None):
        return f"it has {result.owners or 'no'} owners"
    if any(restated(network).empty_edges()):
        is_wrong = result.flows or result.trouble or result.outcome == "balanced"
        return f"an edge has no {step_name(network.resolution)} in its bounds" if is_wrong else None
    edges = [(number, edge.tail, edge.head) for number, edge in enumerate(network.edges)]
    if [(flow.edge, flow.tail, flow.head) for flow in result.flows] != edges:
        return "its flows are not for the edges there"
    cuts = [cut for cut in (result.cut, result.deficit_cut) if cut]
    if not network.by_id.keys() >= {*result.unbalanced, *(name for cut in cuts for name in cut.nodes)}:
        return "it names a node that is not in the network"
    if (result.outcome == "infeasible") != any(cut.shortfall > 0 for cut in cuts):
        return "its outcome and its cut disagree"
    try:
        flows = [stored_steps(flow.flow, network) for flow in result.flows]
        shortfalls = [stored_steps(cut.shortfall, network) for cut in cuts]
    except ValueError as error:
        return str(error)
    if result.cut and result.decided_by == "check":  # no agent ran, so the flows are the initial ones
        if audit.shortfall(network, result.cut.nodes) != shortfalls[0]:
            return "its cut is wrong"
        flows = least_imbalance(network)
    elif result.outcome != "undecided":
        for flaw in audit.flaws(network, flows, result.cut, result.deficit_cut):
            return flaw
    if result.trouble and (not cuts or result.trouble != find_trouble(network, flows)):
        return "its trouble is not where it says"
    return _flaw_in_worth(network, result, flows)


def _flaw_in_worth(network: Network, result: Result, flows: Sequence[int]) -> str | None:
    if all(claim is None for claim in (result.cost, result.optimal, result.gap, result.bound, result.prices)):
        return None
    if result.outcome != "balanced" or not network.is_priced:
        return "it gives a cost, but there is none to give"
    if result.prices is None:
        bounds, is_best = proof.CostBounds(proof.cost_of(network, flows)), False
    elif result.prices.keys() != network.by_id.keys():
        return "its prices are not for the nodes there"
    else:
        prices = {name: step_price(price, network.resolution) for name, price in result.prices.items()}
        components = proof.components(network)
        bounds = proof.total([component.cost_bounds(flows, prices) for component in components])
        is_best = all(component.is_best(flows, prices) for component in components)
    if not _is_close(result.cost, bounds.cost):
        return f"its flows cost {float(bounds.cost)}, not {result.cost}"
    if result.optimal and not is_best:
        return "its prices do not prove the optimum"
    if not (_is_close(result.bound, bounds.bound) and _is_close(result.gap, bounds.gap)):
        return "its bound and its gap are not those that its prices prove"
    return None


def _statistics_fit(network: Network, result: Result) -> bool:
    """Only their shape is checked. They decide no verdict, and can take long to work out again."""
    edges, statistics = range(len(network.edges)), result.statistics
    if not all(number in edges for number in result.undetermined or ()):
        return False
    if statistics is None:
        return True
    suspects, excluded = [number for equals in statistics.suspects for number in equals], statistics.excluded
    return (
        len(statistics.flow_sigma) == len(statistics.z) == len(edges)
        and all(number in edges for number in (*suspects, *statistics.at_bound))
        and [each.edge for each in statistics.suspect_counts] == suspects
        and [[number] for number in excluded] == statistics.suspects[: len(excluded)]
        and [number for number in suspects if network.edges[number].count is None] == excluded
        and all(each.sigma is None or float(each.sigma) > 0 for each in statistics.suspect_counts)
    )


def _is_close(stored: float | None, true: Fraction | float | None) -> bool:
    """A tool that rewrites JSON may keep only 15 digits."""
    if stored is None or true is None:
        return stored is None and true is None
    return math.isclose(stored, true, rel_tol=1e-12)
