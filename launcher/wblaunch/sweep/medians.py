"""Medians over seeds, and how they grow with the size of the network.

A run that was stopped at a limit is censored: it counts at the value that it had reached, which is only a
lower bound. A quantile is exact if it would stay the same however long such runs had gone on. A run that
got stuck counts as endless, so that giving up early never looks like speed.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import linear_regression
from typing import NamedTuple

from wblaunch.sweep.grid import Setting
from wblaunch.sweep.one_run import SweepRow


class Value(NamedTuple):
    """One run's figure, or a quantile of several."""

    number: float
    is_lower_bound: bool = False

    def shown(self, decimals: int) -> str:
        """A count keeps the half that an even number of seeds can give it."""
        if self.number == math.inf:
            return "never"
        digits = f"{self.number:,.{max(decimals, int(self.number % 1 > 0))}f}"
        return f">={digits}" if self.is_lower_bound else digits


class Metric(NamedTuple):
    """A figure by which runs are compared."""

    name: str
    of: Callable[[SweepRow], Value | None]
    decimals: int = 0

    def values(self, rows: Iterable[SweepRow]) -> list[Value]:
        """Runs in which no agent started have no values."""
        found = (
            Value(math.inf) if row.is_stuck else self.of(row) for row in rows if row.decided_by == "agents"
        )
        return [value for value in found if value is not None]

    def median(self, rows: Iterable[SweepRow]) -> Value | None:
        return quantile(values, 0.5) if (values := self.values(rows)) else None


def _rounds(row: SweepRow) -> Value | None:
    if row.rounds is not None:
        return Value(row.rounds)
    return Value(row.last_round, True) if row.outcome == "undecided" else None


def _so_far(number_of: Callable[[SweepRow], float | None]) -> Callable[[SweepRow], Value | None]:
    """For a figure that grows until the verdict."""
    return lambda row: None if (number := number_of(row)) is None else Value(number, row.is_stopped)


ROUNDS = Metric("rounds to balance", _rounds)
VERDICT = Metric("rounds to verdict", _so_far(lambda row: row.last_round))
TIME = Metric("virtual seconds to verdict", _so_far(lambda row: row.virtual_ms / 1000), 2)
REAL_TIME = TIME._replace(name="seconds to verdict")
GIVING = Metric("steps that gave", _so_far(lambda row: row.giving_steps))
PACKETS = Metric("packets", _so_far(lambda row: row.packets))
BYTES = Metric("bytes", _so_far(lambda row: row.bytes_sent))


def chief_metric(rows: Sequence[SweepRow]) -> Metric:
    """Real agents keep no common rounds, and an infeasible network never balances."""
    if rows[0].is_real:
        return REAL_TIME
    return VERDICT if any(row.outcome == "infeasible" for row in rows) else ROUNDS


def rounds_follow_routes(rows: Sequence[SweepRow]) -> bool:
    """Whether rounds differ in length over one-way links, where they can differ a hundredfold."""
    return rows[0].is_routed and len({row.round_ms for row in rows}) > 1


def growth_metric(rows: Sequence[SweepRow]) -> Metric:
    """A round that grows with the network would hide that growth from the exponent."""
    return TIME if rounds_follow_routes(rows) and not rows[0].is_real else chief_metric(rows)


def quantile(values: Sequence[Value], share: float) -> Value:
    place = share * (len(values) - 1)
    below, above = math.floor(place), math.ceil(place)
    least = sorted(value.number for value in values)
    most = sorted(math.inf if value.is_lower_bound else value.number for value in values)
    if least[above] == math.inf:
        return Value(math.inf)
    number = least[below] + (place - below) * (least[above] - least[below])
    return Value(number, (least[below], least[above]) != (most[below], most[above]))


def share_ended(rows: Iterable[SweepRow]) -> float | None:
    """With a verdict, of the runs in which agents started."""
    ended = [not (row.is_stopped or row.is_stuck) for row in rows if row.decided_by == "agents"]
    return sum(ended) / len(ended) if ended else None


def by_setting(rows: Iterable[SweepRow]) -> dict[Setting, list[SweepRow]]:
    groups: dict[Setting, list[SweepRow]] = {}
    for row in rows:
        groups.setdefault(row.setting, []).append(row)
    return groups


def by_size(rows: Iterable[SweepRow]) -> dict[Setting, dict[int, list[SweepRow]]]:
    """The runs on generated networks that differ only in size and seed. Each key says 0 for the size."""
    series: dict[Setting, dict[int, list[SweepRow]]] = {}
    for setting, group in by_setting(rows).items():
        if generated := setting.generated:
            key = setting._replace(generated=generated._replace(nodes=0))
            series.setdefault(key, {})[generated.nodes] = group
    return series


class PowerLaw(NamedTuple):
    """The line `factor * nodes ** exponent`, and the sizes that it was fitted to."""

    factor: float
    exponent: float
    sizes: list[int]


def fit_power_law(metric: Metric, sizes: Mapping[int, Sequence[SweepRow]]) -> PowerLaw | None:
    """By least squares on the logarithms of the medians that are exact, if two or more are."""
    medians = {
        nodes: median.number
        for nodes, rows in sorted(sizes.items())
        if (median := metric.median(rows)) and not median.is_lower_bound and 0 < median.number < math.inf
    }
    if len(medians) < 2:
        return None
    slope, intercept = linear_regression(list(map(math.log, medians)), list(map(math.log, medians.values())))
    return PowerLaw(math.exp(intercept), slope, list(medians))
