"""Packets as datagrams.

A datagram is the msgpack array `[version, tag, body, signature]`. The tag names the sender and the receiver
in eight bytes. The signature is a keyed BLAKE2b of all that comes before it, and without a key it is only
a checksum. The body is not parsed until the signature holds. Every kind of body has this envelope, so that a
neighbour of another version can be told from noise. A link with own keys has the encrypted envelope of
`box.py` instead, with the tag in the same place and the same bodies inside.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from hashlib import blake2b
from hmac import compare_digest
from typing import TYPE_CHECKING, Any

import msgpack

from wbagent.errors import PacketError
from wbagent.model.view import digest
from wbagent.protocol.messages.live import Heartbeat
from wbagent.wire.bundles import bundled, unbundled
from wbagent.wire.versions import BUNDLE, ENCRYPTED, PARCELS, PLAIN, RELAYED, Language, disagreement

if TYPE_CHECKING:  # only an agent that has an identity loads libsodium
    from wbagent.wire.box import EncryptedLink

MAX_DATAGRAM_BYTES = 1199
MAX_BODY_BYTES = MAX_DATAGRAM_BYTES - 66
"""What the larger of the two envelopes, the encrypted one, has room for."""
_ARRAY_OF_FOUR = b"\x94"
_SIGNATURE_BYTES = 16
_SIGNATURE_MARK = b"\xc4\x10"
_TAG = slice(4, 12)
_BODY = slice(12, -_SIGNATURE_BYTES - len(_SIGNATURE_MARK))


class Wire:
    """One node's side of the format."""

    def __init__(
        self,
        node: str,
        neighbours: Iterable[str],
        key: bytes | None,
        dialect: Language = PLAIN,
        spare_keys: Iterable[bytes] = (),
        encrypted: "Mapping[str, EncryptedLink] | None" = None,
        bundles: bool = False,
    ) -> None:
        """`key` signs. A packet that is signed with a spare key is accepted too. Links that are
        `encrypted` have no use for either. An owner `bundles` its packets, and a relay its parcels.
        """
        self._encrypted = encrypted or {}
        self._signers = [_signer(each) for each in (key, *spare_keys)]
        self.key_used = 0
        """Which key signed the last signed datagram: 0 for our own, and the spare ones from 1."""
        self._dialect, self._bundle = dialect, RELAYED if dialect is PARCELS else BUNDLE
        self.bundles_sent: Counter[str] | None = Counter() if bundles else None
        self._tags: dict[str, bytes] = {}
        self._senders: dict[bytes, str] = {}
        for peer in neighbours:
            self._tags[peer] = msgpack.packb(digest(node, peer))
            self._senders[digest(peer, node)] = peer

    def encode(self, receiver: str, packet: Any) -> bytes:
        version, body = self._dialect.pack(packet)
        return self._seal(receiver, version, body)

    def decode(self, datagram: bytes) -> tuple[str, Any]:
        """The sender and its packet. Raises `PacketError` for anything else."""
        sender, version, body = self._open(datagram)
        return sender, self._unpack(sender, version, body)

    def encode_all(self, packets: list[tuple[str, Any]]) -> list[tuple[str, bytes]]:
        """The datagrams, each with its receiver. If it bundles, the packets for one receiver share theirs."""
        if (sent := self.bundles_sent) is None:
            return [(receiver, self.encode(receiver, packet)) for receiver, packet in packets]
        bodies: dict[tuple[str, int], list[tuple[int, bytes]]] = {}
        for receiver, packet in packets:
            # The copies of a farewell are there to outlast loss, so they must not be lost together.
            copy = packet.sequence if type(packet) is Heartbeat and packet.is_leaving else 0
            bodies.setdefault((receiver, copy), []).append(self._dialect.pack(packet))
        datagrams = []
        for (receiver, _), own in bodies.items():
            for bundle in bundled(own, MAX_BODY_BYTES):
                datagrams.append((receiver, self._seal(receiver, self._bundle, bundle)))
                sent[receiver] += 1
        return datagrams

    def decode_all(self, datagram: bytes) -> tuple[str, list[Any]]:
        """The sender and its packets. Raises `PacketError` for anything else."""
        sender, version, body = self._open(datagram)
        if self.bundles_sent is None:
            return sender, [self._unpack(sender, version, body)]
        if version != self._bundle:
            raise PacketError("mismatched", sender, disagreement(self._dialect, version, is_bundle_due=True))
        return sender, [self._unpack(sender, each, inner) for each, inner in unbundled(body)]

    def _seal(self, receiver: str, version: int, body: bytes) -> bytes:
        if receiver in self._encrypted:
            return self._encrypted[receiver].seal(version, body)
        signed = _ARRAY_OF_FOUR + version.to_bytes() + self._tags[receiver] + body + _SIGNATURE_MARK
        return signed + _signature(self._signers[0], signed)

    def _open(self, datagram: bytes) -> tuple[str, int, bytes]:
        if len(datagram) > MAX_DATAGRAM_BYTES:
            raise PacketError("oversized")
        sender = self._senders.get(datagram[_TAG])
        if sender is None:
            raise PacketError("foreign" if datagram[:1] == _ARRAY_OF_FOUR else "malformed")
        if sender in self._encrypted:
            version, body = self._encrypted[sender].open(datagram)
            return sender, version, body
        self.key_used = self._key_that_signed(datagram, sender)
        return sender, datagram[1], datagram[_BODY]

    def _unpack(self, sender: str, version: int, body: bytes) -> Any:
        if version not in self._dialect.versions:
            raise PacketError("mismatched", sender, disagreement(self._dialect, version))
        return self._dialect.unpack(version, body)

    def _key_that_signed(self, datagram: bytes, sender: str) -> int:
        for number, signer in enumerate(self._signers):
            if compare_digest(_signature(signer, datagram[:-_SIGNATURE_BYTES]), datagram[-_SIGNATURE_BYTES:]):
                return number
        if datagram[1] == ENCRYPTED:
            cause = "sends encrypted packets, but has no key in this node's file: list its public key"
            raise PacketError("forged", sender, f"{cause}; or else packets in its name are forged")
        raise PacketError("forged", sender, "has another key, or packets in its name are forged")


@lru_cache(maxsize=8)
def _signer(key: bytes | None) -> blake2b:
    return blake2b(key=blake2b(key).digest() if key else b"", digest_size=_SIGNATURE_BYTES)


def _signature(signer: blake2b, data: bytes) -> bytes:
    signer = signer.copy()
    signer.update(data)
    return signer.digest()
