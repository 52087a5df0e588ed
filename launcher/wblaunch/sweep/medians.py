"""Medians over seeds, where a run that was stopped is censored: its value is known only to be no less.

Such a run counts at the value that it had reached. A quantile is exact if it would stay the same however
long the stopped runs had gone on. Otherwise it is a lower bound, and is marked as one.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from wblaunch.runs.summary import delay_label
from wblaunch.sweep.grid import Setting
from wblaunch.sweep.rows import Row


class Value(NamedTuple):
    number: float
    is_lower_bound: bool = False

    def shown(self, decimals: int) -> str:
        """A count keeps the half that an even number of seeds can give it."""
        digits = f"{self.number:,.{max(decimals, int(self.number % 1 > 0))}f}"
        return f">={digits}" if self.is_lower_bound else digits


class Measure(NamedTuple):
    name: str
    of: Callable[[Row], Value | None]
    decimals: int = 0

    def values(self, rows: Iterable[Row]) -> list[Value]:
        """Runs in which no agent started have no values."""
        return [value for row in rows if row.decided_by == "agents" and (value := self.of(row)) is not None]


def _rounds(row: Row) -> Value | None:
    if row.rounds is not None:
        return Value(row.rounds)
    return Value(row.last_round, True) if row.outcome == "undecided" else None


ROUNDS = Measure("rounds to balance", _rounds)
VERDICT = Measure("rounds to verdict", lambda row: Value(row.last_round, row.is_stopped))
TIME = Measure("virtual seconds to verdict", lambda row: Value(row.virtual_ms / 1000, row.is_stopped), 2)
PACKETS = Measure("packets", lambda row: Value(row.packets, row.is_stopped))


def quantile(values: Sequence[Value], share: float) -> Value:
    place = share * (len(values) - 1)
    below, above = math.floor(place), math.ceil(place)
    least = sorted(value.number for value in values)
    most = sorted(math.inf if value.is_lower_bound else value.number for value in values)
    number = least[below] + (place - below) * (least[above] - least[below])
    return Value(number, (least[below], least[above]) != (most[below], most[above]))


def by_setting(rows: Iterable[Row]) -> dict[Setting, list[Row]]:
    groups: dict[Setting, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.setting, []).append(row)
    return groups


def table(rows: Sequence[Row]) -> list[str]:
    """The medians as lines of text, with notes on what they leave out."""
    cells = [
        ["", "", "delay", "", "", "rounds to", "rounds to", "virtual", ""],
        ["algorithm", "drop", "ms", "runs", "stopped", "balance", "verdict", "seconds", "packets"],
    ]
    for (algorithm, drop, delay_ms), group in by_setting(rows).items():
        stopped = sum(row.is_stopped for row in group)
        medians = [
            quantile(values, 0.5).shown(measure.decimals) if (values := measure.values(group)) else "-"
            for measure in (ROUNDS, VERDICT, TIME, PACKETS)
        ]
        cells.append([algorithm, f"{drop:g}", delay_label(delay_ms), f"{len(group)}", f"{stopped}", *medians])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in cells
    ]
    lines.append("These are medians over the seeds.")
    if stopped := sum(row.is_stopped for row in rows):
        lines.append(
            f"{stopped:,} of {len(rows):,} runs were stopped without a verdict. They count as censored: "
            "a median marked >= is only a lower bound."
        )
    if len({row.round_ms for row in rows}) > 1:
        lines.append("desired-flow stretches its round to fit the delays, so compare virtual seconds too.")
    if any(row.outcome == "infeasible" for row in rows):
        lines.append("The network is infeasible, so no run balances it.")
    if refused := dict.fromkeys(row.algorithm for row in rows if row.decided_by == "check"):
        lines.append(f"The central check decided, and no agent was started, for {', '.join(refused)}.")
    return lines
