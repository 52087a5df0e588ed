"""Starts, simulates, checks and reports on networks of agents."""

from wblaunch.api import balance
from wblaunch.folder import Run, load_run
from wblaunch.formats import ReadOptions
from wblaunch.history import History
from wblaunch.result import Cut, Result

__all__ = ["Cut", "History", "ReadOptions", "Result", "Run", "balance", "load_run"]
