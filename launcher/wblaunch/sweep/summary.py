"""A sweep's medians as lines of text, with notes on what they leave out."""

import math
from collections.abc import Iterator, Sequence

from wbagent.cli.commands import NO_BURST
from wbagent.routing.tables import ALONG_EDGES
from wblaunch.sweep import medians
from wblaunch.sweep.grid import Setting
from wblaunch.sweep.medians import Metric, by_setting, by_size, fit_power_law, growth_metric, share_ended
from wblaunch.sweep.one_run import SweepRow
from wblaunch.wording.summary import delay_label

_Heading = tuple[str, str]

_EFFORT = {
    ("steps", "that gave"): medians.GIVING,
    ("", "packets"): medians.PACKETS,
    ("", "bytes"): medians.BYTES,
}
_REAL = {("seconds", "to verdict"): medians.REAL_TIME} | _EFFORT
_SIMULATED = {
    ("rounds to", "balance"): medians.ROUNDS,
    ("rounds to", "verdict"): medians.VERDICT,
    ("virtual", "seconds"): medians.TIME,
} | _EFFORT


def table(rows: Sequence[SweepRow]) -> list[str]:
    """A line for each setting, and then, if sizes were swept, one for each series of sizes."""
    metrics = _REAL if rows[0].is_real else _SIMULATED
    has_bursts = any(row.burst for row in rows)
    lines = [
        _setting_cells(setting, has_bursts)
        | ({("", "nodes"): f"{setting.generated.nodes:,}"} if setting.generated else {})
        | ({("round", "ms"): round_label(group)} if rows[0].is_routed else {})
        | {("", "runs"): f"{len(group):,}", ("", "ended"): _ended(group)}
        | {heading: _median(metric, group) for heading, metric in metrics.items()}
        for setting, group in by_setting(rows).items()
    ]
    return [*_aligned(lines), *_growth(rows, has_bursts), *_notes(rows)]


def round_label(rows: Sequence[SweepRow]) -> str:
    """The length of their rounds in ms, or its range."""
    return delay_label((min(row.round_ms for row in rows), max(row.round_ms for row in rows)))


def links_label(rows: Sequence[SweepRow]) -> str:
    """For a sweep that is routed."""
    return "one-way links along the edges" if rows[0].communication == ALONG_EDGES else "one-way links"


def _growth(rows: Sequence[SweepRow], has_bursts: bool) -> list[str]:
    if len(sizes := sorted({row.nodes for row in rows})) < 2:
        return []
    metric, lines = growth_metric(rows), []
    for setting, groups in by_size(rows).items():
        law = fit_power_law(metric, groups)
        lines.append(
            _setting_cells(setting, has_bursts)
            | {("", "ended"): _ended([row for group in groups.values() for row in group])}
            | {(f"{nodes:,}", "nodes"): _median(metric, groups.get(nodes, [])) for nodes in sizes}
            | {("", "exponent"): f"{law.exponent:.2f}" if law else "-"}
        )
    return [
        "",
        f"{metric.name.capitalize()} by size, and the exponent k that best fits nodes^k:",
        *_aligned(lines),
    ]


def _setting_cells(setting: Setting, has_bursts: bool) -> dict[_Heading, str]:
    cells = {("", "algorithm"): setting.algorithm}
    if generated := setting.generated:
        cells |= {
            ("", "shape"): generated.shape,
            ("upper", "bounds"): "yes" if generated.upper_bounds else "no",
        }
    cells["", "drop"] = f"{setting.drop:g}"
    if has_bursts:
        cells["", "burst"] = f"{setting.burst:g}" if setting.burst else NO_BURST
    return cells | {("delay", "ms"): delay_label(setting.delay_ms)}


def _median(metric: Metric, rows: Sequence[SweepRow]) -> str:
    return median.shown(metric.decimals) if (median := metric.median(rows)) else "-"


def _ended(rows: Sequence[SweepRow]) -> str:
    """Rounded down, so that 100% means all."""
    return "-" if (share := share_ended(rows)) is None else f"{math.floor(round(100 * share, 6))}%"


def _aligned(lines: Sequence[dict[_Heading, str]]) -> list[str]:
    cells = [*zip(*lines[0], strict=True), *(tuple(line.values()) for line in lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in cells
    ]


def _notes(rows: Sequence[SweepRow]) -> Iterator[str]:
    yield "These are medians over the seeds."
    if stopped := sum(row.is_stopped for row in rows):
        yield (
            f"{stopped:,} of {len(rows):,} runs were stopped without a verdict. They count as censored: "
            "a median marked >= is only a lower bound."
        )
    if stuck := sum(row.is_stuck for row in rows):
        yield f"{stuck:,} of {len(rows):,} runs got stuck, and count as never ending. sweep.csv says why."
    if rows[0].is_routed:
        yield f"Over {links_label(rows)}, packets are datagrams, counted at each hop."
    if medians.rounds_follow_routes(rows):
        yield "desired-flow stretches its round to fit the longest route: compare seconds, not rounds."
    elif len({row.round_ms for row in rows}) > 1 and not rows[0].is_real:
        yield "desired-flow stretches its round to fit the delays, so compare virtual seconds too."
    if any(row.outcome == "infeasible" for row in rows):
        yield "The network is infeasible, so no run balances it."
    if refused := dict.fromkeys(row.algorithm for row in rows if row.decided_by == "check"):
        yield f"The central check decided, and no agent was started, for {', '.join(refused)}."
