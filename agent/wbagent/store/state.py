"""An agent's snapshot on disk.

The file is one line of JSON and one line with its checksum. It is replaced whole, so a kill at any instant
leaves the old state or the new. A file that cannot be trusted is refused, never repaired.
"""

import fcntl
import json
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec

from wbagent.errors import InputError, Message, Option
from wbagent.files.names import stem
from wbagent.migrations import run_files, versions
from wbagent.model.district import DistrictView
from wbagent.model.resolution import WHOLE, in_steps, in_units, parse_resolution
from wbagent.model.view import LocalView, digest
from wbagent.protocol.epochs.member import LiveSnapshot
from wbagent.protocol.epochs.subproblem import Known
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.messages.staged import WARM_TASKS, PassSummary
from wbagent.store import disk
from wbagent.wire.versions import packed_summary, unpacked_summary

_MOST_DIGITS = 250
"""More than any number that a packet can carry."""
_WHOSE = {
    "fit or gap": "fit or gap, or differs in whether any solution will do",
    "district": "division of the network among owners",
}
_Resumed = TypeVar("_Resumed")
Saved = Snapshot | tuple[Snapshot, ...]
"""A node's, or a district's."""

_log = logging.getLogger("wbagent")

_WAY_OUT = Message(
    "It is left as it is. Name another ", Option("state_dir"), ", or move the file away to start without it"
)


def state_path(folder: Path, node: str) -> Path:
    return folder / f"{stem(node)}.state"


