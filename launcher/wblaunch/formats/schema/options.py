"""What a caller may say about a file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from os import PathLike
from typing import Any

from wbagent.errors import InputError, Option
from wbagent.model.cost_function import Fit
from wbfields import parse_number


@dataclass(frozen=True)
class ReadOptions:
    """How to read a network. Each field is the command-line option of the same name."""

    format: str | None = None
    """One of `catalogue.FORMATS`, such as csv or graphml. By default the file decides."""
    encoding: str | None = None
    default_lower: Decimal | float | None = None
    """The lower bound of edges that state none."""
    from_column: str | None = None
    to_column: str | None = None
    lower_column: str | None = None
    upper_column: str | None = None
    supply_column: str | None = None
    """A node attribute, or a column of `nodes`."""
    decimal: str | None = None
    """The decimal mark of an edge list: point or comma."""
    undirected: bool = False
    """Whether to take every edge as one edge each way."""
    cost_column: str | None = None
    count_column: str | None = None
    sigma_column: str | None = None
    name_column: str | None = None
    """Like the three before it, this may be "", to use no column."""
    open: Sequence[str] = ()
    """The ids of nodes that need not balance."""
    open_ends: bool = False
    """Whether to open the nodes that have one neighbour, or only edges in, or only edges out."""
    fit: Fit | None = None
    any_solution: bool = False
    gap: float | None = None
    nodes: str | PathLike[str] | Any | None = None
    """A table of nodes, to go with an edge list: a path or a data frame."""
    sheet: str | None = None
    """The sheet of a workbook that holds the edges."""
    sigma: str | float | None = None
    """The sigma of counts that state none: a number, or a share of the count such as "2%"."""
    counts: str | PathLike[str] | Any | None = None
    """Likewise a table of readings, with a column for each edge's name and a row for each interval."""
    resolution: Decimal | float | str | None = None
    """Flows are multiples of it. It replaces a file's own, and the one that a table would be given."""
    directed: bool = False
    """Whether to take every edge of a graph's file as running only from its source to its target."""
    owner_column: str | None = None
    """The node attribute, or the column of `nodes`, that holds owners. None is used unless it is named."""
    owners: int | None = None
    """Into how many districts to cut the network, once it is assembled."""
    communication: str | PathLike[str] | Iterable[object] | None = None
    """Who can send to whom: both-ways, along-edges, the path of a table of links, or pairs of ids."""
    value_column: str | None = None
    """The node attribute, or the column of `nodes`, that programs start from. With "", even they use none."""

    def __post_init__(self) -> None:
        # A graph's nodes are named by `str`, and one id is not a list of its letters.
        ids = self.open if isinstance(self.open, Iterable) and not isinstance(self.open, str) else [self.open]
        object.__setattr__(self, "open", tuple(str(each) for each in ids if each is not None))
        for name in (each.name for each in fields(self) if each.name.endswith("_column")):
            if (column := getattr(self, name)) is not None:  # a data frame may number its columns
                object.__setattr__(self, name, str(column))


class ProgramOptions(ReadOptions):
    """Those of a network that is read for a program, which takes the nodes' `value` unasked."""


def given_options(read: object) -> ReadOptions:
    """From the argument `read` of a Python function."""
    if not isinstance(read, ReadOptions | None):
        raise InputError(f"read: expected ReadOptions, not {type(read).__name__}")
    return read or ReadOptions()


def parse_default_lower(value: object) -> Decimal | None:
    try:
        return None if value is None else parse_number(value)
    except ValueError as error:
        raise InputError(Option("default_lower"), f": {error}") from None
