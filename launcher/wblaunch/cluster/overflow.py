"""Log entries that a full disk refuses go to the launcher as news, so that the run still has its result."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wbagent.store.journal import Entry
from wblaunch.cluster.job import tell
from wblaunch.runs.folder import log_path
from wblaunch.runs.logs import Logs

_PIECE = 1000
"""Characters. Escaped and with a node's id, they still fit in one write that a pipe keeps whole."""


def with_overflow(node: str, write: Callable[[Entry], None]) -> Callable[[Entry], None]:
    """For a worker. From the first entry that `write` fails on, all go to the launcher."""
    has_failed = False

    def write_or_tell(entry: Entry) -> None:
        nonlocal has_failed
        if not has_failed:
            try:
                return write(entry)
            except OSError as error:
                has_failed = True
                tell(node, unlogged=[error.errno, error.strerror])
        text = json.dumps(entry)
        for at in range(0, len(text), _PIECE):
            tell(node, piece=text[at : at + _PIECE], at=at, of=len(text))
        return None

    return write_or_tell


class Overflow:
    """The launcher's side."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._begun: dict[str, str] = {}
        self._entries: dict[str, list[Entry]] = {}
        self.failures: dict[str, OSError] = {}
        """By node."""

    def hear(self, item: dict[str, Any]) -> None:
        node = item["node"]
        if "unlogged" in item:
            number, cause = item["unlogged"]
            self.failures[node] = OSError(number, cause, str(log_path(self._folder, node)))
        elif "piece" in item:
            text = self._begun[node] = self._begun.get(node, "")[: item["at"]] + item["piece"]
            if len(text) == item["of"]:
                self._entries.setdefault(node, []).append(json.loads(text))

    def added_to(self, logs: Logs) -> Logs:
        """In order of time, since a node that was restarted may have found room again."""
        return dict(logs) | {
            node: sorted([*logs.get(node, []), *entries], key=lambda entry: entry["time"])
            for node, entries in self._entries.items()
        }
