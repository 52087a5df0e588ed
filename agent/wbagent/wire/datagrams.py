"""Packets as datagrams.

A datagram is the msgpack array `[version, tag, body, signature]`. The tag names the sender and the receiver
in eight bytes. The signature is a keyed BLAKE2b of all that comes before it, and without a key it is only
a checksum. The body is not parsed until the signature holds. Every kind of body has this envelope, so that a
neighbour of another version can be told from noise. A link with own keys has the encrypted envelope of
`box.py` instead, with the tag in the same place and the same bodies inside.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from hashlib import blake2b
from hmac import compare_digest
from typing import Any, Protocol

import msgpack

from wbagent.errors import PacketError
from wbagent.model.view import digest
from wbagent.wire.versions import PLAIN, Dialect, disagreement

MAX_DATAGRAM_BYTES = 1199
MAX_BODY_BYTES = MAX_DATAGRAM_BYTES - 66
"""What the larger of the two envelopes, the encrypted one, has room for."""
ENCRYPTED = 6
"""The wire version of that envelope."""

_ARRAY_OF_FOUR = b"\x94"
_SIGNATURE_BYTES = 16
_SIGNATURE_MARK = b"\xc4\x10"
_TAG = slice(4, 12)
_BODY = slice(12, -_SIGNATURE_BYTES - len(_SIGNATURE_MARK))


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
        dialect: Dialect = PLAIN,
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
        self._dialect = dialect
        self._tags: dict[str, bytes] = {}
        self._senders: dict[bytes, str] = {}
        for peer in neighbours:
            self._tags[peer] = msgpack.packb(digest(node, peer))
            self._senders[digest(peer, node)] = peer

    def encode(self, receiver: str, packet: Any) -> bytes:
        version, body = self._dialect.pack(packet)
        if receiver in self._encrypted:
            return self._encrypted[receiver].seal(version, body)
        signed = _ARRAY_OF_FOUR + version.to_bytes() + self._tags[receiver] + body + _SIGNATURE_MARK
        signer = self._signer.copy()
        signer.update(signed)
        return signed + signer.digest()

    def decode(self, datagram: bytes) -> tuple[str, Any]:
        """The sender and its packet. Raises `PacketError` for anything else."""
        if len(datagram) > MAX_DATAGRAM_BYTES:
            raise PacketError("oversized")
        sender = self._senders.get(datagram[_TAG])
        if sender is None:
            raise PacketError("foreign" if datagram[:1] == _ARRAY_OF_FOUR else "malformed")
        if sender in self._encrypted:
            theirs, body = self._encrypted[sender].open(datagram)
        else:
            signer = self._signer.copy()
            signer.update(datagram[:-_SIGNATURE_BYTES])
            if not compare_digest(signer.digest(), datagram[-_SIGNATURE_BYTES:]):
                self._key_used = self._spare_that_signed(datagram, sender)
            theirs, body = datagram[1], datagram[_BODY]
        if theirs not in self._dialect.versions:
            raise PacketError("mismatched", sender, disagreement(self._dialect, theirs))
        return sender, self._dialect.unpack(theirs, body)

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
