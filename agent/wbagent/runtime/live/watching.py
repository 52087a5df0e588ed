"""Follows a file by its path, so that a rewrite, a rename and a swapped link are all the same.

A file that is half written may still parse, and would then drop edges or neighbours. So new content counts
only once it has stood still: briefly if it came as a new file, longer if it was written in place, and longer
yet if it looks unfinished. Where the OS tells, it also waits for the writer to close the file.
"""

import fcntl
import os
import signal
import stat
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError

_REPLACED_S = 0.15
_REWRITTEN_S = 0.6
_UNFINISHED_S = 1.0
_STILL_OPEN_S = 10.0
_COARSEST_CLOCK_S = 2.5
"""On some file systems, two writes this close can leave the same time on a file."""


class Fault(NamedTuple):
    message: str
    is_missing: bool = False


class _Stamp(NamedTuple):
    file: tuple[int, int]
    size: int
    times_ns: tuple[int, int]


class WatchedFile:
    def __init__(self, path: Path, read: Callable[[Path], bytes]) -> None:
        self.path = path
        self._read = read
        self._stamp = self._settled_stamp = self._stamp_now()
        self._is_stream = self._stamp is None and os.path.exists(path)  # noqa: PTH110
        """A pipe can be read only once."""
        self.content = self._seen = self._content_now()
        """The last that stood still."""
        self._whole = self.content if isinstance(self.content, bytes) else b""
        self._since_s: float | None = None
        self._can_tell_writers = not _is_being_written(path)  # NFS always says that it is

    @property
    def is_changing(self) -> bool:
        return self._seen != self.content

    def look(self, now_s: float, *, at_once: bool = False) -> bool:
        """Whether there is new `content`. With `at_once`, the user has said that the file is finished."""
        if self._is_stream:
            return False
        stamp = self._stamp_now()
        if stamp != self._stamp or self._since_s is None:
            self._stamp, self._since_s = stamp, now_s
        if at_once or self.is_changing or now_s - self._since_s < _COARSEST_CLOCK_S:
            seen = self._content_now()
            if seen != self._seen:
                self._seen, self._since_s = seen, now_s
        if not self.is_changing:
            self._settled_stamp = stamp
            return False
        if not at_once and not self._has_stood_still(now_s - self._since_s):
            return False
        self.content, self._settled_stamp = self._seen, stamp
        return True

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
        if for_s < _STILL_OPEN_S and self._can_tell_writers and _is_being_written(self.path):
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
