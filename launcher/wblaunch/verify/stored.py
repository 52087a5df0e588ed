"""Checks a result that has been read back from disk."""

import math
from collections.abc import Sequence
from fractions import Fraction

from wbagent.model.network import Network
from wblaunch.runs.result import Result
from wblaunch.verify import audit, proof
from wblaunch.verify.maxflow import least_imbalance
from wblaunch.verify.trouble import find_trouble


def flaw_in(network: Network, result: Result) -> str | None:
    """A stored verdict is checked again, since the files may have been edited."""
    if any(network.empty_edges()):
        is_wrong = result.flows or result.trouble or result.outcome == "balanced"
        return "an edge has no integer in its bounds" if is_wrong else None
    edges = [(number, edge.tail, edge.head) for number, edge in enumerate(network.edges)]
    if [(flow.edge, flow.tail, flow.head) for flow in result.flows] != edges:
        return "its flows are not for the edges there"
    cuts = [cut for cut in (result.cut, result.deficit_cut) if cut]
    if not network.by_id.keys() >= {*result.unbalanced, *(name for cut in cuts for name in cut.nodes)}:
        return "it names a node that is not in the network"
    if (result.outcome == "infeasible") != any(cut.shortfall > 0 for cut in cuts):
        return "its outcome and its cut disagree"
    flows = [flow.flow for flow in result.flows]
    if result.cut and result.decided_by == "check":  # no agent ran, so the flows are the initial ones
        if audit.shortfall(network, result.cut.nodes) != result.cut.shortfall:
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
        worth, is_best = proof.Worth(proof.cost_of(network, flows)), False
    elif result.prices.keys() != network.by_id.keys():
        return "its prices are not for the nodes there"
    else:
        prices = {name: Fraction(price) for name, price in result.prices.items()}
        parts = proof.parts(network)
        worth = proof.total(part.worth(flows, prices) for part in parts)
        is_best = all(part.is_best(flows, prices) for part in parts)
    if not _is_close(result.cost, worth.cost):
        return f"its flows cost {float(worth.cost)}, not {result.cost}"
    if result.optimal and not is_best:
        return "its prices do not prove the optimum"
    if not (_is_close(result.bound, worth.bound) and _is_close(result.gap, worth.gap)):
        return "its bound and its gap are not those that its prices prove"
    return None


def _is_close(stored: float | None, true: Fraction | float | None) -> bool:
    """A tool that rewrites JSON may keep only 15 digits."""
    if stored is None or true is None:
        return stored is None and true is None
    return math.isclose(stored, true, rel_tol=1e-12)
