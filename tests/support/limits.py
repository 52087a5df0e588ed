"""A disk that is really full, as far as one process can tell."""

import resource
from contextlib import contextmanager

import pytest


@contextmanager
def no_bytecode():
    """Under a limit, Python would leave a cut-off .pyc, and every later import of that module would fail."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        patch.setattr("sys.dont_write_bytecode", True)
        yield


@contextmanager
def files_up_to(size):
    """It holds for pytest's own files too, so nothing may be printed meanwhile. Children inherit it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with no_bytecode():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
