"""A result in plain words."""

import shlex
from collections.abc import Iterator

from wbagent.errors import Message, Option, listed
from wbagent.model.algorithms import DEFAULT
from wbagent.model.network import Network
from wblaunch.progress import outages
from wblaunch.progress.balances import Progress
from wblaunch.records.result import Result
from wblaunch.statistics import counts
from wblaunch.wording import counts_summary, diagnosis

_MOST_WARNINGS = 8


def headline(network: Network, result: Result) -> str:
    """What follows the outcome's name."""
    if result.reason:
        return result.reason
    if troubles := diagnosis.places(network, result):
        return diagnosis.headline(troubles)
    size = f"{counted(len(network.by_id), 'node')} and {counted(len(network.edges), 'edge')}"
    where = "wherever a node is not open" if network.open_nodes else "everywhere"
    return f"{size}; every flow is within its bounds, and inflow equals outflow {where}"


def details(network: Network, result: Result) -> list[str]:
    lines = [
        *diagnosis.blame_closed_ends(network, result),
        *diagnosis.explain(network, diagnosis.places(network, result)),
        *diagnosis.blame_default_lower(network, result),
        *diagnosis.blame_resolution(network, result),
        *counts_summary.lines(network, result),
        *_worth(network, result),
    ]
    if result.mode != "check":
        lines += [*_advice(network, result), _effort(result, network.has_bundles)]
    return lines + [Message("Warning: ", warning, ".") for warning in result.warnings[:_MOST_WARNINGS]]


def where_to_look(folder: object, option: str = "") -> str:
    quoted = shlex.quote(str(folder))
    return f"Saved in {quoted}. For plots: wblaunch report {quoted}{option}"


def so_far(progress: Progress) -> str:
    """One line on a run that is under way."""
    decided = f"{len(progress.decided):,} of {progress.nodes:,} have decided"
    if (bounds := progress.costs.latest()) is None:
        return f"perceived imbalance {progress.imbalance:,} at {len(progress.balances):,} nodes; {decided}"
    gap = "no bound yet" if bounds.gap is None else _gap(bounds.gap)
    left = counted(progress.costs.stages_left, "more stage")
    return f"cost {cost_text(float(bounds.cost))}, with {gap}; at most {left}; {decided}"


def _worth(network: Network, result: Result) -> Iterator[str]:
    if result.cost is None:
        return
    fit = f" (fit: {network.fit})" if counts.has_counts(network) else ""
    lead = f"Cost: {cost_text(result.cost)}{fit}"
    if result.optimal:
        yield f"{lead}, proved to be the least possible."
    elif not network.is_optimised:
        why = "any solution was asked for" if network.any_solution else f"{network.algorithm} ignores it"
        yield f"{lead}, not minimised: {why}."
    elif result.bound is None or result.gap is None:
        yield f"{lead}, not proved to be the least; no bound on that is known yet."
    elif result.decided_by == "check":
        excess = cost_text(result.gap * max(abs(result.cost), 1))  # a difference of floats would lose more
        yield f"{lead}, which is {excess} above the least, {cost_text(result.bound)}: {_gap(result.gap)}."
    else:
        least = cost_text(result.bound)
        yield f"{lead}, not proved to be the least, which is {least} or more: {_gap(result.gap)}."


def cost_text(cost: float) -> str:
    """Rounded weights leave the optimum in doubt by a millionth, so further decimals say little."""
    return f"{cost:,.0f}" if 1e7 <= abs(cost) < 1e15 else f"{cost:,.7g}"


def _gap(gap: float) -> str:
    return f"a gap of {100 * gap:,.0f}%" if gap >= 1 else f"a gap of {100 * gap:.3g}%"


def _advice(network: Network, result: Result) -> Iterator[str]:
    if result.outcome == "undecided" and result.unbalanced:
        yield "Still unbalanced: " + listed([f"{node} ({off:+,})" for node, off in result.unbalanced.items()])
    if result.limit and result.outcome != "infeasible":
        more, option = ("a longer ", "timeout") if result.limit == "timeout" else ("a higher ", "max_rounds")
        tries: list[str | Option] = [more, Option(option)]
        if lasting := outages.blamed(network.faults, result):
            yield Message(f"Shorten the for_ms of {listed(lasting, 3, ' and ')}, or try ", *tries, ".")
            return
        if result.dropped and network.faults.drop:
            tries += [", or a lower ", Option("drop")]
        if result.algorithm != DEFAULT:
            tries += [", or ", Option("algorithm", DEFAULT), ", which mostly needs far fewer rounds"]
        yield Message("Try ", *tries, ".")


def _effort(result: Result, has_bundles: bool) -> str:
    if result.decided_by == "check":
        why = f": {result.algorithm} would never stop" if result.cut else ""
        return f"Decided by the central check, and no agent was started{why}."
    facts = [f"{result.algorithm}"]
    if result.owners:
        facts.append(counted(result.owners, "owner"))
    if result.processes:
        facts.append(counted(result.processes, "process", "processes"))
    if result.rounds is not None:
        facts.append(f"balanced in {counted(result.rounds, 'round')}")
    if result.verdict_rounds is not None:
        facts.append(f"all knew by round {result.verdict_rounds:,}")
    losses = [f"{result.dropped:,} dropped on purpose"] if result.dropped else []
    losses += [f"{result.buffer_drops:,} lost in socket buffers"] if result.buffer_drops else []
    facts.append(
        counted(result.packets, "datagram" if has_bundles else "packet")
        + (f" ({', '.join(losses)})" if losses else "")
    )
    lead = "Run" if result.outcome == "undecided" or result.limit else "Decided by the agents, then verified"
    return f"{lead}: {', '.join(facts)}, {result.seconds:.2f} s."


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def delay_label(delay_ms: tuple[float, float]) -> str:
    return "-".join(f"{end:g}" for end in dict.fromkeys(delay_ms))
