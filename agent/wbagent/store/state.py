"""A node's memory on disk.

The file is one line of JSON and one line with its checksum. It is replaced whole, so a kill at any instant
leaves the old state or the new. A file that cannot be trusted is refused, never repaired.
"""

import fcntl
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from wbagent.errors import InputError, Message, Option, require_known_version
from wbagent.model.names import stem
from wbagent.model.view import LocalView
from wbagent.protocol.epochs.member import Recollection
from wbagent.protocol.memory import Memory
from wbagent.store import disk

STATE_VERSION = 2
"""The newest. A run with no stages keeps version 1."""
LIVE_STATE_VERSION = 1

_MOST_DIGITS = 250
"""More than any number that a packet can carry."""
_Resumed = TypeVar("_Resumed")

_WAY_OUT = Message(
    "It is left as it is. Name another ", Option("state_dir"), ", or move the file away to start without it"
)


def state_path(folder: Path, node: str) -> Path:
    return folder / f"{stem(node)}.state"


class _LockedFile:
    """Holds a lock until closed, so that two agents never share one state."""

    def __init__(self, path: Path, owner: dict[str, str]) -> None:
        self.path, self._owner, folder = path, owner, path.parent
        try:
            disk.make_folder(folder)
            self._lock = self.path.with_suffix(".lock").open("ab")
        except OSError as error:
            if disk.is_disk_fault(error):
                raise
            raise InputError(Option("state_dir"), f": cannot write in {folder}: {error.strerror}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError(f"{self.path}: another agent is running with this state") from None

    def close(self) -> None:
        self._lock.close()

    def _read(self, newest: int) -> dict[str, Any] | None:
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
        require_known_version(version, newest, str(self.path))
        for key, ours in self._owner.items():
            if stored.get(key) != ours:
                raise InputError(f"{self.path}: the state is from another {key}. ", _WAY_OUT)
        return stored

    @contextmanager
    def _damage_named(self) -> Iterator[None]:
        """A checksum that holds shows only that the file is as someone wrote it."""
        try:
            yield
        except (ValueError, KeyError, RecursionError, msgspec.ValidationError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
            raise InputError(f"{self.path}: the state is damaged: {cause}. ", _WAY_OUT) from None

    def _write(self, version: int, **content: object) -> None:
        """Returns once the state would survive a power cut."""
        line = json.dumps({"version": version, **self._owner, **content}).encode()
        disk.replace(self.path, line + b"\n" + _checksum(line), locked=True)


class StateFile(_LockedFile):
    """All that a one-shot agent needs to go on with its run."""

    def __init__(self, folder: Path, view: LocalView, network: str) -> None:
        owner = {"node": view.id, "network": network, "algorithm": view.algorithm}
        if goal := view.goal:
            owner["fit or gap"] = f"{goal.fit} {goal.any_solution} {goal.gap}"
        super().__init__(state_path(folder, view.id), owner)

    def load(self) -> Memory | None:
        stored = self._read(STATE_VERSION)
        with self._damage_named():
            return None if stored is None else msgspec.convert(stored["memory"], Memory)

    def resume(self, start: Callable[[Memory | None], _Resumed]) -> _Resumed:
        """Only a core can tell whether a memory fits it. `start` makes one, or raises `ValueError`."""
        if (memory := self.load()) is None:
            return start(None)
        with self._damage_named():
            return start(memory)

    def save(self, memory: Memory) -> None:
        version, fields = (2, memory[:]) if memory.stage else (1, memory[: Memory._fields.index("stage")])
        self._write(version, memory=fields)


class LiveStateFile(_LockedFile):
    """A live agent's last balanced flows. They are only a start, so they go with any inputs."""

    def __init__(self, folder: Path, node: str) -> None:
        super().__init__(state_path(folder, node).with_suffix(".live"), {"node": node})

    def load(self) -> Recollection | None:
        stored = self._read(LIVE_STATE_VERSION)
        if stored is None:
            return None
        with self._damage_named():
            recollection = msgspec.convert(stored["recollection"], Recollection)
            if not all(known.last.is_sound for _, known in recollection.edges if known.last):
                raise ValueError("a flow is larger than any can be")
        return recollection

    def save(self, recollection: Recollection) -> None:
        self._write(LIVE_STATE_VERSION, recollection=msgspec.to_builtins(recollection))


def _whole(digits: str) -> int:
    if len(digits) > _MOST_DIGITS:
        raise ValueError(f"a number has {len(digits):,} digits")
    return int(digits)


def _checksum(line: bytes) -> bytes:
    return sha256(line).hexdigest().encode() + b"\n"
