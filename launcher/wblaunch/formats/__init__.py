"""Reads networks in the forms that people hold them: edge lists, workbooks, benchmark files and graphs.

A file goes through the folders in this order, and each imports only from those before it:

    schema/                         the attributes, their names, and the options
    cells/                          the grid that every format is brought to
    tables/, workbooks/, graphs/    from bytes to cells
    values/                         from cells to what the file states
    assembly/                       from that to networks

A new attribute is a field of the model and a row in `schema/attributes.py`. A new format is a reader and a
row in `catalogue.py`.
"""

from wblaunch.formats.assembly.networks import Intervals, Loaded, assemble
from wblaunch.formats.catalogue import format_by_suffix
from wblaunch.formats.reader import (
    Given,
    among_owners,
    from_graph,
    load,
    load_intervals,
    read_given,
    read_intervals,
    read_network,
    read_stated,
)
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.values.stated import Stated
from wblaunch.networks.ends import open_ends
from wblaunch.networks.hosts import with_hosts

__all__ = [
    "Given",
    "Intervals",
    "Loaded",
    "ReadOptions",
    "Stated",
    "among_owners",
    "assemble",
    "format_by_suffix",
    "from_graph",
    "load",
    "load_intervals",
    "open_ends",
    "read_given",
    "read_intervals",
    "read_network",
    "read_stated",
    "with_hosts",
]
