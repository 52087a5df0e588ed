"""Checks a result that has been read back from disk."""

from wbagent.model.network import Network
from wblaunch.runs.result import Result
from wblaunch.verify import audit


def flaw_in(network: Network, result: Result) -> str | None:
    """A stored verdict is checked again, since the files may have been edited."""
    if any(network.empty_edges()):
        return (
            "an edge has no integer in its bounds" if result.flows or result.outcome == "balanced" else None
        )
    edges = [(number, edge.tail, edge.head) for number, edge in enumerate(network.edges)]
    if [(flow.edge, flow.tail, flow.head) for flow in result.flows] != edges:
        return "its flows are not for the edges there"
    if not network.by_id.keys() >= {*result.unbalanced, *(result.cut.nodes if result.cut else ())}:
        return "it names a node that is not in the network"
    if (result.outcome == "infeasible") != bool(result.cut and result.cut.shortfall > 0):
        return "its outcome and its cut disagree"
    if result.cut and result.decided_by == "check":  # no agent ran, so the flows are the initial ones
        return (
            None if audit.shortfall(network, result.cut.nodes) == result.cut.shortfall else "its cut is wrong"
        )
    if result.outcome == "undecided":
        return None
    return next(audit.flaws(network, [flow.flow for flow in result.flows], result.cut), None)
