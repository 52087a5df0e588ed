"""How large a network may be, and how a long read shows that it is getting on."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

from wbagent.errors import InputError

MAX_EDGES = 2_500_000
"""A file of 32 MiB, which was once the limit, holds under 2,300,000: `{from: a,to: b},` takes 16 bytes,
and aliases can add 200,000 edges."""
MAX_FILE_BYTES = 512 * 2**20
"""After unpacking. It is also the most that we write."""

_TICK = 5000

Item = TypeVar("Item")
Watcher = Callable[[str, int], None]
"""Is told what is being counted, such as `rows read`, and how many there are so far."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def too_many_edges() -> str:
    return f"there are more than {MAX_EDGES:,} edges, which is the limit"


def too_large(what: str) -> str:
    return f"{what} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB"


def refuse_too_many(text: str, edge: str, source: str, spare: int = 0) -> None:
    """Counts edges without building any. The pattern's group marks one; other matches are passed over."""
    if len(text) > 3 * MAX_EDGES:  # No format has a shorter edge than `a,b`.
        marks = (match for match in re.finditer(edge, text, re.MULTILINE) if match.lastindex)
        if next(islice(marks, MAX_EDGES + spare, None), None):
            raise InputError(f"{source}: {too_many_edges()}")


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def counted(items: Iterable[Item], what: str) -> Iterable[Item]:
    """The same items. If anyone watches, they hear of every few thousandth."""
    watcher = _watcher.get()
    return items if watcher is None else _telling(items, what, watcher)


def _telling(items: Iterable[Item], what: str, watcher: Watcher) -> Iterator[Item]:
    for number, item in enumerate(items, 1):
        if number % _TICK == 0:
            watcher(what, number)
        yield item
