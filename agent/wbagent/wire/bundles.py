"""Many packets in one datagram, which is how owners and relays speak.

The body is an array of `[version, body]`, one for each packet, as it would travel alone. No packet depends on
another, so a bundle is cut wherever a datagram is full, and the loss of one is the loss of its packets.
"""

from collections.abc import Iterator

import msgspec

from wbagent.errors import PacketError

_ARRAY, _PAIR = b"\xdc", b"\x92"
_ARRAY_BYTES = 3
_decode = msgspec.msgpack.Decoder(list[tuple[int, msgspec.Raw]]).decode


def bundled(bodies: list[tuple[int, bytes]], most_bytes: int) -> Iterator[bytes]:
    entries: list[bytes] = []
    size = _ARRAY_BYTES
    for version, body in bodies:
        entry = _PAIR + version.to_bytes() + body
        if entries and size + len(entry) > most_bytes:
            yield _joined(entries)
            entries, size = [], _ARRAY_BYTES
        entries.append(entry)
        size += len(entry)
    yield _joined(entries)


def unbundled(bundle: bytes) -> list[tuple[int, bytes]]:
    """Raises `PacketError`."""
    try:
        return [(version, bytes(body)) for version, body in _decode(bundle)]
    except (msgspec.MsgspecError, RecursionError):
        raise PacketError("malformed") from None


def _joined(entries: list[bytes]) -> bytes:
    return _ARRAY + len(entries).to_bytes(2) + b"".join(entries)
