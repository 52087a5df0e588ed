"""What neighbours say to each other.

A `LinkState` is the sender's whole present state for one link, never a change. So only the newest one
matters, and loss, duplication and reordering are all just delay.
"""

from typing import Any, Generic, NamedTuple, TypeVar

from wbagent.protocol.messages.capabilities import Capabilities

EDGES_PER_LINK = 16
"""Keeps a datagram small: neighbours that share more edges than this keep several links, called lanes."""
EDGES_PER_STAGED_LINK = 6
"""Fewer, to leave room for prices and plans."""

STUCK = -1
"""In place of a shortfall: a user's rule has stopped giving, and the run ends undecided."""
_LinkState = TypeVar("_LinkState")


class ConfigDigest(NamedTuple):
    """What the files of two neighbours must agree on."""

    method: str
    """In words: the algorithm, its goal, and any resolution."""
    edges: bytes
    tree: bytes


class Wave(NamedTuple):
    """The root's question: do the nodes at `threshold` or higher form a violated cut?"""

    number: int
    halt: bool
    """They seem to: stop moving surplus, so that the summary can confirm it."""
    threshold: int


class WaveReply(NamedTuple):
    """A subtree's answer to the wave that the same packet names."""

    outstanding: int
    """How much has yet to be moved."""
    shortfall: int
    lowest: int | None
    """The lowest height at which any of its nodes has held surplus since its last report."""


class SubtreeSummary(NamedTuple):
    """A subtree at rest, summed up for the verdict."""

    imbalance: int
    shortfall: int
    checksum: int


class Hello(NamedTuple):
    """A challenge, and the answer to the last challenge heard."""

    lane: int
    incarnation: int
    challenge: int
    your_incarnation: int | None
    your_challenge: int | None
    config: ConfigDigest


class LinkState(NamedTuple):
    """All that a node has to tell one neighbour."""

    totals: tuple[int, ...] | None
    """Given and taken for each edge in turn, or None from a sender that has not learnt them yet."""
    label: int
    """The number that the sender's algorithm shows this neighbour. Only that algorithm reads it."""
    wave: Wave | None
    member: bool
    """Whether the sender is in that wave's set."""
    report: WaveReply | None
    summary: SubtreeSummary | None
    """To the parent, the sender's summary. With the verdict to a child, the one counted for that child."""
    verdict: int | None
    """The shortfall, once it is known: 0 means balanced. Or else `STUCK`."""


class Update(NamedTuple, Generic[_LinkState]):
    """Carries a link state, an acknowledgement, or both."""

    lane: int
    incarnation: int
    your_incarnation: int
    your_challenge: int
    sequence: int
    ack: int
    """The highest sequence number heard."""
    sent_us: int | None
    """The sender's clock, if it wants an acknowledgement."""
    echo_us: int | None
    """The `sent_us` that this packet answers."""
    link_state: _LinkState | None
    """None in a bare acknowledgement, which is sent only when the neighbour has all our news."""
    capabilities: Capabilities | None = None
    """The sender's, until it knows that one of its updates has arrived."""


Packet = Hello | Update[Any]
