"""Takes owners' packets, or parcels, through the real wire. Faults then act on whole datagrams."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from evidence.violation import Violation
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import Language

_MOST_BYTES = 1199
_ENCRYPTION_BYTES = 36
"""What an encrypted envelope takes beyond a signed one."""


def bundles(
    sender: str, packets: list[tuple[str, Any]], dialect: Language
) -> Iterator[tuple[str, list[Any]]]:
    """For each datagram, its receiver and the packets that it reads there."""
    for receiver in dict.fromkeys(peer for peer, _ in packets):
        own = [pair for pair in packets if pair[0] == receiver]
        arrived = 0
        for _, datagram in _wire(sender, receiver, dialect).encode_all(own):
            if len(datagram) + _ENCRYPTION_BYTES > _MOST_BYTES:
                raise Violation("wire", f"{sender} sends a datagram of {len(datagram):,} bytes")
            _, read = _wire(receiver, sender, dialect).decode_all(datagram)
            arrived += len(read)
            yield receiver, read
        if arrived != len(own):
            raise Violation("wire", f"{sender} bundles {len(own)} packets, and {receiver} reads {arrived}")


@lru_cache(maxsize=256)
def _wire(owner: str, peer: str, dialect: Language) -> Wire:
    return Wire(owner, [peer], None, dialect, bundles=True)
