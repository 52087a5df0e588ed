"""Packets as datagrams.

A datagram is the msgpack array `[version, tag, body, signature]`. The tag names the sender and the receiver
in eight bytes. The signature is a keyed BLAKE2b of all that comes before it, and without a key it is only
a checksum. The body is not parsed until the signature holds. Every version keeps this envelope, so that a
neighbour of another version can be told from noise.
"""

from collections.abc import Iterable
from hashlib import blake2b
from hmac import compare_digest
from typing import Any

import msgpack

from wbagent.errors import PacketError
from wbagent.protocol.packet import Hello, Packet, Report, Tally, Terms, Update, Wave
from wbagent.view import digest

WIRE_VERSION = 1
MAX_DATAGRAM_BYTES = 1199

_SIGNATURE_BYTES = 16
_SIGNATURE_MARK = b"\xc4\x10"
_TAG = slice(4, 12)
_BIG_INTEGER = 1
"""An extension type. Running totals and sums can outgrow msgpack's 64 bits."""
_BIG_INTEGER_BYTES = 16
_INT = {int}
_INT_OR_NONE = {int, type(None)}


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
            return sender, _hello(*body) if len(body) == len(Hello._fields) else _update(body)
        except (ValueError, TypeError, KeyError, IndexError, msgpack.UnpackException):
            raise PacketError("malformed") from None

    def _sign(self, data: bytes) -> bytes:
        signer = self._signer.copy()
        signer.update(data)
        return signer.digest()


def _hello(lane: Any, life: Any, challenge: Any, your_life: Any, your_challenge: Any, terms: Any) -> Hello:
    _require((lane, life, challenge), _INT)
    _require((your_life, your_challenge), _INT_OR_NONE)
    if tuple(map(type, terms)) != (str, bytes, bytes):
        raise TypeError
    return Hello(lane, life, challenge, your_life, your_challenge, Terms(*terms))


def _update(body: Any) -> Update:
    sent_us, echo_us, totals, level, wave, member, report, tally, verdict = body[6:]
    _require((*body[:6], level), _INT)
    _require((sent_us, echo_us, verdict), _INT_OR_NONE)
    if totals is not None:
        _require(totals, _INT)
    if type(member) is not bool:
        raise TypeError
    if wave is not None:
        wave = Wave(*wave)
        _require((wave.number, wave.threshold), _INT)
        _require((wave.halt,), {bool})
    if report is not None:
        _require(report, _INT_OR_NONE)
        _require(report[:2], _INT)
        report = Report(*report)
    if tally is not None:
        _require(tally, _INT)
        tally = Tally(*tally)
    return Update._make((*body[:10], wave, member, report, tally, verdict))


def _require(values: object, kinds: Any) -> None:
    if type(values) is not tuple or not kinds.issuperset(map(type, values)):
        raise TypeError


def _pack_big(number: int) -> msgpack.ExtType:
    return msgpack.ExtType(_BIG_INTEGER, number.to_bytes(number.bit_length() // 8 + 1, signed=True))


def _unpack_big(code: int, data: bytes) -> int:
    if code != _BIG_INTEGER or len(data) > _BIG_INTEGER_BYTES:
        raise ValueError
    return int.from_bytes(data, signed=True)
