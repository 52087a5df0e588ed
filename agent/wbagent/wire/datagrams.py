"""Packets as datagrams.

A datagram is the msgpack array `[version, tag, body, signature]`. The tag names the sender and the receiver
in eight bytes. The signature is a keyed BLAKE2b of all that comes before it, and without a key it is only
a checksum. The body is not parsed until the signature holds. Every kind of body has this envelope, so that a
neighbour of another version can be told from noise. A link with own keys has the encrypted envelope of
`box.py` instead, with the tag in the same place and the same bodies inside.

Versions 4 and 5 add fields to the end of some packets of versions 2 and 3. They are sent only to an
incarnation that reads them, which its sign shows. For any other, those fields are cut off.

msgspec packs bodies, and checks their types as it unpacks them. It knows no integer beyond 64 bits, so a
body that has one takes a slower way, through msgpack.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from hashlib import blake2b
from hmac import compare_digest
from typing import Any, Protocol

import msgpack
import msgspec

from wbagent.errors import PacketError
from wbagent.model.view import LocalView, digest
from wbagent.protocol.messages.live import EpochUpdate, Heartbeat, Join, JoinAck
from wbagent.protocol.messages.packet import Hello, LinkState, Update, reads_extensions
from wbagent.protocol.messages.staged import StagedLinkState

MAX_DATAGRAM_BYTES = 1199
MAX_BODY_BYTES = MAX_DATAGRAM_BYTES - 66
"""What the larger of the two envelopes, the encrypted one, has room for."""
ENCRYPTED = 6
"""The wire version of that envelope."""

_SIGNATURE_BYTES = 16
_SIGNATURE_MARK = b"\xc4\x10"
_TAG = slice(4, 12)
_BODY = slice(12, -_SIGNATURE_BYTES - len(_SIGNATURE_MARK))
_SHORT_ARRAY = 0x90
_BIG_INTEGER = 1
"""An extension type. Running totals, sums and prices can outgrow msgpack's 64 bits."""

_pack = msgspec.msgpack.Encoder().encode
_STARTS = [b"\x94" + _pack(version) for version in range(ENCRYPTED)]


class WireVersion:
    """One version of the format. Its kinds of packet are told apart by how many fields they have."""

    def __init__(
        self,
        version: int,
        kinds: Mapping[int, Any],
        integer_bytes: int,
        extended: "WireVersion | None" = None,
    ) -> None:
        self.version = version
        self.extended = extended
        self._kinds = {_SHORT_ARRAY + fields: kind for fields, kind in kinds.items()}
        self._decoders = {mark: msgspec.msgpack.Decoder(kind).decode for mark, kind in self._kinds.items()}
        self._integer_bytes = integer_bytes

    def unpack(self, body: bytes) -> Any:
        try:
            try:
                return self._decoders[body[0]](body)
            except msgspec.ValidationError:
                values = msgpack.unpackb(body, use_list=False, ext_hook=self._unpack_big)
                return msgspec.convert(values, self._kinds[body[0]], builtin_types=(bytes,))
        except (ValueError, TypeError, LookupError, msgspec.MsgspecError, msgpack.UnpackException):
            raise PacketError("malformed") from None

    def _unpack_big(self, code: int, data: bytes) -> int:
        if code != _BIG_INTEGER or len(data) > self._integer_bytes:
            raise ValueError
        return int.from_bytes(data, signed=True)


def _first_fields(kind: Any) -> int:
    """How many a kind of packet had before it was extended. Each later one has a default."""
    return len(kind._fields) - len(kind._field_defaults)


def _unextended(packet: Any) -> tuple[Any, ...]:
    if type(packet) is EpochUpdate or (type(packet) is Update and packet.link_state):
        return (*packet[:-1], _unextended(packet[-1]))
    return tuple(packet[: _first_fields(packet)])


PLAIN = WireVersion(1, {len(Hello._fields): Hello, len(Update._fields): Update[LinkState]}, 16)
_STAGED_KINDS = {len(Hello._fields): Hello, len(Update._fields): Update[StagedLinkState]}
STAGED = WireVersion(2, _STAGED_KINDS, 80, WireVersion(4, _STAGED_KINDS, 80))
_LIVE_KINDS = (Heartbeat, Join, JoinAck, EpochUpdate)
LIVE = WireVersion(
    3,
    {_first_fields(kind): kind for kind in _LIVE_KINDS},
    80,
    WireVersion(5, {len(kind._fields): kind for kind in _LIVE_KINDS}, 80),
)

