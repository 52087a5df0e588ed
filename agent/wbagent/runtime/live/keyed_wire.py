"""A live agent's side of the wire format, which follows its keys and its neighbours as they change."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from wbagent.errors import listed
from wbagent.files.liveconfig import LiveConfig
from wbagent.keys.identity import Identity
from wbagent.keys.own_keys import OwnKeys
from wbagent.keys.shared import key_fingerprint
from wbagent.protocol.messages.live import LivePacket
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import LIVE

_log = logging.getLogger("wbagent")


class LinkKeys(NamedTuple):
    """Which keys a link uses. The fields are those of a neighbour in `/status`."""

    encrypted: bool
    key: str | None
    identity: str | None


class KeyedWire:
    """Turns packets into datagrams and back, under the shared keys and own keys that are in force."""

    def __init__(
        self, node: str, noun: str, identities: tuple[Identity, ...], record: Callable[..., None]
    ) -> None:
        """`record` adds an entry to the log."""
        self._node, self._noun, self._record = node, noun, record
        self._described: str | None = None
        self._neighbours: tuple[str, ...] = ()
        self._keys: tuple[bytes, ...] = ()
        self.fingerprints: list[str] = []
        """Of the shared keys. The first is that of the key that signs."""
        self.own_keys = OwnKeys(node, identities, noun=noun)
        self._theirs: dict[str, tuple[str, ...]] = {}
        """As in `own_keys`, and for neighbours that have left the file but are still spoken to."""
        self._heard_with: dict[str, tuple[str | None, str | None]] = {}
        """By neighbour: our public key and its key, for its last good packet."""
        self._rebuild()

    def use_keys(self, keys: Iterable[bytes]) -> None:
        """The first signs, and any verifies."""
        keys = tuple(dict.fromkeys(keys))
        if keys == self._keys:
            return
        self._keys, self.fingerprints = keys, [key_fingerprint(key) for key in keys]
        self._rebuild()
        signing, *spares = self.fingerprints
        others = f", and also accepting {listed(spares)}" if spares else ""
        _log.info("%s %s: signing with key %s%s", self._noun, self._node, signing, others)
        self._record("keys", fingerprints=self.fingerprints)

    def use_own_keys(self, config: LiveConfig, identities: Iterable[Identity] | None = None) -> None:
        """With None, the identities stay. Raises `InputError` if one is needed, and then changes nothing."""
        file, held = config.file, self.own_keys.identities if identities is None else identities
        keys = OwnKeys(self._node, tuple(held), file.public_keys, config.own_public_keys, self._noun)
        keys.require_identity(config.source)
        leaving = {peer: each for peer, each in self._theirs.items() if peer not in file.neighbours}
        if (keys, leaving | file.public_keys) != (self.own_keys, self._theirs):
            self.own_keys, self._theirs = keys, leaving | file.public_keys
            self._rebuild()
        if (described := keys.describe(file.neighbours)) != self._described:
            self._described = described
            _log.info("%s %s: %s", self._noun, self._node, described)
            self._record("identities", public_keys=keys.public_keys, encrypted=sorted(keys.theirs))

    def use_neighbours(self, neighbours: Iterable[str]) -> None:
        self._neighbours = tuple(neighbours)
        self._theirs = {peer: self._theirs[peer] for peer in self._neighbours if peer in self._theirs}
        self._heard_with = {p: self._heard_with[p] for p in self._neighbours if p in self._heard_with}
        self._rebuild()

    def link_keys(self, peer: str) -> LinkKeys:
        identity, key = self._heard_with.get(peer, (None, None))
        return LinkKeys(peer in self._links, key, identity)

    def encode_all(self, packets: list[tuple[str, LivePacket]]) -> list[tuple[str, bytes]]:
        return self._wire.encode_all(packets)

    def decode_all(self, datagram: bytes) -> tuple[str, list[LivePacket]]:
        """The sender and its packets. Raises `PacketError`."""
        sender, packets = self._wire.decode_all(datagram)
        if link := self._links.get(sender):
            self._heard_with[sender] = link.opened_with
        else:
            self._heard_with[sender] = None, self.fingerprints[self._wire.key_used] if self._keys else None
        return sender, packets

    def _rebuild(self) -> None:
        signing = self._keys[0] if self._keys else None
        self._links = replace(self.own_keys, theirs=self._theirs).links()
        self._wire = Wire(
            self._node, self._neighbours, signing, LIVE, self._keys[1:], self._links, self._noun == "owner"
        )
