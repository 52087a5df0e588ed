"""Where each neighbour is. Names are looked up off the event loop, and again for as long as it is silent.

Packets go only to an address that the neighbour's name has. Of several, the one that its signed packets come
from is used. While none come, each is tried in turn, for long enough to be answered.
"""

import socket
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from wbagent.errors import InputError, Message, Option
from wbagent.model.address import Address
from wbagent.runtime.resolver import Found, Resolver, SocketAddress, cause_of, look_up
from wbagent.runtime.tasks import Background


class UnreachableError(InputError):
    """A neighbour has an IP address that we can never send to."""


@dataclass(slots=True)
class _Entry:
    address: Address
    choices: list[SocketAddress] = field(default_factory=list)
    """Written as our socket reports the source of a datagram, so that the two compare equal."""
    source: SocketAddress | None = None
    """Of its last signed packet."""
    trusted_s: float = 0.0
    """When the choice in use was made, or last heard from."""
    trouble: str | None = None
    is_asked_for: bool = False


class Directory:
    def __init__(
        self,
        families: tuple[socket.AddressFamily, ...],
        resolver: Resolver,
        background: Background,
        patience_s: float,
        on_found: Callable[[str], None] = lambda peer: None,
    ) -> None:
        """`families` are those that our socket can reach, its own first.

        Each of a name's addresses gets `patience_s` to answer. `on_found` is told whose address has changed.
        """
        self._families = families
        self._resolver = resolver
        self._background = background
        self._patience_s = patience_s
        self._on_found = on_found
        self._entries: dict[str, _Entry] = {}
        self.where: dict[str, SocketAddress] = {}
        self.has_names = False
        """If not, nothing here ever changes, and there is no need to `hear`."""

    def update(self, addresses: Mapping[str, Address], *, strictly: bool = True) -> None:
        """These are now the neighbours. If `strictly`, it may raise `UnreachableError` and change nothing."""
        kept = {peer: entry for peer, entry in self._entries.items() if addresses.get(peer) == entry.address}
        new = {peer: self._entry(address) for peer, address in addresses.items() if peer not in kept}
        for peer, entry in new.items():
            if strictly and entry.trouble:
                raise UnreachableError(f"node {peer} is at {entry.address}, which ", entry.trouble)
        for peer in self._entries.keys() - kept.keys():
            self.where.pop(peer, None)
        self._entries = kept | new
        self.has_names = not all(address.ip for address in addresses.values())
        for peer, entry in new.items():
            if entry.choices:
                self._use(peer, entry.choices[0])

    def reach(self, families: tuple[socket.AddressFamily, ...]) -> None:
        """For a new socket, which may write addresses in another way."""
        if families != self._families:
            self._families, addresses = families, {peer: each.address for peer, each in self._entries.items()}
            self.update({})
            self.update(addresses, strictly=False)
            self.seek(addresses)

    def hear(self, peer: str, source: SocketAddress, now_s: float) -> bool:
        """Notes where a signed packet came from. Returns whether the neighbour was known to be there."""
        entry = self._entries[peer]
        entry.source = source
        if source not in entry.choices:
            return False
        if source != self.where[peer]:
            self._use(peer, source)
        entry.trusted_s = now_s
        return True

    def seek(self, peers: Iterable[str]) -> None:
        """For silent neighbours: turns to the next address if it is time, and looks the name up again."""
        for peer in peers:
            entry = self._entries[peer]
            choices = entry.choices
            if len(choices) > 1 and time.monotonic() - entry.trusted_s >= self._patience_s:
                self._use(peer, choices[(choices.index(self.where[peer]) + 1) % len(choices)])
            self.refresh(peer)

    def refresh(self, peer: str) -> None:
        entry = self._entries[peer]
        if not entry.is_asked_for and not entry.address.ip:
            entry.is_asked_for = True
            self._background.start(self._resolve(peer, entry))

    def address(self, peer: str) -> Address:
        return self._entries[peer].address

    def trouble(self, peer: str) -> str | None:
        """Why the last lookup failed, worded to follow the address."""
        return self._entries[peer].trouble

    def _entry(self, address: Address) -> _Entry:
        entry = _Entry(address)
        if address.ip:
            try:
                self._take(entry, look_up(address))
            except OSError as error:
                entry.trouble = f"cannot be used: {cause_of(error)}"
        return entry

    async def _resolve(self, peer: str, entry: _Entry) -> None:
        try:
            found = await self._resolver(entry.address)
        except OSError as error:
            entry.trouble = f"does not resolve: {cause_of(error)}"
            return
        finally:
            entry.is_asked_for = False
        before = entry.choices
        self._take(entry, found)
        if self._entries.get(peer) is not entry or entry.trouble:
            return
        if entry.source and entry.source in entry.choices and entry.source not in before:
            self._use(peer, entry.source)
        elif self.where.get(peer) not in entry.choices:
            self._use(peer, entry.choices[0])

    def _take(self, entry: _Entry, found: Found) -> None:
        """Keeps the order of addresses that it had, since a name server may shuffle them for each answer."""
        own = self._families[0]
        usable = [
            where if family == own else (f"::ffff:{where[0]}", where[1], 0, 0)
            for family, where in found
            if family in self._families
        ]
        if usable:
            known = [where for where in entry.choices if where in usable]
            entry.choices, entry.trouble = list(dict.fromkeys(known + usable)), None
        else:
            cause = f"our {'IPv4' if own == socket.AF_INET else 'IPv6'} socket cannot reach"
            entry.trouble = Message(f"{cause}; to reach both kinds, set ", Option("bind"), " to '[::]'")

    def _use(self, peer: str, where: SocketAddress) -> None:
        self.where[peer] = where
        self._entries[peer].trusted_s = time.monotonic()
        self._on_found(peer)