_SPOKEN_BY = {
    1: "it is an older release, or its network has no costs, counts or open nodes",
    2: "its network has costs, counts or open nodes",
    3: "it is a live agent",
}
_SPOKEN_BY |= {4: _SPOKEN_BY[2], 5: _SPOKEN_BY[3]}


def wire_version_of(view: LocalView) -> WireVersion:
    return STAGED if view.goal else PLAIN


class Envelope(Protocol):
    """Takes the place of the signed envelope on one link."""

    def seal(self, version: int, body: bytes) -> bytes: ...

    def open(self, datagram: bytes) -> tuple[int, bytes]: ...


class Wire:
    """One node's side of the format."""

    def __init__(
        self,
        node: str,
        neighbours: Iterable[str],
        key: bytes | None,
        wire_version: WireVersion = PLAIN,
        spare_keys: Iterable[bytes] = (),
        encrypted: Mapping[str, Envelope] | None = None,
    ) -> None:
        """`key` signs. A packet that is signed with a spare key is accepted too. Links that are
        `encrypted` have no use for either.
        """
        self._encrypted = encrypted or {}
        self._signer = _signer(key)
        self._spares = [_signer(spare) for spare in spare_keys]
        self._key_used = 0
        self._wire_version = wire_version
        self._readable = {each.version: each for each in (wire_version, wire_version.extended) if each}
        self._tags: dict[str, bytes] = {}
        self._senders: dict[bytes, str] = {}
        for peer in neighbours:
            self._tags[peer] = _pack(digest(node, peer))
            self._senders[digest(peer, node)] = peer

    def encode(self, receiver: str, packet: Any) -> bytes:
        version = self._wire_version.version
        if extended := self._wire_version.extended:
            if reads_extensions(packet.your_incarnation):
                version = extended.version
            else:
                packet = _unextended(packet)
        try:
            body = _pack(packet)
        except OverflowError:
            body = msgpack.packb(packet, default=_pack_big)
        if receiver in self._encrypted:
            return self._encrypted[receiver].seal(version, body)
        signed = _STARTS[version] + self._tags[receiver] + body + _SIGNATURE_MARK
        signer = self._signer.copy()
        signer.update(signed)
        return signed + signer.digest()

    def decode(self, datagram: bytes) -> tuple[str, Any]:
        """The sender and its packet. Raises `PacketError` for anything else."""
        if len(datagram) > MAX_DATAGRAM_BYTES:
            raise PacketError("oversized")
        sender = self._senders.get(datagram[_TAG])
        if sender is None:
            raise PacketError("foreign" if datagram[:1] == b"\x94" else "malformed")
        if sender in self._encrypted:
            theirs, body = self._encrypted[sender].open(datagram)
        else:
            signer = self._signer.copy()
            signer.update(datagram[:-_SIGNATURE_BYTES])
            if not compare_digest(signer.digest(), datagram[-_SIGNATURE_BYTES:]):
                self._key_used = self._spare_that_signed(datagram, sender)
            theirs, body = datagram[1], datagram[_BODY]
        if theirs not in self._readable:
            complaint = f"disagrees on the wire version: it speaks {theirs}, not {self._wire_version.version}"
            raise PacketError(
                "mismatched", sender, f"{complaint}; {_SPOKEN_BY.get(theirs, 'upgrade wbagent')}"
            )
        return sender, self._readable[theirs].unpack(body)

    def decode_with_key(self, datagram: bytes) -> tuple[str, Any, int]:
        """Also says which key signed it: 0 for our own, and the spare ones from 1."""
        self._key_used = 0
        sender, packet = self.decode(datagram)
        return sender, packet, self._key_used

    def _spare_that_signed(self, datagram: bytes, sender: str) -> int:
        for number, spare in enumerate(self._spares, 1):
            signer = spare.copy()
            signer.update(datagram[:-_SIGNATURE_BYTES])
            if compare_digest(signer.digest(), datagram[-_SIGNATURE_BYTES:]):
                return number
        if datagram[1] == ENCRYPTED:
            cause = "sends encrypted packets, but has no key in this node's file: list its public key"
            raise PacketError("forged", sender, f"{cause}; or else packets in its name are forged")
        raise PacketError("forged", sender, "has another key, or packets in its name are forged")


@lru_cache(maxsize=8)
def _signer(key: bytes | None) -> blake2b:
    return blake2b(key=blake2b(key).digest() if key else b"", digest_size=_SIGNATURE_BYTES)


def _pack_big(number: int) -> msgpack.ExtType:
    return msgpack.ExtType(_BIG_INTEGER, number.to_bytes(number.bit_length() // 8 + 1, signed=True))
