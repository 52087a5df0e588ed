"""Solves the intervals of a table one after another, and keeps what comes of them in one folder."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.files.netfile import load_network
from wbagent.files.text import read_bytes
from wbagent.migrations import versions
from wbagent.model.network import Network
from wblaunch.formats import Intervals
from wblaunch.processes import interrupts
from wblaunch.records.jsontext import parse_record
from wblaunch.records.result import Result
from wblaunch.records.series import Index
from wblaunch.runs.flowfile import as_cell, flows_header, flows_rows
from wblaunch.runs.folder import (
    FLOWS_FILE,
    INTERVALS_FILE,
    NETWORK_FILE,
    UnsavedError,
    claim,
    open_run,
    saved,
)
from wblaunch.runs.ledger import Ledger
from wblaunch.runs.series import FINDINGS_FILE, TOTALS_FILE, TOTALS_HEADER, Series, files_of, stored_table
from wblaunch.runs.tables import StreamedTable
from wblaunch.statistics.assessment import as_counted

Solve = Callable[[str, Network, Path | None], Result]
"""Is given an interval's label, its network, and the folder for its run if it is to have one."""
Watch = Callable[[str, Network, Result], None]


def run_each(
    intervals: Intervals, solve: Solve, out: Path | None, has_folders: bool, watch: Watch = lambda *_: None
) -> Series:
    """After Ctrl-C no other is begun. However it ends, `out` keeps those that are done, with their findings.

    A write that fails stops nothing. At the end it raises an `UnsavedError`, which has the series.
    """
    ledger, folders = Ledger(intervals.column or "", intervals, intervals.sample.values()), dict[str, str]()
    names = dict(zip(intervals, _folder_names(intervals), strict=True)) if out and has_folders else {}
    failures: list[OSError] = []
    with interrupts.held() as pressed:
        header = flows_header(intervals.sample.values())
        table = out and _begin(out, names.values(), [as_cell(intervals.column or ""), *header])
        try:
            for label, network in intervals.items():
                try:
                    with pressed.holding(False):  # agents hold it again, and end as undecided
                        pressed.heed()
                        result = solve(label, network, out / names[label] if out and names else None)
                except UnsavedError as error:
                    result, failures = error.run.result, failures or [error.with_traceback(None)]
                except KeyboardInterrupt:
                    break
                if names:
                    folders[label] = names[label]
                ledger.add(label, network, result)
                if table:
                    cell = as_cell(label)
                    table.add(
                        [cell, *row] for row in flows_rows(network, result.flows, result.statistics, header)
                    )
                watch(label, network, result)
        finally:
            if table:
                table.close()
            series = ledger.series(out, folders, intervals.notes)
            if out and table:
                failures += [*filter(None, [table.failure]), *saved(files_of(series, out))]
    if failures:
        raise UnsavedError(failures[0], series)
    return series


def interval_folders(folder: Path) -> dict[str, Path] | None:
    """Each interval's run folder, by label, if they have any. None if `folder` is not of intervals."""
    index = _index(folder)
    return None if index is None else {label: folder / name for label, name in index.folders.items()}


def open_series(folder: Path, note: Callable[[str], None]) -> Series:
    """An index that has only folders gets the rest from the runs in them."""
    if (index := _index(folder)) is None:
        fix = Option("counts"), " or ", Option("by"), " makes one"
        raise InputError(f"{folder} is not a folder of intervals; a run with ", *fix)
    if "intervals" in index.model_fields_set:
        header, *rows = stored_table(folder / TOTALS_FILE, TOTALS_HEADER)
        return Series(index, [[row[header.index(key)] for key in TOTALS_HEADER] for row in rows], folder)
    ledger = Ledger(
        index.column,
        index.folders,
        (load_network(folder / name / NETWORK_FILE) for name in index.folders.values()),
    )
    for label, name in index.folders.items():
        run = open_run(folder / name, note)
        ledger.add(label, as_counted(run.network, run.result.statistics), run.result)
    return ledger.series(folder, index.folders)


def _index(folder: Path) -> Index | None:
    path = folder / INTERVALS_FILE
    return parse_record(read_bytes(path), Index, versions.INTERVALS, path) if path.exists() else None


def _begin(out: Path, folders: Collection[str], header: list[str]) -> StreamedTable:
    claim(out, FINDINGS_FILE, TOTALS_FILE, *folders)
    return StreamedTable(out / FLOWS_FILE, header)


def _folder_names(labels: Collection[str]) -> Iterator[str]:
    """Numbered, so that they are distinct and sort as the table does."""
    for number, label in enumerate(labels, 1):
        words = re.findall("[a-z0-9]+", label.lower()[:40])
        yield "-".join([f"{number:0{len(str(len(labels)))}}", *words])
