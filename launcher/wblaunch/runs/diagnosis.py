"""Why a network has no solution, in plain words: where the trouble is, and what would mend it."""

from collections.abc import Iterator

from wbagent.errors import Message, Option, listed
from wbagent.model.network import Edge, Network, Node
from wblaunch.formats import open_ends
from wblaunch.runs import counts
from wblaunch.runs.result import Result, Trouble
from wblaunch.verify import audit
from wblaunch.verify.maxflow import is_feasible, least_imbalance
from wblaunch.verify.trouble import find_trouble, side

_MOST_EDGES = 8
_MOST_PLACES = 3


def places(network: Network, result: Result) -> list[Trouble]:
    """The sets to mend. With no open node, the two kinds are sides of one fault, and the smaller tells it."""
    if not (result.cut or result.deficit_cut):
        return []
    found = result.trouble or find_trouble(network, least_imbalance(network))  # older results have none
    joined = audit.joined_to_open(network)
    smaller = dict(side(network, each) for each in reversed(found))
    return [each for each in found if each.nodes[0] in joined or side(network, each) in smaller.items()]


def headline(troubles: list[Trouble]) -> str:
    first, others = troubles[0], len(troubles) - 1
    subject = f"node {first.nodes[0]}" if len(first.nodes) == 1 else f"{len(first.nodes):,} nodes"
    must, can = ("take in", "out") if first.kind == "surplus" else ("send", "in")
    elsewhere = (
        f", and there is trouble in {others:,} more place{'s' if others > 1 else ''}" if others else ""
    )
    return f"{subject} must {must} {first.shortfall:,} more than can flow {can}{elsewhere}"


def explain(network: Network, troubles: list[Trouble]) -> Iterator[str]:
    for trouble in troubles[:_MOST_PLACES]:
        yield from _explain(network, trouble)
    if rest := troubles[_MOST_PLACES:]:
        nodes = [name for trouble in rest for name in trouble.nodes]
        yield f"Also cut off, by {sum(trouble.shortfall for trouble in rest):,} in all: {listed(nodes)}"


def blame_default_lower(network: Network, result: Result) -> Iterator[str]:
    if result.outcome == "infeasible" and any(edge.lower is None for edge in network.edges):
        edges = tuple(
            edge.model_copy(update={"lower": 0}) if edge.lower is None else edge for edge in network.edges
        )
        if is_feasible(network.model_copy(update={"edges": edges})):
            option = Option("default_lower", 0)
            yield Message("The default lower bound of 1 is the cause: with ", option, " a solution exists.")


def blame_closed_ends(network: Network, result: Result) -> Iterator[str]:
    """An entry or exit that must balance leaves no solution or, where counts may give way, a useless one."""
    ask = "Does flow enter or leave the network at"
    if counts.is_reconciled(network, result) and (ends := open_ends(network)):
        mismatches = counts.mismatches(network)
        if forced := [name for name in ends if mismatches.get(name)]:
            yield Message(f"{ask} {listed(forced)}? Without ", Option("open_ends"), " it may not.")
    elif result.outcome == "infeasible" and (ends := open_ends(network)):
        nodes = network.by_id | {name: Node(id=name, open=True) for name in ends}
        if is_feasible(Network(nodes=tuple(nodes.values()), edges=network.edges, any_solution=True)):
            also = () if network.algorithm == "gradient" else (" and ", Option("algorithm", "gradient"))
            options = Message(Option("open_ends"), *also)
            yield Message(f"{ask} {listed(ends)}? With ", options, " it may, and a solution exists.")


def _explain(network: Network, trouble: Trouble) -> Iterator[str]:
    inside = set(trouble.nodes)
    rest = [name for name in network.by_id if name not in inside]
    yield f"Cut off: {listed(trouble.nodes, 12)}" + (
        f" (all but {listed(rest)})" if len(rest) < len(inside) else ""
    )
    uppers = [(edge := network.edges[number], edge.high or 0) for number in trouble.raise_upper]
    lowers = [(edge := network.edges[number], edge.low) for number in trouble.reduce_lower]
    must, can, way = (
        ("come in", "go out", "out of") if trouble.kind == "surplus" else ("go out", "come in", "into")
    )
    its, these = (
        ("its", "this node, since it has") if len(inside) == 1 else ("their", "these nodes, since they have")
    )
    forced, room = (sum(bound for _, bound in bounds) for bounds in (lowers, uppers))
    supply = sum(network.by_id[name].supply for name in inside)
    yield (
        f"At least {forced:,} must {must}"
        + (f", {its} supply is {supply:,}" if supply else "")
        + f", and at most {room:,} can {can}: a shortfall of {trouble.shortfall:,}."
    )
    lines = [*_bounds("raise the upper bound of", uppers), *_bounds("reduce the lower bound of", lowers)]
    missing = f"add an edge {way} {these} none"
    if not lines:
        yield f"To close it, {missing}."
        return
    yield f"To close it, relax these bounds by {trouble.shortfall:,} in all:"
    yield from lines
    if not uppers:
        yield f"  or {missing}"


def _bounds(action: str, edges: list[tuple[Edge, int]]) -> Iterator[str]:
    for edge, bound in edges[:_MOST_EDGES]:
        yield f"  {action} {counts.label(edge)} (now {bound:,})"
    if len(edges) > _MOST_EDGES:
        yield f"  {action} {len(edges) - _MOST_EDGES:,} more across the cut"
