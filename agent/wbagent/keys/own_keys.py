"""Which of a node's links are encrypted, and what is wrong with its keys as far as it can tell alone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wbagent.errors import InputError, Message, Option, listed
from wbagent.keys.identity import Identity

if TYPE_CHECKING:
    from wbagent.wire.box import EncryptedLink


@dataclass(frozen=True)
class OwnKeys:
    """A node's identities, of which the first seals, and the public keys that its file lists."""

    node: str
    identities: tuple[Identity, ...] = ()
    theirs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By neighbour, for the links that are encrypted."""
    ours: tuple[str, ...] = ()
    """What a network file lists for the node itself."""
    noun: str = "node"
    """What messages call the agent and its neighbours."""

    @property
    def public_keys(self) -> list[str]:
        """Of the identities, each once."""
        return list(dict.fromkeys(identity.public for identity in self.identities))

    def require_identity(self, source: str) -> None:
        if self.theirs and not self.identities:
            peers = listed(sorted(self.theirs))
            cause = f"the links to {peers} have keys, so this {self.noun} needs its private key"
            raise InputError(f"{source}: {cause}; give it with ", Option("identity"))

    def links(self) -> "dict[str, EncryptedLink]":
        if not self.theirs:
            return {}
        from wbagent.wire.box import EncryptedLink

        private = {identity.public: identity.private for identity in self.identities}
        return {peer: EncryptedLink(self.node, peer, private, keys) for peer, keys in self.theirs.items()}

    def mistake(self) -> str | None:
        held = self.public_keys
        if self.theirs and self.ours and held[0] not in self.ours:
            return Message(
                f"the key listed for {self.noun} {self.node} is not {held[0]}, which is that of the first ",
                Option("identity"),
                f", so {listed(sorted(self.theirs))} cannot decrypt its packets",
            )
        for peer, keys in self.theirs.items():
            if not set(keys).isdisjoint(held):
                cause = f"the key listed for {self.noun} {peer} is this {self.noun}'s own"
                return f"{cause}; list the one that its owner sent"
        return None

    def describe(self, neighbours: Collection[str]) -> str | None:
        """For a node that has an identity, whose owner may take every link to be encrypted."""
        if not self.identities:
            return None
        first, *spares = self.public_keys
        also = f", and it also answers to {listed(spares)}" if spares else ""
        plain = self._plain(neighbours)
        links = f"not encrypted: the links to {listed(plain)}" if plain else "every link is encrypted"
        return f"its public key is {first}{also}; {links}"

    def unprotected(self, neighbours: Collection[str]) -> str | None:
        """The warning for a node that has no shared key and that other hosts can reach."""
        risk = "so whoever can reach this port can forge packets"
        if not self.identities:
            return Message(f"no key, {risk}; set ", Option("key_file"), " or ", Option("identity"))
        if plain := self._plain(neighbours):
            cause = f"no key for the links to {listed(plain)}, {risk}"
            return Message(f"{cause}; list their public keys, or set ", Option("key_file"))
        return None

    def _plain(self, neighbours: Collection[str]) -> list[str]:
        return sorted(peer for peer in neighbours if peer not in self.theirs)
