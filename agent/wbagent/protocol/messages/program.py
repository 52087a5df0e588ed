"""What the agents of a user's program say to each other."""

from typing import NamedTuple


class Letter(NamedTuple):
    """One of the program's own messages."""

    due: int
    """The round in whose inbox it belongs."""
    content: bytes


class Pulse(NamedTuple):
    """The sender has sent all its letters of this round."""

    finished: int
    program: str
    rounds: int
    network: str
    """The fingerprint. These last three must be the same at both ends."""
