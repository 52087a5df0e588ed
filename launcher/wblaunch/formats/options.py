"""What a caller may say about a file, and what reading it gives."""

from dataclasses import dataclass
from typing import NamedTuple

from wbagent.model.network import Network


@dataclass(frozen=True)
class ReadOptions:
    """How to read a network. Each field is the command-line option of the same name."""

    format: str | None = None
    """yaml, json, csv, tsv, dimacs, tntp or graphml. By default the file's content and name decide."""
    encoding: str | None = None
    default_lower: int | None = None
    """The lower bound of edges that state none."""
    from_column: str | None = None
    to_column: str | None = None
    lower_column: str | None = None
    upper_column: str | None = None
    supply_column: str | None = None
    """A node attribute, in GraphML and graphs."""
    decimal: str | None = None
    """The decimal mark of an edge list: point or comma."""
    undirected: bool = False
    """Whether to take every edge as one edge each way."""


class Loaded(NamedTuple):
    network: Network
    notes: list[str]
    """What the user should know about how the input was read."""
