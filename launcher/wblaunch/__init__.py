"""Starts, simulates, checks and reports on networks of agents."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wblaunch.api import balance
    from wblaunch.formats import ReadOptions
    from wblaunch.runs.averaging import averaging_matrix
    from wblaunch.runs.folder import Run, load_run
    from wblaunch.runs.history import History
    from wblaunch.runs.result import Cut, Result, Trouble

__all__ = [
    "Cut",
    "History",
    "ReadOptions",
    "Result",
    "Run",
    "Trouble",
    "averaging_matrix",
    "balance",
    "load_run",
]

_HOMES = {
    "Cut": "runs.result",
    "History": "runs.history",
    "ReadOptions": "formats",
    "Result": "runs.result",
    "Run": "runs.folder",
    "Trouble": "runs.result",
    "averaging_matrix": "runs.averaging",
    "balance": "api",
    "load_run": "runs.folder",
}

if not TYPE_CHECKING:  # or a misspelt name would pass a type check

    def __getattr__(name: str) -> object:
        """Imports on first use, so that the command can prepare for Ctrl-C before anything slow happens."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
