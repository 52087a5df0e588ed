"""A CSV file that is written as its rows come, so that memory does not grow with it."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from wbagent.store import disk


class StreamedTable:
    """A write that fails ends the table, but not the run. It is kept as `failure`."""

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self.path = path
        self.failure: OSError | None = None
        with disk.naming(path):
            self._file = path.open("w", encoding="utf-8", newline="")
        self._writer = csv.writer(self._file, lineterminator="\n")
        self.add([header])

    def add(self, rows: Iterable[Iterable[object]]) -> None:
        try:
            if not self.failure:
                self._writer.writerows(rows)
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failure = self.failure or OSError(error.errno, error.strerror, str(self.path))
