"""For processes of our own. It imports next to nothing, so that it can come before the slow imports."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """A run makes hardly any cycles, and looking for them among thousands of agents is dear."""
    gc.set_threshold(100_000)


@contextmanager
def built_to_last() -> Iterator[None]:
    """The collector never walks what exists by the end. After a fork, that would also copy every page."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
