"""One node's log: a JSON object a line, from which its view of every flow at any time can be rebuilt."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wbagent.errors import InputError
from wbagent.protocol.core import Core
from wbagent.store.result import AgentResult, outcome_of

LOG_VERSION = 1
Entry = dict[str, Any]


@contextmanager
def log_file(path: Path) -> Iterator[Callable[[Entry], None]]:
    """Appends, and buffers nothing, so that a restart or a kill loses no entry.

    An error that ends the agent is its last entry.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"{path}: cannot write the log there: {error.strerror}") from None

    def write(entry: Entry) -> None:
        file.write(json.dumps(entry).encode() + b"\n")

    with file:
        size = os.fstat(file.fileno()).st_size
        if size and os.pread(file.fileno(), 1, size - 1) != b"\n":
            file.write(b"\n")
        try:
            yield write
        except Exception as error:
            with suppress(OSError):
                write({"event": "error", "time": time.time(), "message": str(error) or repr(error)})
            raise


class Journal:
    """Writes the entries for one life of a node. Times are in seconds."""

    def __init__(self, write: Callable[[Entry], None], core: Core, network: str, time_s: float) -> None:
        self._write = write
        self._core = core
        self._flows: dict[int, int] = {}
        self._revision = -1
        view = core.view
        self.add("start", time_s, version=LOG_VERSION, id=view.id, network=network, algorithm=view.algorithm)
        self.sample(time_s)

    @property
    def is_behind(self) -> bool:
        return self._revision != self._core.ledger.revision

    def add(self, event: str, time_s: float, **details: object) -> None:
        self._write({"event": event, "time": round(time_s, 6), **details})

    def sample(self, time_s: float) -> None:
        """Writes the flows that have changed since the last sample, by edge number."""
        core = self._core
        flows = core.flows()
        changed = {str(edge): flow for edge, flow in flows.items() if self._flows.get(edge) != flow}
        self._flows, self._revision = flows, core.ledger.revision
        if changed:
            packets = sum(link.sent for link in core.links)
            self.add("flows", time_s, balance=core.ledger.balance, flows=changed, packets=packets)

    def verdict(self, time_s: float) -> None:
        self.sample(time_s)
        self.add("verdict", time_s, outcome=outcome_of(self._core.verdict))

    def end(self, result: AgentResult, time_s: float) -> None:
        self.sample(time_s)
        self.add("end", time_s, **result.model_dump())
