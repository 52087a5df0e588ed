"""Packets as datagrams.

A datagram is the msgpack array `[version, tag, body, signature]`. The tag names the sender and the receiver
in eight bytes. The signature is a keyed BLAKE2b of all that comes before it, and without a key it is only
a checksum. The body is not parsed until the signature holds. Every version keeps this envelope, so that a
neighbour of another version can be told from noise.
"""

from collections.abc import Iterable
from hashlib import blake2b
from hmac import compare_digest
from itertools import product
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args

import msgpack

from wbagent.errors import PacketError
from wbagent.model.view import digest
from wbagent.protocol.packet import Hello, Packet, Report, Standing, Tally, Terms, Update, Wave

WIRE_VERSION = 1
MAX_DATAGRAM_BYTES = 1199

_SIGNATURE_BYTES = 16
_SIGNATURE_MARK = b"\xc4\x10"
_TAG = slice(4, 12)
_BIG_INTEGER = 1
"""An extension type. Running totals and sums can outgrow msgpack's 64 bits."""
_BIG_INTEGER_BYTES = 16
_INT = {int}
_SCALARS = (int, bool, str, bytes, NoneType)

_Record = TypeVar("_Record", Hello, Terms, Update, Standing, Wave, Report, Tally)


class Wire:
    """One node's side of the format."""

    def __init__(self, node: str, neighbours: Iterable[str], key: bytes | None) -> None:
        self._signer = blake2b(key=blake2b(key).digest() if key else b"", digest_size=_SIGNATURE_BYTES)
        self._pack = msgpack.Packer(default=_pack_big).pack
        self._openings: dict[str, bytes] = {}
        self._senders: dict[bytes, str] = {}
        for peer in neighbours:
            self._openings[peer] = b"\x94" + self._pack(WIRE_VERSION) + self._pack(digest(node, peer))
            self._senders[digest(peer, node)] = peer

    def encode(self, receiver: str, packet: Packet) -> bytes:
        signed = self._openings[receiver] + self._pack(packet) + _SIGNATURE_MARK
        datagram = signed + self._sign(signed)
        assert len(datagram) <= MAX_DATAGRAM_BYTES
        return datagram

    def decode(self, datagram: bytes) -> tuple[str, Packet]:
        """The sender and its packet. Raises `PacketError` for anything else."""
        if len(datagram) > MAX_DATAGRAM_BYTES:
            raise PacketError("oversized")
        sender = self._senders.get(datagram[_TAG])
        if sender is None:
            raise PacketError("foreign" if datagram[:1] == b"\x94" else "malformed")
        signed = datagram[:-_SIGNATURE_BYTES]
        if not compare_digest(self._sign(signed), datagram[-_SIGNATURE_BYTES:]):
            raise PacketError("forged", sender, "has another key, or packets in its name are forged")
        if datagram[1] != WIRE_VERSION:
            complaint = f"disagrees on the wire version: it speaks {datagram[1]}, not {WIRE_VERSION}"
            raise PacketError("mismatched", sender, complaint)
        try:
            body = msgpack.unpackb(signed[_TAG.stop : -2], use_list=False, ext_hook=_unpack_big)
            return sender, _packet(body)
        except (ValueError, TypeError, KeyError, IndexError, msgpack.UnpackException):
            raise PacketError("malformed") from None

    def _sign(self, data: bytes) -> bytes:
        signer = self._signer.copy()
        signer.update(data)
        return signer.digest()


def _shapes(record: type) -> set[tuple[type, ...]]:
    """Each way in which a record's fields may be typed when msgpack has unpacked them."""
    hints = record.__annotations__.values()
    choices = (get_args(hint) if isinstance(hint, UnionType) else (hint,) for hint in hints)
    return {tuple(kind if kind in _SCALARS else tuple for kind in shape) for shape in product(*choices)}


_SHAPES = {record: _shapes(record) for record in (Hello, Terms, Update, Standing, Wave, Report, Tally)}


def _as(record: type[_Record], values: Any) -> _Record:
    if tuple(map(type, values)) not in _SHAPES[record]:
        raise TypeError
    return tuple.__new__(record, values)


def _packet(body: Any) -> Packet:
    if len(body) == len(Hello._fields):
        return _as(Hello, body)._replace(terms=_as(Terms, body[-1]))
    update = _as(Update, body)
    if update.standing is None:
        return update
    totals, level, wave, member, report, tally, verdict = _as(Standing, update.standing)
    if totals and not _INT.issuperset(map(type, totals)):
        raise TypeError
    wave = None if wave is None else _as(Wave, wave)
    report = None if report is None else _as(Report, report)
    tally = None if tally is None else _as(Tally, tally)
    standing = tuple.__new__(Standing, (totals, level, wave, member, report, tally, verdict))
    return tuple.__new__(Update, (*body[:-1], standing))


def _pack_big(number: int) -> msgpack.ExtType:
    return msgpack.ExtType(_BIG_INTEGER, number.to_bytes(number.bit_length() // 8 + 1, signed=True))


def _unpack_big(code: int, data: bytes) -> int:
    if code != _BIG_INTEGER or len(data) > _BIG_INTEGER_BYTES:
        raise ValueError
    return int.from_bytes(data, signed=True)
