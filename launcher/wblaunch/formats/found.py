"""What a reader finds in its source, before any of it is checked."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from wbagent.errors import Message
from wbagent.model.netfile import Locate
from wblaunch.formats.units import UnitCheck
from wbnetem.fields import is_blank, parse_number

Item = dict[str, Any]
"""A node or an edge, with the keys of a network file."""


class Part(NamedTuple):
    """One network, laid out like a network file and not yet checked."""

    data: object
    locate: Locate

    def items(self, section: str) -> list[Item]:
        found = self.data.get(section) if isinstance(self.data, dict) else None
        return [item for item in found if isinstance(item, dict)] if isinstance(found, list) else []


@dataclass
class Found:
    """What a reader found: a part for each interval, or one part called ""."""

    source: str
    parts: dict[str, Part]
    notes: list[str] = field(default_factory=list)
    guesses: dict[str, str] = field(default_factory=dict)
    """The keys that were picked up by name alone, each with what the source calls it."""
    units: UnitCheck = field(default_factory=UnitCheck)
    column: str | None = None
    """The column that labels the intervals."""
    is_table: bool = False
    """Whether the edges, or at least their counts, come from a table."""
    is_measured: bool = False
    """Whether there are meters, even if no count is left of them."""

    def items(self, section: str) -> list[Item]:
        return [item for part in self.parts.values() for item in part.items(section)]


def edge_label(edge: Item) -> str:
    return str(edge.get("name") or f"{edge.get('from')} -> {edge.get('to')}")


def as_number(value: object) -> Decimal | None:
    """None for a blank, and for a fault, which the network model reports with its place."""
    try:
        return None if value is None else parse_number(value)
    except ValueError:
        return None


def is_zero(item: Item, key: str) -> bool:
    """Whether the value is blank or 0. Any other, even a faulty one, is for the network model to judge."""
    try:
        return is_blank(key, item.get(key)) or float(item[key]) == 0
    except (TypeError, ValueError, OverflowError):
        return False


def without(label: str, fault: str) -> Message:
    """The note for a guess that is given up."""
    return Message(f"went on without {label}, which cannot be used: ", fault)
