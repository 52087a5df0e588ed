"""Starts, simulates, checks and reports on networks of agents."""

from wblaunch.api import balance
from wblaunch.formats import ReadOptions
from wblaunch.runs.folder import Run, load_run
from wblaunch.runs.history import History
from wblaunch.runs.result import Cut, Result

__all__ = ["Cut", "History", "ReadOptions", "Result", "Run", "balance", "load_run"]
