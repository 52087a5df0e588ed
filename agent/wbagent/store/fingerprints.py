"""The digests by which states, logs and answers name their problem. Stored files fix their bytes.

So a part that most problems lack is left out where they lack it.
"""

from decimal import Decimal
from fractions import Fraction

from wbagent.model.edge import StepEdge
from wbagent.model.inputs import DistrictInputs, Inputs
from wbagent.model.network import Network
from wbagent.model.view import digest


def fingerprint(network: Network) -> str:
    """Tells one problem from another, and reveals nothing of it. Settings and addresses do not count."""
    if network.part and network.part.network is not None:
        return network.part.network
    supplies, scale = sorted(network.steps.supplies.items()), _unless_whole(network.resolution)
    edges = [(edge.tail, edge.head, edge.low, edge.high, edge.start) for edge in network.steps.edges]
    if not network.is_priced and not network.open_nodes:
        return digest(supplies, edges, *scale).hex()
    prices = [
        [None if each is None else Fraction(each) for each in (edge.cost, edge.count, edge.sigma)]
        for edge in network.edges
    ]
    return digest(supplies, edges, prices, sorted(network.open_nodes), *scale).hex()


def inputs_digest(inputs: Inputs) -> str:
    """Tells which inputs an answer was for. It is the same whichever kind of file held them."""
    goal = (inputs.goal.fit, inputs.goal.any_solution, str(inputs.goal.gap))
    edges, scale = list(map(_terms, inputs.step_edges)), _unless_whole(inputs.resolution)
    if isinstance(inputs, DistrictInputs):
        nodes = [(node.id, node.supply, node.open) for node in inputs.nodes.values()]
        rows = [edge.tail for edge in inputs.edges], edges, sorted(inputs.beyond.items())
        table = inputs.table and (sorted(inputs.table.default_lowers), inputs.table.unit.key)
        return digest(inputs.id, nodes, goal, sorted(inputs.neighbours), *rows, table, *scale).hex()
    more = *scale, *((tail, *limit) for tail, limit in inputs.incoming)
    return digest(inputs.id, inputs.supply, inputs.open, goal, sorted(inputs.neighbours), edges, *more).hex()


def _terms(step: StepEdge) -> tuple[object, ...]:
    edge = step.stated
    exact = [
        None if each is None else each.as_integer_ratio() for each in (edge.cost, edge.count, edge.sigma)
    ]
    return edge.head, edge.name, step.low, step.high, None if edge.initial is None else step.start, exact


def _unless_whole(resolution: Decimal) -> tuple[str, ...]:
    return () if resolution == 1 else (f"{resolution:f}",)
