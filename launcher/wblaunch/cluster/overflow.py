"""Log entries that a full disk refuses go to the launcher as events, so that the run still has its result."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from wbagent.store.exact_json import as_json, from_json
from wbagent.store.journal import LogEntry
from wblaunch.cluster.job import emit
from wblaunch.records.logs import Logs
from wblaunch.runs.folder import log_path

_PIECE = 1000
"""Characters. Escaped and with a node's id, they still fit in one write that a pipe keeps whole."""


def with_overflow(node: str, write: Callable[[LogEntry], None]) -> Callable[[LogEntry], None]:
    """For a worker. From the first entry that `write` fails on, all go to the launcher."""
    has_failed = False

    def write_or_emit(entry: LogEntry) -> None:
        nonlocal has_failed
        if not has_failed:
            try:
                return write(entry)
            except OSError as error:
                has_failed = True
                emit(node, unlogged=[error.errno, error.strerror])
        text = as_json(entry)
        for at in range(0, len(text), _PIECE):
            emit(node, piece=text[at : at + _PIECE], at=at, of=len(text))
        return None

    return write_or_emit


class Overflow:
    """The launcher's side."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._begun: dict[str, str] = {}
        self._entries: dict[str, list[LogEntry]] = {}
        self.failures: dict[str, OSError] = {}
        """By node."""

    def receive(self, event: dict[str, Any]) -> None:
        node = event["node"]
        if "unlogged" in event:
            number, cause = event["unlogged"]
            self.failures[node] = OSError(number, cause, str(log_path(self._folder, node)))
        elif "piece" in event:
            text = self._begun[node] = self._begun.get(node, "")[: event["at"]] + event["piece"]
            if len(text) == event["of"]:
                self._entries.setdefault(node, []).append(from_json(text))

    def added_to(self, logs: Logs) -> Logs:
        """In order of time, since a node that was restarted may have found room again."""
        return dict(logs) | {
            node: sorted([*logs.get(node, []), *entries], key=lambda entry: entry["time"])
            for node, entries in self._entries.items()
        }
