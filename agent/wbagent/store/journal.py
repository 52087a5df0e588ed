"""One agent's log: a JSON object a line, from which its view of every flow at any time can be rebuilt."""

import logging
import os
import stat
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from wbagent.errors import InputError
from wbagent.model.resolution import in_units
from wbagent.protocol.core import Core
from wbagent.protocol.district import District, Machine, cores_of
from wbagent.store import disk
from wbagent.store.exact_json import as_json
from wbagent.store.result import (
    EXIT_STATUS,
    AgentResult,
    Outcome,
    estimated_price_of,
    heading,
    outcome_of,
    stage_keys,
)

LogEntry = dict[str, Any]

_encode = msgspec.json.Encoder(decimal_format="number").encode
_log = logging.getLogger("wbagent")


class _LogFile:
    """Follows its path and not its file, so that it can be rotated with no signal."""

    def __init__(self, path: Path, follows: bool) -> None:
        self._follows = follows
        self._name = str(path)
        self._path = path.absolute() if follows else path
        self._descriptor: int | None = None
        self._may_be_torn = True

    def open(self) -> int:
        if self._descriptor is not None:
            if not self._follows:
                return self._descriptor
            with suppress(FileNotFoundError):
                if os.path.samestat(self._path.stat(), os.fstat(self._descriptor)):
                    return self._descriptor
            self.close()
        if self._follows:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
        self._may_be_torn = True
        return self._descriptor

    def write(self, entry: LogEntry) -> None:
        line = as_line(entry)
        try:
            descriptor = self.open()
            if self._may_be_torn and not _ends_a_line(descriptor):
                line = b"\n" + line
            self._may_be_torn = True
            disk.write_all(descriptor, line)
            self._may_be_torn = False
        except OSError:
            with disk.naming(self._name):
                raise

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            try:
                os.close(descriptor)
            except OSError as error:  # NFS can keep a failed write to itself until now
                _log.warning("%s: the log may lack entries: %s", self._name, error.strerror)


def as_line(entry: LogEntry) -> bytes:
    """Spaced and escaped as by the json module, which takes several times as long."""
    try:
        if (line := _encode(entry)).isascii():
            return msgspec.json.format(line, indent=0) + b"\n"
    except (UnicodeError, TypeError):  # an undecoded byte in a path, or a subclass of str
        pass
    return as_json(entry).encode() + b"\n"


def _ends_a_line(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    size = status.st_size if stat.S_ISREG(status.st_mode) else 0
    return not size or os.pread(descriptor, 1, size - 1) == b"\n"


@contextmanager
def log_file(path: Path, *, follows: bool = True) -> Iterator[Callable[[LogEntry], None]]:
    """Appends, and buffers nothing, so that a restart or a kill loses no entry.

    A write finishes, or raises an `OSError` that names the path. An error that ends the agent is its
    last entry. Unless it `follows` its path, the folder must exist, and the log cannot be rotated.
    """
    with closing(_LogFile(path, follows)) as file:
        try:
            file.open()
        except OSError as error:
            if not disk.is_disk_fault(error):  # or else each write tries again
                raise InputError(f"{path}: cannot write the log there: {error.strerror}") from None
        try:
            yield file.write
        except Exception as error:
            with suppress(OSError):
                file.write({"event": "error", "time": time.time(), "message": str(error) or repr(error)})
            raise


class _Sampler:
    """Finds what is new at one node since its last sample."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self.flows: dict[int, int] = {}
        self._revision = self._stage = -1
        self._has_estimate = False

    @property
    def is_behind(self) -> bool:
        core = self.core
        finished = core.procedure.finished
        return self._revision != core.ledger.revision or (bool(finished) and finished[-1].stage > self._stage)

    def news(self) -> Iterator[LogEntry]:
        """News of stages, and the flows that have changed, by edge number."""
        core, resolution = self.core, self.core.view.resolution
        if not self._has_estimate and (price := estimated_price_of(core)):
            self._has_estimate = True
            yield {"event": "estimate", "price": price}
        for finished in core.procedure.finished:
            if finished.stage > self._stage:
                self._stage = finished.stage
                yield {"event": "stage", **stage_keys(finished, resolution)}
        flows = core.flows()
        known, is_whole = self.flows, resolution == 1  # a call for each flow would slow a large run
        changed = {
            str(edge): flow if is_whole else in_units(flow, resolution)
            for edge, flow in flows.items()
            if known.get(edge) != flow
        }
        self.flows, self._revision = flows, core.ledger.revision
        if changed:
            yield {"event": "flows", "balance": in_units(core.ledger.balance, resolution), "flows": changed}


class Journal:
    """Writes the entries for one incarnation of an agent. Times are in seconds."""

    def __init__(
        self,
        write: Callable[[LogEntry], None],
        machine: Machine,
        network: str,
        time_s: float,
        on_failure: Callable[[OSError], None] | None = None,
        bundles_sent: Mapping[str, int] | None = None,
    ) -> None:
        """With `on_failure`, an entry that cannot be written is given up, and the next is tried."""
        self._write = write
        self._on_failure = on_failure
        self._machine = machine
        self._bundles_sent = bundles_sent
        self._samplers = [_Sampler(core) for core in cores_of(machine)]
        view = machine.view
        keys = heading(view.goal is not None, view.resolution, isinstance(machine, District))
        self.add("start", time_s, **keys, id=view.id, network=network, algorithm=view.algorithm)
        self.sample(time_s)

    @property
    def is_behind(self) -> bool:
        """To ask all of a district's nodes would cost as much as to sample them."""
        return len(self._samplers) > 1 or self._samplers[0].is_behind

    def add(self, event: str, time_s: float, **details: object) -> None:
        try:
            self._write({"event": event, "time": round(time_s, 6), **details})
        except OSError as error:
            if self._on_failure is None:
                raise
            for sampler in self._samplers:  # the next sample cannot build on one that is lost
                sampler.flows = {}
            self._on_failure(error)

    def sample(self, time_s: float) -> None:
        """An owner writes the entries of all its nodes in one line."""
        if isinstance(self._machine, District):
            behind = (sampler for sampler in self._samplers if sampler.is_behind or not sampler.flows)
            if news := {each.core.view.id: entries for each in behind if (entries := list(each.news()))}:
                self.add("sample", time_s, nodes=news, packets=self._packets())
            return
        for entry in self._samplers[0].news():
            if entry["event"] == "flows":
                entry["packets"] = self._packets()
            self.add(time_s=time_s, **entry)

    def _packets(self) -> int:
        if self._bundles_sent is None:
            return sum(link.sent for each in self._samplers for link in each.core.links)
        return sum(self._bundles_sent.values())

    def verdict(self, time_s: float) -> Outcome:
        """Returns the outcome. An owner's is the worst of its nodes'."""
        self.sample(time_s)
        outcome = max((outcome_of(each.core.verdict) for each in self._samplers), key=EXIT_STATUS.__getitem__)
        self.add("verdict", time_s, outcome=outcome)
        return outcome

    def end(self, result: AgentResult, time_s: float) -> None:
        self.sample(time_s)
        self.add("end", time_s, **result.model_dump())
