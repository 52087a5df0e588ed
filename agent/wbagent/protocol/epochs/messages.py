"""What live neighbours say to each other. The wire tells the four kinds apart by their number of fields."""

from typing import Annotated, NamedTuple

from msgspec import Meta

from wbagent.model.tariff import Fit
from wbagent.protocol.packet import Update
from wbagent.protocol.stages.messages import MOST_FLOW, StageStanding
from wbagent.protocol.verdict.verdict import Verdict

ENTRIES_PER_PART = 3
MOST_PARTS = 2**20

Count = Annotated[int, Meta(ge=0, lt=2**62)]
_Part = Annotated[int, Meta(ge=0, le=MOST_PARTS)]


class EpochName(NamedTuple):
    """The greatest wins."""

    counter: Count
    lot: Count

    def __str__(self) -> str:
        return f"{self.counter}-{self.lot:016x}"


class Beat(NamedTuple):
    """Sent for as long as the receiver is listed, whatever else is."""

    life: int
    serial: Count
    clock_us: Count
    your_life: int | None
    echo_us: Count | None
    """The latest clock heard from that life."""
    arrival_percent: Annotated[int, Meta(ge=0, le=100)]
    """How many of the receiver's beats get through."""
    is_willing: bool
    """Whether the sender would count the receiver in an epoch."""
    is_urgent: bool
    """The sender is still trying to meet the receiver, and wants a beat back at once."""
    counter: Count
    """The highest of any epoch that the sender has seen."""


class LastFlow(NamedTuple):
    """An edge's flow in the latest balanced answer that both its ends shared. The greater is the newer."""

    epoch: EpochName
    flow: int

    @property
    def is_sound(self) -> bool:
        return abs(self.flow) <= MOST_FLOW


class EdgeTerms(NamedTuple):
    number: Count | None
    low: int
    high: int | None
    start: int
    """For an edge that has no last flow."""
    cost: str | None
    measured: str | None
    sigma: str | None


class Entry(NamedTuple):
    """An edge between the sender and the receiver. Only its tail states its terms."""

    key: Annotated[bytes, Meta(max_length=8)]
    terms: EdgeTerms | None
    last: LastFlow | None


class Opening(NamedTuple):
    """One part of what a node tells each present neighbour on entering an epoch."""

    life: int
    your_life: int
    epoch: EpochName
    you_are_parent: bool
    fit: Fit
    decided: tuple[EpochName, Verdict] | None
    """The sender's latest verdict, for a receiver that this epoch overtakes."""
    part: _Part
    parts: _Part
    received: _Part
    """As in a `Receipt`."""
    entries: Annotated[tuple[Entry, ...], Meta(max_length=ENTRIES_PER_PART)]


class Receipt(NamedTuple):
    life: int
    your_life: int
    epoch: EpochName
    received: _Part
    """How many parts of the receiver's opening have come, counting from the first."""


class Carried(NamedTuple):
    """A packet of one epoch's core."""

    epoch: EpochName
    update: Update[StageStanding]


LivePacket = Beat | Opening | Receipt | Carried
