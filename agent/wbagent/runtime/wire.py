"""Packets as datagrams.

A datagram is the msgpack array `[version, tag, body, signature]`. The tag names the sender and the receiver
in eight bytes. The signature is a keyed BLAKE2b of all that comes before it, and without a key it is only
a checksum. The body is not parsed until the signature holds. Every version keeps this envelope, so that a
neighbour of another version can be told from noise.

msgspec packs bodies, and checks their types as it unpacks them. It knows no integer beyond 64 bits, so a
body that has one takes a slower way, through msgpack.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from hashlib import blake2b
from hmac import compare_digest
from typing import Any

import msgpack
import msgspec

from wbagent.errors import PacketError
from wbagent.model.view import LocalView, digest
from wbagent.protocol.epochs.messages import Beat, Carried, Opening, Receipt
from wbagent.protocol.packet import Hello, Standing, Update
from wbagent.protocol.stages.messages import StageStanding

MAX_DATAGRAM_BYTES = 1199

_SIGNATURE_BYTES = 16
_SIGNATURE_MARK = b"\xc4\x10"
_TAG = slice(4, 12)
_BODY = slice(12, -_SIGNATURE_BYTES - len(_SIGNATURE_MARK))
_SHORT_ARRAY = 0x90
_BIG_INTEGER = 1
"""An extension type. Running totals, sums and prices can outgrow msgpack's 64 bits."""

_pack = msgspec.msgpack.Encoder().encode


class Dialect:
    """One version of the format. Its kinds of packet are told apart by how many fields they have."""

    def __init__(self, version: int, kinds: Mapping[int, Any], integer_bytes: int) -> None:
        self.version = version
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


PLAIN = Dialect(1, {len(Hello._fields): Hello, len(Update._fields): Update[Standing]}, 16)
STAGED = Dialect(2, {len(Hello._fields): Hello, len(Update._fields): Update[StageStanding]}, 80)
LIVE = Dialect(3, {len(kind._fields): kind for kind in (Beat, Opening, Receipt, Carried)}, 80)

_SPOKEN_BY = {
    1: "it is an older release, or its network has no costs, counts or open nodes",
    2: "its network has costs, counts or open nodes",
    3: "it is a live agent",
}


def dialect_of(view: LocalView) -> Dialect:
    return STAGED if view.goal else PLAIN


class Wire:
    """One node's side of the format."""

    def __init__(
        self,
        node: str,
        neighbours: Iterable[str],
        key: bytes | None,
        dialect: Dialect = PLAIN,
        spare_keys: Iterable[bytes] = (),
    ) -> None:
        """`key` signs. A packet that is signed with a spare key is accepted too."""
        self._signer = _signer(key)
        self._spares = [_signer(spare) for spare in spare_keys]
        self._key_used = 0
        self._dialect = dialect
        self._openings: dict[str, bytes] = {}
        self._senders: dict[bytes, str] = {}
        for peer in neighbours:
            self._openings[peer] = b"\x94" + _pack(dialect.version) + _pack(digest(node, peer))
            self._senders[digest(peer, node)] = peer

    def encode(self, receiver: str, packet: object) -> bytes:
        try:
            body = _pack(packet)
        except OverflowError:
            body = msgpack.packb(packet, default=_pack_big)
        signed = self._openings[receiver] + body + _SIGNATURE_MARK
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
        signer = self._signer.copy()
        signer.update(datagram[:-_SIGNATURE_BYTES])
        if not compare_digest(signer.digest(), datagram[-_SIGNATURE_BYTES:]):
            self._key_used = self._spare_that_signed(datagram, sender)
        if (theirs := datagram[1]) != self._dialect.version:
            complaint = f"disagrees on the wire version: it speaks {theirs}, not {self._dialect.version}"
            raise PacketError(
                "mismatched", sender, f"{complaint}; {_SPOKEN_BY.get(theirs, 'upgrade wbagent')}"
            )
        return sender, self._dialect.unpack(datagram[_BODY])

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
        raise PacketError("forged", sender, "has another key, or packets in its name are forged")


@lru_cache(maxsize=8)
def _signer(key: bytes | None) -> blake2b:
    return blake2b(key=blake2b(key).digest() if key else b"", digest_size=_SIGNATURE_BYTES)


def _pack_big(number: int) -> msgpack.ExtType:
    return msgpack.ExtType(_BIG_INTEGER, number.to_bytes(number.bit_length() // 8 + 1, signed=True))
