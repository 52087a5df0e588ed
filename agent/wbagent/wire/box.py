"""The encrypted envelope, which is wire version 6. All the cryptography of own keys is in this file.

A datagram is the msgpack array `[6, tag, nonce, box]`. The box is libsodium's `crypto_box` (X25519, XSalsa20
and Poly1305) with a random nonce. It holds the version of the body, the tag again, and the body.

Both directions of a link share one secret, so it is the tag inside that stops a packet from being sent back
to its sender. Replays are the protocol's to refuse, as on any link. Only an agent with an identity imports
this file.
"""

import os
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence

from nacl import bindings as sodium  # what `nacl.public.Box` calls, without its objects for each packet
from nacl.exceptions import CryptoError

from wbagent.errors import PacketError
from wbagent.model.view import digest
from wbagent.wire.versions import ENCRYPTED

_NONCE_BYTES = sodium.crypto_box_NONCEBYTES
_NONCE = slice(14, 14 + _NONCE_BYTES)
_BOX = _NONCE.stop + 3
_BODY = 9
"""Within the box, after the version and the tag."""


def public_key_of(private_key: bytes) -> str:
    return b64encode(sodium.crypto_scalarmult_base(private_key)).decode()


class EncryptedLink:
    """One end of a link with own keys. The first of ours and the first of theirs seal, and any pair opens."""

    def __init__(self, node: str, peer: str, ours: Mapping[str, bytes], theirs: Sequence[str]) -> None:
        """`ours` has each private key under its public one."""
        self._peer = peer
        self._sent_tag, self._heard_tag = digest(node, peer), digest(peer, node)
        self._sent_opening, self._heard_opening = _opening(self._sent_tag), _opening(self._heard_tag)
        self._secrets = {
            (own, other): sodium.crypto_box_beforenm(b64decode(other), private_key)
            for own, private_key in ours.items()
            for other in theirs
        }
        self._sealing_keys, self._sealing_secret = next(iter(self._secrets.items()))
        self.opened_with = self._sealing_keys
        """Our public key and theirs, for the last datagram that `open` accepted."""

    def seal(self, version: int, body: bytes) -> bytes:
        nonce = os.urandom(_NONCE_BYTES)
        box = sodium.crypto_box_afternm(
            version.to_bytes() + self._sent_tag + body, nonce, self._sealing_secret
        )
        return self._sent_opening + nonce + _length_mark(box) + box

    def open(self, datagram: bytes) -> tuple[int, bytes]:
        """The version and the body. Raises `PacketError` unless the neighbour sealed it for us, as it is."""
        ours, theirs = self._sealing_keys
        if datagram[1] != ENCRYPTED:
            cause = f"its file needs this node's key, {ours}, and it needs a release that has own keys"
            raise self._forged(f"has a key here, but sends packets that are not encrypted: {cause}")
        nonce, box = datagram[_NONCE], datagram[_BOX:]
        if datagram[:_BOX] == self._heard_opening + nonce + _length_mark(box):
            for keys, secret in self._secrets.items():
                try:
                    content = sodium.crypto_box_open_afternm(box, nonce, secret)
                except CryptoError:
                    continue
                if content[1:_BODY] == self._heard_tag:
                    self.opened_with = keys
                    return content[0], content[_BODY:]
        cause = f"either its public key is not {theirs}, or its file does not list this node's, {ours}"
        raise self._forged(f"sends packets that cannot be decrypted, so a key is wrong: {cause}")

    def _forged(self, complaint: str) -> PacketError:
        return PacketError("forged", self._peer, f"{complaint}; or else packets in its name are forged")


def _opening(tag: bytes) -> bytes:
    """All that comes before the nonce."""
    return bytes([0x94, ENCRYPTED, 0xC4, len(tag), *tag, 0xC4, _NONCE_BYTES])


def _length_mark(box: bytes) -> bytes:
    return b"\xc5" + len(box).to_bytes(2)
