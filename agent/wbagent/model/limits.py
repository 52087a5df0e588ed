"""How large a network may be, and how a long read keeps within memory and shows that it is getting on."""

import gc
import mmap
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import accumulate, chain, islice
from typing import TypeVar

from wbagent.errors import InputError

MAX_EDGES = 2_500_000
MAX_FILE_BYTES = 512 * 2**20
"""After unpacking. It is also the most that we write."""

_SPARE_BYTES = 4 * 2**20
"""Held back while a file is read, to have room for saying that memory has run out."""
_TICK = 5000

Item = TypeVar("Item")
Watcher = Callable[[str, int], None]
"""Is told what is being counted, such as `rows read`, and how many there are so far."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def too_many_edges() -> str:
    return f"there are more than {MAX_EDGES:,} edges, which is the limit"


def too_large(what: str) -> str:
    return f"{what} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB"


def refuse_too_many(counts: Iterable[int], source: object) -> None:
    """Raises as soon as these numbers of edges add up to more than the limit."""
    if any(total > MAX_EDGES for total in accumulate(counts)):
        raise InputError(f"{source}: {too_many_edges()}")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes many objects and no cycles, so the garbage collector would only walk them in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def require_memory(size: int = 0) -> None:
    """Raises `MemoryError` unless `ulimit -v` leaves room for so many bytes, and for a tick's work.

    It is asked beforehand, since libraries that are written in Rust end the process when they run out.
    """
    try:
        mmap.mmap(-1, size + 4 * _SPARE_BYTES, mmap.MAP_PRIVATE, mmap.PROT_READ).close()
    except (OSError, OverflowError):
        raise MemoryError from None


@contextmanager
def careful_reading(source: object) -> Iterator[None]:
    """Within it the collector is paused, and running out of memory is an `InputError`."""
    spare = b""
    try:
        require_memory()
        spare = bytes(_SPARE_BYTES)
        with collector_paused():
            yield
    except MemoryError:
        del spare
        raise InputError(f"{source}: there is not enough memory to read it") from None


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def counted(items: Iterable[Item], what: str) -> Iterable[Item]:
    """The same items. Every few thousand, the room in memory is checked, and whoever watches is told."""
    if isinstance(items, Sized) and len(items) < _TICK:
        return items
    return chain.from_iterable(_ticks(iter(items), what))


def _ticks(items: Iterator[Item], what: str) -> Iterator[Iterable[Item]]:
    for number, first in enumerate(items):
        if number:
            require_memory()
            if watcher := _watcher.get():
                watcher(what, number * _TICK)
        yield chain([first], islice(items, _TICK - 1))
