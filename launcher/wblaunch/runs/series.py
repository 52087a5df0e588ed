"""A series of intervals, and the files of its folder that describe them all."""

import csv
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wbagent.errors import InputError
from wbagent.store.result import Outcome
from wblaunch.records.series import Index
from wblaunch.runs.flowfile import as_csv, from_cell, plain, written
from wblaunch.runs.folder import FLOWS_FILE, INTERVALS_FILE

FINDINGS_FILE, TOTALS_FILE = "findings.csv", "totals.csv"
FINDINGS_HEADER = ("finding", "kind", "name", "since", "until", "size", "z")
TOTALS_HEADER = ("period", "from", "to", "name", "count", "flow", "intervals", "counted")
WHOLE_PERIOD = "all"
_TEXT = ("from", "to", "name", "determined", "excluded")
"""The columns of flows that hold no numbers, besides the first."""


@dataclass(frozen=True)
class Series:
    """What the intervals of one table came to. Rows are as `pandas.DataFrame` takes them."""

    _index: Index = field(repr=False)
    _totals: Sequence[Sequence[object]] = field(repr=False)
    folder: Path | None = None

    @property
    def findings(self) -> list[dict[str, Any]]:
        """The rows of findings.csv."""
        return [{key: getattr(each, key) for key in FINDINGS_HEADER} for each in self._index.findings or ()]

    @property
    def totals(self) -> list[dict[str, Any]]:
        """The rows of totals.csv."""
        return [dict(zip(TOTALS_HEADER, map(plain, row), strict=True)) for row in self._totals]

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """By label, for each interval that was run."""
        return {each.label: each.outcome for each in self._index.intervals}

    @property
    def notes(self) -> list[str]:
        """What the summary says beside the findings."""
        return list(self._index.notes)


def index_of(series: Series) -> Index:
    return series._index


def files_of(series: Series, folder: Path) -> dict[Path, bytes]:
    """All but the flows, which are written as they come."""
    findings = ([written(cell, "") for cell in row.values()] for row in series.findings)
    texts = {
        INTERVALS_FILE: json.dumps(series._index.model_dump()) + "\n",
        TOTALS_FILE: as_csv([TOTALS_HEADER, *(map(written, row) for row in series._totals)]),
        FINDINGS_FILE: as_csv([FINDINGS_HEADER, *findings]),
    }
    return {folder / name: text.encode() for name, text in texts.items()}


def stored_flows(folder: Path) -> tuple[list[str], Iterator[list[Any]]]:
    """The header of flows.csv, and its rows one by one. The first column holds the interval's label."""
    rows = stored_table(folder / FLOWS_FILE, ("from", "to", "flow"))
    return next(rows), rows


def stored_table(path: Path, needed: Sequence[str]) -> Iterator[list[Any]]:
    """The header, and then rows with plain text, None for a blank, and each number as an int or a float."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            header = list(map(from_cell, next(reader, [])))
            if lacking := [name for name in needed if name not in header]:
                raise ValueError(f"there is no column named {lacking[0]}")
            yield header
            kinds = [_number if at and name not in _TEXT else from_cell for at, name in enumerate(header)]
            for row in filter(None, reader):
                if len(row) != len(header):
                    raise ValueError(f"the row has {len(row)} cells, and the header {len(header)}")
                if not all(row[1:3]):
                    raise ValueError("an edge lacks an end")
                yield [kind(cell) if cell else None for kind, cell in zip(kinds, row, strict=True)]
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: this is not as it was written: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _number(cell: str) -> int | float:
    if cell[-1] not in "0123456789":
        raise ValueError(f"expected a number, not {cell[:40]!r}")
    if (number := float(cell)) and not 1e-100 < abs(number) < 1e100:
        raise ValueError("a number is out of range")
    return int(cell) if cell.lstrip("-").isdigit() else number
