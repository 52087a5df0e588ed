"""What the page says in words and numbers."""

import shlex
from collections.abc import Iterator

from wbagent.errors import listed
from wbagent.model.network import Network
from wbagent.model.resolution import Quantity, size, total
from wblaunch.records.logs import node_logs
from wblaunch.records.result import Trouble, as_steps
from wblaunch.report.style import percent
from wblaunch.report.timeline import Timeline
from wblaunch.runs.folder import Run
from wblaunch.statistics import counts
from wblaunch.verify import audit
from wblaunch.wording.summary import counted, delay_label

MODES = {
    "run": "agents on loopback UDP",
    "simulate": "simulated in virtual time",
    "collect": "collected from deployed agents",
    "check": "central check",
}


def plot_title(run: Run) -> str:
    faults = run.network.faults
    words = [f"{run.result.algorithm or run.network.algorithm} on {counted(len(run.network.by_id), 'node')}"]
    words += [counted(run.result.owners, "owner")] if run.result.owners else []
    words += ["one-way links"] if run.network.is_routed else []
    bursts = f" in bursts of {faults.burst:g}" if faults.burst else ""
    words += [f"{percent(faults.drop)} of {unit_of_traffic(run)} lost{bursts}"] if faults.drop else []
    words += [f"links down {percent(faults.outages.share_down, 3)} of the time"] if faults.outages else []
    words += [f"delays of {delay_label(faults.delay_ms)} ms"] if faults.delay_ms[1] else []
    return ", ".join(words)


def unit_of_traffic(run: Run) -> str:
    """What faults act on. Owners and relays bundle their packets."""
    return "datagrams" if run.network.has_bundles else "packets"


def disagreement(run: Run) -> str | None:
    """Balanced flows are no good news if the counts behind them do not agree. This then heads the page."""
    statistics = run.result.statistics
    if not (statistics and counts.is_reconciled(run.network, run.result)):
        return None
    if statistics.counts_agree is False:
        return "the counts disagree"
    if excluded := len(statistics.excluded):
        return f"{counted(excluded, 'count was', 'counts were')} set aside"
    return None


def key_numbers(run: Run, timeline: Timeline | None, troubles: list[Trouble]) -> Iterator[tuple[str, str]]:
    result = run.result
    yield "nodes", f"{len(run.network.by_id):,}"
    yield "edges", f"{len(run.network.edges):,}"
    if result.owners:
        yield "owners", f"{result.owners:,}"
    if run.network.resolution != 1:
        yield "resolution", f"{run.network.resolution:,f}"
    if troubles:
        yield "shortfall", f"{total(each.shortfall for each in troubles):,}"
    if result.cost is not None:
        yield "least cost" if result.optimal else "cost", _rounded(result.cost)
    if result.gap:
        yield "proved gap", percent(result.gap, 2)
    if counts.is_reconciled(run.network, result):
        if (statistics := result.statistics) and statistics.p_value is not None:
            agree = "yes" if statistics.counts_agree else "no"
            yield "the other counts agree" if statistics.excluded else "counts agree", agree
        if result.undetermined:
            yield "flows not determined", f"{len(result.undetermined):,}"
        changes = counts.changes(run.network, run.flows)
        if (good := counts.good_matches(changes)) is not None:
            yield f"GEH under {counts.GOOD_GEH}", counts.share_of(good, len(changes))
    if result.outcome == "undecided":
        yield "imbalance left", f"{imbalance_left(run):,}"
    if result.rounds is not None:
        yield "rounds to balance", f"{result.rounds:,}"
    if result.verdict_rounds is not None:
        yield "rounds until all knew", f"{result.verdict_rounds:,}"
    elif timeline and (knew_ms := timeline.all_knew_ms) is not None:
        yield "until all knew", f"{knew_ms:,.0f} ms" if knew_ms < 2000 else f"{knew_ms / 1000:,.1f} s"
    if result.decided_by == "agents":
        yield (
            "datagrams between owners" if result.owners else f"{unit_of_traffic(run)} sent",
            f"{result.packets:,}",
        )


def _rounded(cost: float) -> str:
    return f"{cost:,.2f}".rstrip("0").rstrip(".") if 1 <= abs(cost) < 1e15 else f"{cost:.3g}"


def final_balances(run: Run) -> dict[str, Quantity]:
    balances = audit.balances(run.network, as_steps(run.network, run.flows)) if run.flows else {}
    return {name: run.network.in_units(balance) for name, balance in balances.items()}


def imbalance_left(run: Run) -> Quantity:
    return total(map(size, final_balances(run).values()))


def history_caveats(run: Run) -> Iterator[str]:
    ends = {end for edge in run.network.edges for end in (edge.tail, edge.head)}
    logs = node_logs(run.network, run.logs)
    silent = dict.fromkeys(
        run.network.owner_of[name]
        for name in run.network.by_id
        if name in ends and not any(entry["event"] == "flows" for entry in logs.get(name, ()))
    )
    if silent:
        names = listed(list(silent))
        yield f"There is no history from {names}, so the plots show their flows as never changing."
    elif run.history.imbalance[-1] != imbalance_left(run):
        yield "The logs are incomplete: the plots do not end at the flows in the result."
    if run.result.mode == "collect":
        yield "Each host's own clock stamped its log, so the curves are only as exact as those clocks agree."


def why_no_history(run: Run) -> str:
    if run.result.decided_by == "check":
        return "No agent was started, so there is no history to plot."
    if not run.network.edges:
        return "The network has no edges, so there is no history to plot."
    return "This run holds results but no log of how the flows changed, so there is no history to plot."


def settings(run: Run) -> Iterator[tuple[str, str]]:
    network, faults = run.network, run.network.faults
    yield "algorithm", network.algorithm
    if counts.has_counts(network):
        yield "fit", network.fit
    if network.is_optimised and network.gap is not None:
        yield "gap asked for", percent(float(network.gap))
    if network.any_solution:
        yield "goal", "any solution"
    if network.open_nodes:
        yield "open", listed(sorted(network.open_nodes))
    if network.is_routed:
        yield "communication", _communication(network)
    yield "round", f"{network.round_length_ms:g} ms"
    yield "drop", percent(faults.drop)
    if faults.burst:
        yield "burst", f"{faults.burst:g} {unit_of_traffic(run)} on average"
    if outages := faults.outages:
        yield "outages", f"up for {outages.up_ms:g} ms and down for {outages.down_ms:g} ms on average"
    yield "delay", f"{delay_label(faults.delay_ms)} ms"
    yield "duplicate", percent(faults.duplicate)
    yield "seed", str(faults.seed)
    for name, extra in (
        ("links with their own faults", faults.links),
        ("crashes", faults.crashes),
        ("partitions", faults.partitions),
    ):
        if extra:
            yield name, f"{len(extra):,}"
    if run.result.release:
        yield "release", run.result.release
    if run.origin and run.origin.command:
        yield "command", shlex.join(run.origin.command)


def _communication(network: Network) -> str:
    stated = network.communication
    links = stated if isinstance(stated, str) else counted(len(network.links), "one-way link")
    return (
        f"{links}; the longest route has {counted(network.extent.longest, 'hop')}" if network.hops else links
    )
