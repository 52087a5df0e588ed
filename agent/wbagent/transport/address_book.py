"""Where each neighbour is. Names are looked up off the event loop, and again for as long as it is silent.

Packets go only to an address that the neighbour's name has. Of several, the one that it starts to call from
is tried first. While it does not answer, each is tried in turn, even if it is heard: the way to the address
that it calls from may be blocked. One that works is kept, even if a second agent with its id calls.
"""

import socket
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from wbagent.errors import InputError, Message, Option
from wbagent.model.address import Address
from wbagent.transport.resolver import Found, Resolver, SocketAddress, cause_of, look_up
from wbagent.transport.tasks import Background

_QUIET_PATIENCES = 3
"""After so many with no packet, a neighbour's next call is news, even from the same address."""
_MOST_PATIENCES = 16


class UnreachableError(InputError):
    """A neighbour has an IP address that we can never send to."""


@dataclass(slots=True)
class _Lookup:
    """What is known of where one neighbour is."""

    address: Address
    choices: list[SocketAddress] = field(default_factory=list)
    """Written as our socket reports the source of a datagram, so that the two compare equal."""
    source: SocketAddress | None = None
    """Of its last signed packet, unless it has since been quiet for long."""
    heard_s: float = 0.0
    chosen_s: float = 0.0
    turns: int = 0
    """How many choices have been given up while it was calling."""
    trouble: str | None = None
    is_asked_for: bool = False


class AddressBook:
    """Keeps `where`, the socket address to which each neighbour's packets are sent."""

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
        self._entries: dict[str, _Lookup] = {}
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

    def hear(self, peer: str, source: SocketAddress, now_s: float, *, is_rival: bool = False) -> bool:
        """Notes where a signed packet came from. Returns whether the neighbour was known to be there.

        A rival is another incarnation than the accepted one. It is followed only while that one is quiet.
        """
        if (entry := self._entries.get(peer)) is None:  # its link to us works one way
            return True
        if not is_rival:
            entry.heard_s = now_s
        if source != entry.source and not (is_rival and now_s - entry.heard_s < self._patience_s):
            entry.source = source
            if source in entry.choices:
                self._use(peer, source)
        return source in entry.choices

    def seek(self, peers: Iterable[str]) -> None:
        """For neighbours that do not answer: turns to the next address if it is time, and looks up again."""
        now_s = time.monotonic()
        for peer in peers:
            entry = self._entries[peer]
            if entry.source and now_s - entry.heard_s > _QUIET_PATIENCES * self._patience_s:
                entry.source, entry.turns = None, 0
            if len(choices := entry.choices) > 1 and now_s - entry.chosen_s >= self._trial_s(entry):
                entry.turns += entry.source is not None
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

    def _trial_s(self, entry: _Lookup) -> float:
        """One that calls may only be slow to answer, so each lap of its addresses gives it longer."""
        laps = entry.turns // len(entry.choices)
        return self._patience_s * (min(2 * (laps + 1), _MOST_PATIENCES) if entry.source else 1)

    def _entry(self, address: Address) -> _Lookup:
        entry = _Lookup(address)
        if address.ip:
            try:
                self._take(entry, look_up(address))
            except OSError as error:
                entry.trouble = f"cannot be used: {cause_of(error)}"
        return entry

    async def _resolve(self, peer: str, entry: _Lookup) -> None:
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

    def _take(self, entry: _Lookup, found: Found) -> None:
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
        self._entries[peer].chosen_s = time.monotonic()
        if where != self.where.get(peer):
            self.where[peer] = where
            self._on_found(peer)
