"""Keeps what the findings and totals need of each interval, so that the interval itself can be let go."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from wbagent.errors import listed
from wbagent.model.network import Network
from wblaunch.formats.cells.times import Timeline
from wblaunch.formats.schema.hints import UnusedStock
from wblaunch.records.result import Result
from wblaunch.records.series import EdgeKey, Finding, Index, Interval, edge_keys
from wblaunch.runs.series import Series
from wblaunch.runs.totals import Totals
from wblaunch.statistics.assessment import has_counts
from wblaunch.statistics.measurements import NoStatisticsError
from wblaunch.statistics.scipy_calls import faults_of
from wblaunch.statistics.series import SHORTEST, Fault, Faults, MeasurementSeries
from wblaunch.wording import findings as wording
from wblaunch.wording.diagnosis import forgotten_ends

_TEST = ("chi_square", "degrees_of_freedom", "p_value")


class Ledger:
    def __init__(self, column: str, labels: Iterable[str], sample: Iterable[Network]) -> None:
        """`labels` are of all the intervals to come. If any has counts, some in `sample` do."""
        self._has_counts = any(map(has_counts, sample))
        self._column, names = column, list(labels)
        timeline = Timeline.of(names)
        self._dates = {names[at]: timeline.dates[at] if timeline.dates else None for at in timeline.order}
        """By label, the earliest first."""
        self._odd = timeline.odd
        self._intervals: dict[str, Interval] = {}
        self._totals, self._measured = Totals(self._has_counts), MeasurementSeries()
        self._tested: list[str] = []
        self._dead_ends: list[str] = []
        self._edges: list[tuple[str, str, str | None]] = []
        self._keys: list[EdgeKey] = []

    def add(self, label: str, network: Network, result: Result) -> None:
        """The network has its excluded counts too."""
        if (edges := [(edge.tail, edge.head, edge.name) for edge in network.edges]) != self._edges:
            self._edges, self._keys = edges, edge_keys(edges)
        test = {key: getattr(result.statistics, key, None) for key in _TEST}
        self._intervals[label] = Interval(label=label, outcome=result.outcome, **test)
        self._totals.add(self._dates[label], network, self._keys, result)
        if result.statistics:
            if not self._tested:
                self._dead_ends = forgotten_ends(network, result)
            self._measured.add(network, self._keys, result.statistics)
            self._tested.append(label)

    def series(self, folder: Path | None, folders: dict[str, str], remarks: Iterable[str] = ()) -> Series:
        """This looks for the findings. `remarks` are the notes on how the input was read."""
        findings, notes = self._findings() if self._has_counts and len(self._dates) > 1 else (None, [])
        if findings:
            notes += [
                f"A tank may look like a leak, and {each}."
                for each in remarks
                if isinstance(each, UnusedStock)
            ]
        if self._odd is not None:
            notes.append(wording.out_of_time(self._odd))
        index = Index(
            column=self._column,
            folders=folders,
            intervals=[self._intervals[label] for label in self._dates if label in self._intervals],
            not_begun=len(self._dates) - len(self._intervals),
            findings=findings,
            notes=notes,
        )
        return Series(index, self._totals.rows(dict.fromkeys(filter(None, self._dates.values()))), folder)

    def _findings(self) -> tuple[list[Finding] | None, list[str]]:
        snapshots = dict(zip(self._tested, self._measured.snapshots, strict=True))
        labels, keys = [label for label in self._dates if label in snapshots], list(self._measured.edges)
        if self._dead_ends:
            return None, [wording.not_sought(f"no flow can pass {listed(self._dead_ends, 3)}")]
        try:
            if len(labels) < SHORTEST:
                raise NoStatisticsError(f"that takes {SHORTEST} intervals whose counts were tested")
            faults = faults_of(replace(self._measured, snapshots=[snapshots[label] for label in labels]))
        except NoStatisticsError as error:
            suspected = Counter(edge for each in snapshots.values() for edge in each.suspects)
            return None, [
                *wording.notes(Faults([], suspected, {}), keys, len(labels)),
                wording.not_sought(error),
            ]
        return list(self._named(faults.found, labels)), list(wording.notes(faults, keys, len(labels)))

    def _named(self, found: list[list[Fault]], labels: list[str]) -> Iterator[Finding]:
        keys, nodes = list(self._measured.edges), list(self._measured.nodes)
        meters = wording.meter_names(keys)
        for number, equals in enumerate(found, 1):
            for edge, node, start, stop, size, z, stuck_at in equals:
                yield Finding(
                    finding=number,
                    kind="leak" if edge is None else "meter",
                    name=nodes[(node or 0) - 1] if edge is None else meters[edge],
                    since=labels[start],
                    until=labels[stop - 1] if stop < len(labels) else None,
                    size=float(f"{size:.4g}"),
                    z=round(z, 1),
                    edge=None if edge is None else keys[edge],
                    stuck_at=stuck_at,
                )
