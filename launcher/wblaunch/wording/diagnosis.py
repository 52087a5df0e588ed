"""Why a network has no solution, in plain words: where the trouble is, and what would mend it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal

from wbagent.errors import InputError, Message, Option, listed
from wbagent.files.netfile import amend
from wbagent.model.algorithms import DEFAULT
from wbagent.model.network import Edge, Network, Node
from wbagent.model.node import STOCK
from wbagent.model.resolution import EXACT, MOST_DIGITS, WHOLE, Quantity, total
from wbagent.model.resolution import places as decimal_places
from wblaunch.networks.ends import dead_ends, open_ends
from wblaunch.records.result import Result, Trouble
from wblaunch.statistics import counts
from wblaunch.statistics.assessment import as_counted
from wblaunch.verify import audit
from wblaunch.verify.maxflow import is_feasible, least_imbalance
from wblaunch.verify.trouble import find_trouble, side

_MOST_EDGES = 8
_MOST_PLACES = 3


def places(network: Network, result: Result) -> list[Trouble]:
    """The sets to mend. With no open node, the two kinds are sides of one fault, and the smaller tells it."""
    if not (result.cut or result.deficit_cut):
        return []
    found = result.trouble or find_trouble(network, least_imbalance(network))  # a caller may give only a cut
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
        yield f"Also cut off, by {total(trouble.shortfall for trouble in rest):,} in all: {listed(nodes)}"


def hints(network: Network, result: Result) -> list[str]:
    """Options that would help."""
    blames = (blame_closed_ends, blame_default_lower, blame_resolution)
    return [hint for blame in blames for hint in blame(network, result)]


def blame_resolution(network: Network, result: Result) -> Iterator[str]:
    """Bounds are rounded inwards, which can leave no solution, or a dearer one, than real numbers have."""
    if result.outcome == "infeasible":
        yield from _rounded_shut(network)
    elif result.outcome == "balanced" and network.is_optimised:
        yield from _rounded_tight(network, result)


def _rounded_shut(network: Network) -> Iterator[str]:
    bounds = {bound for edge in network.edges for bound in (edge.lower_or_default, edge.upper) if bound}
    if not any(EXACT.remainder(bound, network.resolution) for bound in bounds):
        return
    solvable = None
    for finer in _finer(network, bounds):
        if not is_feasible(finer):
            break
        solvable = finer.resolution
    if solvable:
        cause = f"Flows are {_steps(network)}, and that is the cause: with "
        yield Message(cause, Option("resolution", solvable), " a solution exists.")


def _rounded_tight(network: Network, result: Result) -> Iterator[str]:
    stops = [
        (edge, flow.flow, bound)
        for edge, flow in zip(network.edges, result.flows, strict=True)
        for bound in (edge.lower, edge.upper)
        if bound is not None and 0 < abs(EXACT.subtract(bound, flow.flow)) < network.resolution
    ]
    if stops and (finer := next(_finer(network, (bound for _, _, bound in stops)), None)):
        where = [f"{counts.label(edge)} at {flow:,} for {bound:,f}" for edge, flow, bound in stops]
        cause = f"Flows are {_steps(network)}, so some stop short of a bound: {listed(where, _MOST_PLACES)}."
        yield Message(f"{cause} With ", Option("resolution", finer.resolution), " the cost may be lower.")


def _steps(network: Network) -> str:
    return "whole numbers" if network.resolution == 1 else f"multiples of {network.resolution:f}"


def _finer(network: Network, bounds: Iterable[Decimal]) -> Iterator[Network]:
    """At each finer power of ten that it allows, from one that rounds no bound to the coarsest."""
    most = min(MOST_DIGITS, max(map(decimal_places, (network.resolution, *bounds))))
    for exponent in range(-most, 1):
        if (resolution := WHOLE.scaleb(exponent)) < network.resolution:
            with suppress(InputError):
                yield amend(network, resolution=resolution, any_solution=True)


def blame_default_lower(network: Network, result: Result) -> Iterator[str]:
    if result.outcome == "infeasible" and any(edge.lower is None for edge in network.edges):
        edges = tuple(
            edge.model_copy(update={"lower": Decimal(0)}) if edge.lower is None else edge
            for edge in network.edges
        )
        if is_feasible(network.model_copy(update={"edges": edges})):
            option = Option("default_lower", 0)
            yield Message("The default lower bound of 1 is the cause: with ", option, " a solution exists.")


def blame_closed_ends(network: Network, result: Result) -> Iterator[str]:
    """An entry or exit that must balance leaves no solution or, where counts may give way, a useless one."""
    if not (ends := _doubted_ends(network, result)):
        return
    ask = f"Does flow enter or leave the network at {listed(ends)}?"
    option = Option("open", ends[0] if len(ends) == 1 else None) if _opened(network) else Option("open_ends")
    nodes = network.by_id | {name: Node(id=name, open=True) for name in ends}
    if result.outcome != "infeasible":
        yield Message(f"{ask} If so, add ", option, ".")
    elif is_feasible(network.model_copy(update={"nodes": tuple(nodes.values())})):
        also = () if network.traits.optimises else (" and ", Option("algorithm", DEFAULT))
        yield Message(f"{ask} With ", option, *also, " it may, and a solution exists.")


def forgotten_ends(network: Network, result: Result) -> list[str]:
    """The dead ends that are asked about where no node is open. They make sound counts into suspects."""
    dead = set() if _opened(network) else set(dead_ends(network))
    return [name for name in _doubted_ends(network, result) if name in dead] if dead else []


def accused_ends(network: Network, result: Result) -> list[str]:
    """The dead ends that are asked about, and at which a suspect's edge ends."""
    suspects = result.statistics.suspect_counts if result.statistics else []
    edges = [network.edges[each.edge] for each in suspects]
    dead = {end for edge in edges for end in (edge.tail, edge.head)}.intersection(dead_ends(network))
    return [name for name in _doubted_ends(network, result) if name in dead] if dead else []


def _opened(network: Network) -> frozenset[str]:
    """By the user."""
    return network.open_nodes - {STOCK}


def _doubted_ends(network: Network, result: Result) -> list[str]:
    """Whoever has opened a node knows where the network ends, so then only a dead end is worth a question."""
    is_reconciled = counts.is_reconciled(network, result)
    if result.outcome == "balanced" and result.statistics and result.statistics.excluded:
        network, is_reconciled = as_counted(network, result.statistics), True
    if not is_reconciled and result.outcome != "infeasible":
        return []
    dead = set(dead_ends(network))
    ends = [name for name in open_ends(network) if name in dead or not _opened(network)]
    if not is_reconciled or not ends:
        return ends
    if not dead and len(ends) == len(network.by_id):
        return []  # such as one two-way road: nothing would be left to balance
    mismatches = counts.mismatches(network)
    return [name for name in ends if mismatches.get(name, name in dead)]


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
    forced, room = (total(bound for _, bound in bounds) for bounds in (lowers, uppers))
    supply = total(network.by_id[name].supply for name in inside)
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


def _bounds(action: str, edges: list[tuple[Edge, Quantity]]) -> Iterator[str]:
    for edge, bound in edges[:_MOST_EDGES]:
        yield f"  {action} {counts.label(edge)} (now {bound:,})"
    if len(edges) > _MOST_EDGES:
        yield f"  {action} {len(edges) - _MOST_EDGES:,} more across the cut"
