"""What neighbours say to each other.

A `Standing` is the sender's whole present state for one link, never a change. So only the newest one
matters, and loss, duplication and reordering are all just delay.
"""

from typing import Any, Generic, NamedTuple, TypeVar

EDGES_PER_LINK = 16
"""Keeps a datagram small: neighbours that share more edges than this keep several links, called lanes."""
EDGES_PER_STAGED_LINK = 6
"""Fewer, to leave room for prices and plans."""

_Standing = TypeVar("_Standing")


class Terms(NamedTuple):
    """What the files of two neighbours must agree on."""

    algorithm: str
    edges: bytes
    tree: bytes


class Wave(NamedTuple):
    """The root's question: do the nodes at `threshold` or higher form a violated cut?"""

    number: int
    halt: bool
    """They seem to: stop moving surplus, so that the tally can confirm it."""
    threshold: int


class Report(NamedTuple):
    """A subtree's answer to the wave that the same packet names."""

    deficit: int
    shortfall: int
    lowest: int | None
    """The lowest height at which any of its nodes has held surplus since its last report."""


class Tally(NamedTuple):
    """A subtree at rest, summed up for the verdict."""

    imbalance: int
    shortfall: int
    seal: int


class Hello(NamedTuple):
    """A challenge, and the answer to the last challenge heard."""

    lane: int
    life: int
    challenge: int
    your_life: int | None
    your_challenge: int | None
    terms: Terms


class Standing(NamedTuple):
    """All that a node has to tell one neighbour."""

    totals: tuple[int, ...] | None
    """Given and taken for each edge in turn, or None from a sender that has no memory of this link."""
    level: int
    """The height in `gradient`, the half-round in `desired-flow`."""
    wave: Wave | None
    member: bool
    """Whether the sender is in that wave's set."""
    report: Report | None
    tally: Tally | None
    """To the parent, the sender's tally. With the verdict to a child, the tally counted for that child."""
    verdict: int | None
    """The shortfall, once it is known: 0 means balanced."""


class Update(NamedTuple, Generic[_Standing]):
    lane: int
    life: int
    your_life: int
    your_challenge: int
    serial: int
    ack: int
    """The highest serial heard."""
    sent_us: int | None
    """The sender's clock, if it wants an acknowledgement."""
    echo_us: int | None
    """The `sent_us` that this packet answers."""
    standing: _Standing | None
    """None in a bare acknowledgement, which is sent only when the neighbour has all our news."""


Packet = Hello | Update[Any]
