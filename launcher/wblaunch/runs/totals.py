"""Sums each edge's counts and flows, by date and over all intervals."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from wbagent.model.network import Network
from wbagent.model.resolution import EXACT, plain
from wblaunch.records.result import Result
from wblaunch.records.series import EdgeKey
from wblaunch.runs.series import WHOLE_PERIOD
from wblaunch.statistics.measurements import Measurements


@dataclass(slots=True)
class _Sum:
    count: Decimal = Decimal(0)
    flow: Decimal = Decimal(0)
    intervals: int = 0
    counted: int = 0

    def add(self, other: "_Sum") -> None:
        self.count, self.flow = EXACT.add(self.count, other.count), EXACT.add(self.flow, other.flow)
        self.intervals += other.intervals
        self.counted += other.counted

    @property
    def cells(self) -> tuple[object, ...]:
        count, flow = (
            plain(self.count) if self.counted else None,
            plain(self.flow) if self.intervals else None,
        )
        return count, flow, self.intervals, self.counted


class Totals:
    """Only balanced intervals add to them, and only with flows that are no arbitrary choice."""

    def __init__(self, is_measured: bool) -> None:
        """Where no interval has counts, any flows that balance were asked for."""
        self._is_measured = is_measured
        self._dates: dict[str | None, dict[EdgeKey, _Sum]] = {}

    def add(self, date: str | None, network: Network, keys: list[EdgeKey], result: Result) -> None:
        sums = self._dates.setdefault(date, {})
        own = [sums.get(key) or sums.setdefault(key, _Sum()) for key in keys]
        if result.outcome != "balanced":
            return
        guesses = set(result.undetermined or ())
        if self._is_measured and result.undetermined is None:
            guesses = set(Measurements.of(network).undetermined)
        if any(edge.cost for edge in network.edges):  # they are then the cheapest
            guesses.clear()
        for total, edge, flow in zip(own, network.edges, result.flows, strict=True):
            if edge.count is not None:
                total.count = EXACT.add(total.count, edge.count)
                total.counted += 1
            if flow.edge not in guesses:
                total.flow = EXACT.add(total.flow, flow.flow)
                total.intervals += 1

    def rows(self, dates: Iterable[str]) -> list[tuple[object, ...]]:
        """Those of totals.csv, with the dates in this order."""
        whole: dict[EdgeKey, _Sum] = {}
        for sums in self._dates.values():
            for key, total in sums.items():
                whole.setdefault(key, _Sum()).add(total)
        periods = {date: self._dates[date] for date in dates if date in self._dates} | {WHOLE_PERIOD: whole}
        return [
            (period, key.tail, key.head, key.name, *total.cells)
            for period, sums in periods.items()
            for key, total in sums.items()
        ]
