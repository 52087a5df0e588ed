"""What workers tell the launcher, through the standard output that they all share.

An event is a JSON object about a node. It travels in pieces that a pipe keeps whole, each on a line with its
sender, so that those of many processes never mix.
"""

import json
import os
import re
import select
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

_STDOUT = 1
_PIECE_BYTES = select.PIPE_BUF - 64
_PIECE = re.compile(rb"\x1e(\d+) (\d+) (\d+) (.*)")
"""The sender, the piece's place in the batch, the batch's length, and the piece."""


def emit(node: str, **fields: object) -> None:
    emit_all([{"node": node, **fields}])


def emit_all(events: Sequence[Mapping[str, object]]) -> None:
    batch = json.dumps(events, ensure_ascii=False).encode(errors="replace") if events else b""
    with suppress(OSError):
        for at in range(0, len(batch), _PIECE_BYTES):
            os.write(
                _STDOUT, b"\x1e%d %d %d %s\n" % (os.getpid(), at, len(batch), batch[at : at + _PIECE_BYTES])
            )


def emit_death(node: str, cause: str | Exception) -> None:
    words = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
    emit(node, died=words[:500])


class EventReader:
    """The launcher's side. It passes over whatever else a rule has written there."""

    def __init__(self) -> None:
        self._rest = b""
        self._begun: dict[bytes, bytes] = {}

    def feed(self, chunk: bytes) -> Iterator[dict[str, Any]]:
        lines, _, self._rest = (self._rest + chunk).rpartition(b"\n")
        for sender, at, length, piece in _PIECE.findall(lines):
            batch = self._begun[sender] = self._begun.get(sender, b"")[: int(at)] + piece
            if len(batch) == int(length):
                yield from json.loads(batch)
