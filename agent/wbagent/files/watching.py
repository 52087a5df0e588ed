"""Follows a file by its path, so that a rewrite, a rename and a swapped link are all the same.

A file that is half written may still parse, and would then drop edges or neighbours. So new content counts
only once it has stood still: briefly if it came as a new file, longer if it was written in place, and longer
yet if it looks unfinished. Where the OS tells, it also waits for the writer to close the file.

A file that is written over and over never stands still. But a writer that starts again has finished, so what
was there just before is an *edition*. Of the editions of the last second or two, the fullest counts.
"""

import fcntl
import os
import signal
import stat
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError

LOOK_S = 0.1
"""How often to look at a file."""

_REPLACED_S = 0.15
_REWRITTEN_S = 0.6
_UNFINISHED_S = 1.0
_RESTLESS_S = 1.5
_STILL_OPEN_S = 10.0
_COARSEST_CLOCK_S = 2.5
"""On some file systems, two writes this close can leave the same time on a file."""


class Fault(NamedTuple):
    """Why a file cannot be read."""

    message: str
    is_missing: bool = False


class _Stamp(NamedTuple):
    """What `stat` says of a file. It changes with a write, a rename and a swapped link."""

    file: tuple[int, int]
    size: int
    times_ns: tuple[int, int]


class _Edition(NamedTuple):
    """What a file held at one look."""

    content: bytes
    is_closed: bool
    """Whether no writer was known to have the file open."""

    def is_as_full_as(self, other: "_Edition") -> bool:
        if self.is_closed != other.is_closed:
            return self.is_closed
        is_cut = len(self.content) < len(other.content) and other.content.startswith(self.content)
        return not is_cut and self.content.count(b"\n") >= other.content.count(b"\n")


@dataclass
class _Editions:
    """Those that a writer has finished since a time."""

    since_s: float
    fullest: _Edition | None = None

    def add(self, edition: _Edition) -> None:
        if self.fullest is None or edition.is_as_full_as(self.fullest):
            self.fullest = edition

    def choice(self, now_s: float) -> bytes | None:
        if self.fullest is None:
            return None
        needed_s = _RESTLESS_S if self.fullest.is_closed else _STILL_OPEN_S
        return self.fullest.content if now_s - self.since_s >= needed_s else None


class WatchedFile:
    """One file, of which `look` tells when it has new content that seems to be whole."""

    def __init__(self, path: Path, read: Callable[[Path], bytes]) -> None:
        self.path = path
        self._read = read
        self._stamp = self._settled_stamp = self._stamp_now()
        self._is_stream = self._stamp is None and os.path.exists(path)  # noqa: PTH110
        """A pipe can be read only once."""
        self.content = self._seen = self._content_now()
        """The last that counted."""
        self._whole = self.content if isinstance(self.content, bytes) else b""
        self._since_s: float | None = None
        self._editions: _Editions | None = None
        self._latest: _Edition | None = None
        """What the last look saw, if no write came in the middle of it."""
        self._can_tell_writers = not _is_being_written(path)  # NFS always says that it is

    @property
    def is_changing(self) -> bool:
        return self._seen != self.content

    def look(self, now_s: float, *, at_once: bool = False) -> bool:
        """Whether there is new `content`. With `at_once`, the user has said that the file is finished."""
        if self._is_stream:
            return False
        stamp = self._stamp_now()
        is_touched = stamp != self._stamp
        if is_touched or self._since_s is None:
            self._stamp, self._since_s = stamp, now_s
        if at_once or self.is_changing or now_s - self._since_s < _COARSEST_CLOCK_S:
            seen = self._content_now()
            if seen != self._seen:
                self._seen, self._since_s, is_touched = seen, now_s, True
        still_s = now_s - self._since_s
        if not self.is_changing and still_s >= _UNFINISHED_S:
            self._settled_stamp, self._editions, self._latest = stamp, None, None
            return False
        before, edition = self.content, self._finished_edition(now_s, is_touched)
        if self.is_changing and (at_once or self._has_stood_still(still_s)):
            self.content, self._editions = self._seen, None
        elif edition is not None:
            self.content, self._editions = edition, None
        if self.content is not before or not self.is_changing:
            self._settled_stamp = stamp
        return self.content != before

    def take(self) -> bytes:
        """The content. Raises `InputError` if there is none, or if it is the last cut off in mid-line."""
        content, whole = self.content, self._whole
        if isinstance(content, Fault):
            raise InputError(content.message)
        rest = whole[len(content) :].partition(b"\n")
        if content[-1:].strip() and whole.startswith(content) and rest[0].strip() and rest[1]:
            cause = "it stops in the middle of a line that it had before, so it seems to be cut short"
            raise InputError(f"{self.path}: {cause}; if it is whole, end it with a newline")
        return content

    def approve(self) -> None:
        """The content was good, so it is what the next is compared with."""
        self._whole = self.take()

    def _finished_edition(self, now_s: float, is_touched: bool) -> bytes | None:
        """The content to go by, if the file has been written over and over for long enough, and still is."""
        before, seen = self._latest, self._seen if isinstance(self._seen, bytes) else b""
        is_closed = not self._has_writer()
        self._latest = _Edition(seen, is_closed) if seen and self._stamp_now() == self._stamp else None
        if not (before and is_touched) or (seen != before.content and seen.startswith(before.content)):
            return None
        self._editions = self._editions or _Editions(now_s)
        self._editions.add(before)
        return self._editions.choice(now_s)

    def _has_writer(self) -> bool:
        return self._can_tell_writers and _is_being_written(self.path)

    def _has_stood_still(self, for_s: float) -> bool:
        seen, stamp, before = self._seen, self._stamp, self._settled_stamp
        if isinstance(seen, Fault):
            return for_s >= _UNFINISHED_S
        if stamp and before and stamp.file != before.file and seen:
            needed_s = _REPLACED_S
        elif self._whole.startswith(seen) or (self._whole.endswith(b"\n") and not seen.endswith(b"\n")):
            needed_s = _UNFINISHED_S
        else:
            needed_s = _REWRITTEN_S
        if for_s < needed_s:
            return False
        if for_s < _STILL_OPEN_S and self._has_writer():
            return False
        return self._stamp_now() == stamp  # or else the writer finished while we looked

    def _stamp_now(self) -> _Stamp | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        if not stat.S_ISREG(found.st_mode):
            return None
        return _Stamp((found.st_dev, found.st_ino), found.st_size, (found.st_mtime_ns, found.st_ctime_ns))

    def _content_now(self) -> bytes | Fault:
        try:
            return self._read(self.path)
        except InputError as error:
            return Fault(str(error), not os.path.exists(self.path))  # noqa: PTH110 (it never raises)


class WatchedFiles:
    """Files that are taken up together if they change together, as two keys do when they are swapped."""

    def __init__(self, files: Sequence[WatchedFile]) -> None:
        self._files = files
        self._changed: set[WatchedFile] = set()

    def look(self, now_s: float, *, at_once: bool = False) -> list[WatchedFile]:
        """Those that have new content, once none of the others is in the middle of a change."""
        self._changed.update(file for file in self._files if file.look(now_s, at_once=at_once))
        if any(file.is_changing and file not in self._changed for file in self._files):
            return []
        changed, self._changed = self._changed, set()
        return [file for file in self._files if file in changed]


def _is_being_written(path: Path) -> bool:
    """Linux refuses a read lease on a file that is open for writing. It tells only the owner and root."""
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        # A writer that comes during the lease causes a signal. SIGIO would kill us, and SIGURG does nothing.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    finally:
        os.close(descriptor)
    return False
