"""Makes a write to stdout finish or fail, and keeps a broken stderr from costing anything.

Python's own streams do neither. Unbuffered, they drop what a short write left over. Buffered, they fail only
as the interpreter exits. Closed, they are None.
"""

import io
import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

from wbagent.store.disk import naming, write_all

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Stream(io.FileIO):
    def write(self, data: "ReadableBuffer", /) -> int:
        whole, descriptor = bytes(data), self.fileno()
        # If stderr fails, there is nowhere left to say so.
        with naming("stdout") if descriptor == 1 else suppress(OSError):
            write_all(descriptor, whole)
        return len(whole)


def guard_streams() -> None:
    """Streams that a caller has redirected within Python are left alone."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # or the next file to be opened would take its number, and get what is printed
            os.set_inheritable(os.open(os.devnull, os.O_RDONLY), True)
    if sys.stdout is sys.__stdout__:
        sys.stdout = _as_text(1, sys.stdout)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _as_text(2, sys.stderr)


def _as_text(descriptor: int, old: TextIO | None) -> TextIO:
    raw = _Stream(descriptor, "w", closefd=False)
    return io.TextIOWrapper(raw, old.encoding if old else "utf-8", "backslashreplace", line_buffering=True)
