"""Starts, simulates, checks and reports on networks of agents."""

from importlib import import_module

TYPE_CHECKING = False  # even `typing` takes milliseconds, in which Ctrl-C would print a traceback

if TYPE_CHECKING:
    from wblaunch.api import balance, generate_network, reconcile
    from wblaunch.experiments.api import run_experiment
    from wblaunch.experiments.experiment import Experiment
    from wblaunch.formats import ReadOptions, read_intervals
    from wblaunch.joining.api import LiveOwner, join
    from wblaunch.records.result import Cut, Result, Trouble
    from wblaunch.records.statistics import Statistics
    from wblaunch.runs.averaging import averaging_matrix
    from wblaunch.runs.folder import Run, load_run
    from wblaunch.runs.history import History
    from wblaunch.runs.series import Series
    from wblaunch.sweep.api import run_sweep

__all__ = [
    "Cut",
    "Experiment",
    "History",
    "LiveOwner",
    "ReadOptions",
    "Result",
    "Run",
    "Series",
    "Statistics",
    "Trouble",
    "averaging_matrix",
    "balance",
    "generate_network",
    "join",
    "load_run",
    "read_intervals",
    "reconcile",
    "run_experiment",
    "run_sweep",
]

_HOMES = {
    "Cut": "records.result",
    "Experiment": "experiments.experiment",
    "History": "runs.history",
    "LiveOwner": "joining.api",
    "ReadOptions": "formats",
    "Result": "records.result",
    "Run": "runs.folder",
    "Series": "runs.series",
    "Statistics": "records.statistics",
    "Trouble": "records.result",
    "averaging_matrix": "runs.averaging",
    "balance": "api",
    "generate_network": "api",
    "join": "joining.api",
    "load_run": "runs.folder",
    "read_intervals": "formats",
    "reconcile": "api",
    "run_experiment": "experiments.api",
    "run_sweep": "sweep.api",
}

if not TYPE_CHECKING:  # or a misspelt name would pass a type check

    def __getattr__(name: str) -> object:
        """Imports on first use, so that the command can prepare for Ctrl-C before anything slow happens."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
