"""Reads networks in the forms that people hold them: edge lists, benchmark files and graphs."""

from wblaunch.formats.detect import format_by_suffix
from wblaunch.formats.ends import open_ends
from wblaunch.formats.hosts import with_hosts
from wblaunch.formats.options import Loaded, ReadOptions
from wblaunch.formats.reader import from_graph, read_intervals, read_network

__all__ = [
    "Loaded",
    "ReadOptions",
    "format_by_suffix",
    "from_graph",
    "open_ends",
    "read_intervals",
    "read_network",
    "with_hosts",
]