class _LockedFile:
    """Holds a lock until closed, so that two agents never share one state."""

    def __init__(self, path: Path, whose: dict[str, str | None], resolution: Decimal) -> None:
        """`whose` is what a stored state must say to be ours. What is None there, it must not say at all."""
        self.path, self._whose, self._resolution = path, whose, resolution
        self._lock_path = path.with_suffix(".lock")
        try:
            self._lock = self._locked()
        except BlockingIOError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except OSError as error:
            if disk.is_disk_fault(error):
                raise
            cause = f": cannot write in {path.parent}: {error.strerror}"
            raise InputError(Option("state_dir"), cause) from None

    def close(self) -> None:
        self._lock.close()

    def _locked(self) -> BinaryIO:
        disk.make_folder(self.path.parent)
        lock = self._lock_path.open("ab")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            lock.close()
            raise OSError(error.errno, "another agent is running with this state", str(self.path)) from None
        return lock

    def _keep_lock(self) -> None:
        """The folder may have been deleted, and the lock with it."""
        with suppress(FileNotFoundError):
            if os.path.samestat(self._lock_path.stat(), os.fstat(self._lock.fileno())):
                return
        lost, self._lock = self._lock, self._locked()
        lost.close()

    def _read(self, kind: Any, newest: int) -> tuple[Any, Decimal] | None:
        """The snapshot, and the resolution that its flows are in."""
        try:
            line, _, checksum = self.path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{self.path}: cannot read it: {error.strerror}") from None
        if checksum != _checksum(line):
            raise InputError(f"{self.path}: the state is damaged: its checksum is wrong. ", _WAY_OUT)
        with self._damage_named():
            stored = msgspec.convert(json.loads(line, parse_int=_whole), dict[str, Any])
            version = stored["version"]
        versions.require_known(version, newest, str(self.path))
        for key, ours in self._whose.items():
            if stored.get(key) != ours:
                raise InputError(f"{self.path}: the state is from another {_WHOSE.get(key, key)}. ", _WAY_OUT)
        with self._damage_named():
            fields, resolution = run_files.stored_snapshot(stored, is_live=kind is LiveSnapshot)
            return msgspec.convert(fields, kind), parse_resolution(resolution)

    @contextmanager
    def _damage_named(self) -> Iterator[None]:
        """A checksum that holds shows only that the file is as someone wrote it."""
        try:
            yield
        except (ValueError, KeyError, RecursionError, msgspec.ValidationError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
            raise InputError(f"{self.path}: the state is damaged: {cause}. ", _WAY_OUT) from None

    def _write(self, document: dict[str, object]) -> None:
        """Returns once the state would survive a power cut."""
        whose = {key: value for key, value in self._whose.items() if value is not None}
        line = json.dumps({"version": document["version"], **whose, **document}).encode()
        self._keep_lock()
        disk.replace(self.path, line + b"\n" + _checksum(line), locked=True)


class StateFile(_LockedFile):
    """All that a one-shot agent needs to go on with its run. An owner keeps a snapshot for each node."""

    def __init__(self, folder: Path, view: LocalView | DistrictView, network: str) -> None:
        aim = f"{goal.fit} {goal.any_solution} {goal.gap}" if (goal := view.goal) else None
        trees = [(node.id, *node.tree) for node in view.nodes] if isinstance(view, DistrictView) else None
        self._is_district = trees is not None
        whose = {"node": view.id, "network": network, "algorithm": view.algorithm, "fit or gap": aim}
        whose["district"] = digest(trees).hex() if trees else None
        super().__init__(state_path(folder, view.id), whose, view.resolution)

    def load(self) -> Saved | None:
        if (
            stored := self._read(tuple[Snapshot, ...] if self._is_district else Snapshot, versions.STATE)
        ) is None:
            return None
        saved, resolution = stored
        if resolution != self._resolution:
            raise InputError(f"{self.path}: the state is from another resolution. ", _WAY_OUT)
        if isinstance(saved, Snapshot):
            return _with_summaries(saved, unpacked_summary)
        return tuple(saved)

    def resume(self, start: Callable[[Saved | None], _Resumed]) -> _Resumed:
        """Only a core can tell whether a snapshot fits it. `start` makes one, or raises `ValueError`."""
        if (saved := self.load()) is None:
            return start(None)
        with self._damage_named():
            return start(saved)

    def save(self, saved: Saved) -> None:
        if not isinstance(saved, Snapshot):
            self._write(run_files.district_state_document(saved, self._resolution))
            return
        stage, fields = saved.stage, _with_summaries(saved, packed_summary)
        is_warm = stage is not None and stage.plan.task in WARM_TASKS
        self._write(
            run_files.state_document(fields, self._resolution, has_stages=bool(stage), is_warm=is_warm)
        )


class LiveStateFile(_LockedFile):
    """A live agent's last balanced flows. They are only a start, so they go with any inputs."""

    def __init__(self, folder: Path, node: str, resolution: Decimal = WHOLE) -> None:
        super().__init__(state_path(folder, node).with_suffix(".live"), {"node": node}, resolution)

    def load(self) -> LiveSnapshot | None:
        if (stored := self._read(LiveSnapshot, versions.LIVE_STATE)) is None:
            return None
        snapshot, resolution = stored
        with self._damage_named():
            if not all(known.last.is_sound for _, known in snapshot.edges if known.last):
                raise ValueError("a flow is larger than any can be")
            if not all(limit.is_sound for _, limit in snapshot.limits):
                raise ValueError("a limit is none that a file can hold")
        return self._converted(snapshot, resolution)

    def save(self, snapshot: LiveSnapshot) -> None:
        fields = msgspec.to_builtins(snapshot)
        self._write(run_files.live_state_document(fields, self._resolution, has_limits=bool(snapshot.limits)))

    def _converted(self, snapshot: LiveSnapshot, old: Decimal) -> LiveSnapshot:
        """Flows that had to be rounded would no longer balance, so all are converted or none are kept."""

        def converted(known: Known) -> Known:
            if known.last is None:
                return known
            last = known.last._replace(flow=in_steps(in_units(known.last.flow, old), self._resolution))
            if not last.is_sound:
                raise ValueError("a flow is larger than any can be")
            return known._replace(last=last)

        if old != self._resolution:  # each head says its limit again when it is met
            snapshot = snapshot._replace(limits=())
        try:
            return snapshot._replace(edges=tuple((edge, converted(known)) for edge, known in snapshot.edges))
        except ValueError as error:
            _log.warning(
                "%s: starting without its flows, which have a resolution of %s: %s", self.path, old, error
            )
            return snapshot._replace(edges=())


def _with_summaries(snapshot: Snapshot, convert: Callable[[PassSummary], Any]) -> Snapshot:
    if (stage := snapshot.stage) is None:
        return snapshot
    return snapshot._replace(stage=stage._replace(summaries=tuple(s and convert(s) for s in stage.summaries)))


def _whole(digits: str) -> int:
    if len(digits) > _MOST_DIGITS:
        raise ValueError(f"a number has {len(digits):,} digits")
    return int(digits)


def _checksum(line: bytes) -> bytes:
    return sha256(line).hexdigest().encode() + b"\n"
