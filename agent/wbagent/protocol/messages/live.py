"""What live neighbours say to each other."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from wbagent.model.cost_function import Fit
from wbagent.protocol.messages.capabilities import Capabilities
from wbagent.protocol.messages.packet import Update
from wbagent.protocol.messages.staged import MOST_FLOW, StagedLinkState
from wbagent.protocol.messages.verdict import Verdict

ENTRIES_PER_PART = 3
BORDERS_PER_PART = 2
MOST_LABEL_BYTES = 48
"""Of a border's name or a unit, which travel only to be shown in messages."""
MOST_PARTS = 2**20

Count = Annotated[int, Meta(ge=0, lt=2**62)]
_Label = Annotated[str, Meta(max_length=MOST_LABEL_BYTES)]
_Key = Annotated[bytes, Meta(max_length=8)]
_Part = Annotated[int, Meta(ge=0, le=MOST_PARTS)]


class EpochName(NamedTuple):
    """Like a ballot number in Paxos: the greatest wins."""

    counter: Count
    nonce: Count

    def __str__(self) -> str:
        return f"{self.counter}-{self.nonce:016x}"


class Answered(NamedTuple):
    """An owner's first complete answer."""

    epoch: EpochName
    verdict: Verdict
    owners: Count


class Heartbeat(NamedTuple):
    """Sent for as long as the receiver is listed, whatever else is."""

    incarnation: int
    sequence: Count
    clock_us: Count
    your_incarnation: int | None
    echo_us: Count | None
    """The latest clock heard from that incarnation."""
    arrival_percent: Annotated[int, Meta(ge=0, le=100)]
    """How many of the receiver's heartbeats get through."""
    is_willing: bool
    """Whether the sender would count the receiver in an epoch."""
    is_urgent: bool
    """The sender is still trying to meet the receiver, and wants a heartbeat back at once."""
    counter: Count
    """The highest of any epoch that the sender has seen."""
    interval_us: Count | None = None
    """How often the sender needs a heartbeat. None if it keeps to its own interval."""
    timeouts: Count = 0
    """How often the sender has timed the receiver out."""
    is_leaving: bool = False
    """The sender is stopping, or no longer lists the receiver."""
    capabilities: Capabilities | None = None
    answered: Answered | None = None
    """From an owner that has had one."""


class LastFlow(NamedTuple):
    """An edge's flow in the latest balanced answer that both its ends shared. The greater is the newer."""

    epoch: EpochName
    flow: int

    @property
    def is_sound(self) -> bool:
        return abs(self.flow) <= MOST_FLOW


class EdgeSpec(NamedTuple):
    """An edge as its tail's file has it."""

    number: Count | None
    low: int
    high: int | None
    start: int
    """For an edge that has no last flow."""
    cost: str | None
    measured: str | None
    sigma: str | None


class EdgeEntry(NamedTuple):
    """An edge between the sender and the receiver. Only its tail states its spec."""

    key: _Key
    spec: EdgeSpec | None
    last: LastFlow | None


class Border(NamedTuple):
    """An edge between two owners, as the sender lists it. Both list every one."""

    group: _Key
    """A digest of its name in a table, or of its two nodes in a network file."""
    leaves: bool
    """Whether it points away from the sender."""
    spec: EdgeSpec | None
    """In a network file only the tail states it. In a table the host leaves out its cost and its count."""
    last: LastFlow | None
    key: _Key = b""
    """In a network file, which of the edges between those nodes it is."""
    name: _Label = ""
    sign: Literal[-1, 0, 1] | None = None
    """Of its count."""
    default_lower: int | None = None
    """In place of the spec's lower bound, unless both rows leave or both enter."""


class TableHeading(NamedTuple):
    """Marks the join of an owner that has its own table."""

    unit: _Label
    unit_key: _Key
    """Empty if the table states no unit."""


class Join(NamedTuple):
    """One part of what a node tells each present neighbour on entering an epoch."""

    incarnation: int
    your_incarnation: int
    epoch: EpochName
    you_are_parent: bool
    fit: Fit
    decided: tuple[EpochName, Verdict] | None
    """The sender's latest verdict, for a receiver that this epoch overtakes."""
    part: _Part
    parts: _Part
    received: _Part
    """As in a `JoinAck`."""
    entries: Annotated[tuple[EdgeEntry, ...], Meta(max_length=ENTRIES_PER_PART)]
    resolution: Annotated[str, Meta(pattern=r"^[0-9.]{1,20}\Z")] = "1"
    least: int | None = None
    most: int | None = None
    """What the sender will take on each edge from the receiver."""
    borders: Annotated[tuple[Border, ...], Meta(max_length=BORDERS_PER_PART)] | None = None
    """An owner sends these in place of entries."""
    table: TableHeading | None = None
    owners: Count | None = None
    """How many shared the verdict in `decided`."""


class JoinAck(NamedTuple):
    """A cumulative acknowledgement of a join's parts."""

    incarnation: int
    your_incarnation: int
    epoch: EpochName
    received: _Part
    """How many parts of the receiver's join have come, counting from the first."""


class EpochUpdate(NamedTuple):
    """A packet of one epoch's core."""

    epoch: EpochName
    update: Update[StagedLinkState]
    owners: Count | None = None
    """To an owner's parent, how many its subtree has so far. To any other, how many the whole tree has."""

    @property
    def your_incarnation(self) -> int:
        return self.update.your_incarnation


LivePacket = Heartbeat | Join | JoinAck | EpochUpdate
