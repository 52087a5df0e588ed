"""A disk that is really full, as far as one process can tell."""

import resource
from contextlib import contextmanager


@contextmanager
def files_up_to(size):
    """It holds for pytest's own files too, so nothing may be printed meanwhile. Children inherit it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
