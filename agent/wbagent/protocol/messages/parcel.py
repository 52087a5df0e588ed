"""What travels over a one-way link: a packet under a header that relays can read."""

from enum import IntEnum

import msgspec


class Kind(IntEnum):
    HELLO = 0
    UPDATE = 1
    FAREWELL = 2
    """The origin needs this route no more. It has no content."""


class Parcel(msgspec.Struct, frozen=True, array_like=True):
    """A reader passes over fields beyond these."""

    route: bytes
    """A digest of the origin's id and the destination's."""
    kind: int
    lane: int
    incarnation: int
    """The origin's."""
    sequence: int
    """It counts the parcels of that incarnation."""
    has_verdict: bool
    content: bytes
    """The datagram that the origin would send if it had a link to the destination, signed or encrypted."""
    serial: int = 0
    """It counts the parcels on this hop, so that the receiver can measure their loss."""

    def numbered(self, serial: int) -> "Parcel":
        return msgspec.structs.replace(self, serial=serial)
