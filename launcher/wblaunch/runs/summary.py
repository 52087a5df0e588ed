"""A result in plain words."""

import shlex
from collections.abc import Iterator

from wbagent.model.network import Edge, Network, listed
from wblaunch.runs.result import Cut, Result
from wblaunch.verify import audit
from wblaunch.verify.check import check

_MOST_EDGES = 8


def headline(network: Network, result: Result) -> str:
    """What follows the outcome's name."""
    if result.reason:
        return result.reason
    if result.cut:
        nodes = result.cut.nodes
        subject = f"node {nodes[0]} must" if len(nodes) == 1 else f"{len(nodes):,} nodes must"
        return f"{subject} take in {result.cut.shortfall:,} more than can flow out"
    size = f"{counted(len(network.by_id), 'node')} and {counted(len(network.edges), 'edge')}"
    return f"{size}; every flow is within its bounds, and inflow equals outflow everywhere"


def details(network: Network, result: Result) -> list[str]:
    lines = list(_explain_cut(network, result.cut)) if result.cut else []
    lines += blame_default_lower(network, result)
    if result.outcome == "undecided" and result.mode != "check":
        lines += _advice(result)
    if result.mode != "check":
        lines.append(_effort(result))
    return lines + [f"Warning: {warning}." for warning in result.warnings[:_MOST_EDGES]]


def blame_default_lower(network: Network, result: Result) -> Iterator[str]:
    if result.outcome == "infeasible" and any(edge.lower is None for edge in network.edges):
        edges = tuple(
            edge.model_copy(update={"lower": 0}) if edge.lower is None else edge for edge in network.edges
        )
        if check(network.model_copy(update={"edges": edges})).outcome == "balanced":
            yield "The default lower bound of 1 is the cause: with --default-lower 0 a solution exists."


def where_to_look(folder: object) -> str:
    quoted = shlex.quote(str(folder))
    return f"Saved in {quoted}. For plots: wblaunch report {quoted}"


def _explain_cut(network: Network, cut: Cut) -> Iterator[str]:
    into, out = audit.crossing(network, cut.nodes)
    inside = set(cut.nodes)
    rest = [name for name in network.by_id if name not in inside]
    yield f"Cut off: {listed(cut.nodes, 12)}" + (
        f" (all but {listed(rest)})" if len(rest) < len(inside) else ""
    )
    supply = sum(network.by_id[name].supply for name in inside)
    way_out = sum(edge.high or 0 for edge in out)
    yield (
        f"At least {sum(edge.low for edge in into):,} must come in"
        + (f", their supply is {supply:,}" if supply else "")
        + f", and at most {way_out:,} can go out: a shortfall of {cut.shortfall:,}."
    )
    yield f"To close it, relax these bounds by {cut.shortfall:,} in all:"
    yield from _bounds("raise the upper bound of", [(edge, edge.high or 0) for edge in out])
    yield from _bounds("reduce the lower bound of", [(edge, edge.low) for edge in into if edge.low])
    if not out:
        yield "  or add an edge out of these nodes, since they have none"


def _bounds(action: str, edges: list[tuple[Edge, int]]) -> Iterator[str]:
    for edge, bound in edges[:_MOST_EDGES]:
        yield f"  {action} {edge.tail} -> {edge.head} (now {bound:,})"
    if len(edges) > _MOST_EDGES:
        yield f"  {action} {len(edges) - _MOST_EDGES:,} more across the cut"


def _advice(result: Result) -> Iterator[str]:
    if result.unbalanced:
        yield "Still unbalanced: " + listed([f"{node} ({off:+,})" for node, off in result.unbalanced.items()])
    if result.limit:
        tries = ["a longer --timeout" if result.limit == "timeout" else "a higher --max-rounds"]
        tries += ["a lower --drop"] if result.dropped else []
        tries += (
            ["--algorithm gradient, which needs far fewer rounds"] if result.algorithm != "gradient" else []
        )
        yield f"Try {', or '.join(tries)}."


def _effort(result: Result) -> str:
    if result.decided_by == "check":
        why = f": {result.algorithm} would never stop" if result.cut else ""
        return f"Decided by the central check, and no agent was started{why}."
    facts = [f"{result.algorithm}"]
    if result.processes:
        facts.append(counted(result.processes, "process", "processes"))
    if result.rounds is not None:
        facts.append(f"balanced in {counted(result.rounds, 'round')}")
    if result.verdict_rounds is not None:
        facts.append(f"all knew by round {result.verdict_rounds:,}")
    losses = [f"{result.dropped:,} dropped on purpose"] if result.dropped else []
    losses += [f"{result.buffer_drops:,} lost in socket buffers"] if result.buffer_drops else []
    facts.append(counted(result.packets, "packet") + (f" ({', '.join(losses)})" if losses else ""))
    lead = "Run" if result.outcome == "undecided" else "Decided by the agents, then verified"
    return f"{lead}: {', '.join(facts)}, {result.seconds:.2f} s."


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def delay_label(delay_ms: tuple[float, float]) -> str:
    return "-".join(f"{end:g}" for end in dict.fromkeys(delay_ms))
