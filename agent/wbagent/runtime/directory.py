"""Where each neighbour is. Names are looked up off the event loop, and again for as long as it is silent."""

import asyncio
import socket
import threading
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from wbagent.errors import InputError
from wbagent.model.address import Address

SocketAddress = tuple[Any, ...]
Found = list[tuple[socket.AddressFamily, SocketAddress]]
Resolver = Callable[[Address], Awaitable[Found]]
"""Looks up a host. Raises `OSError` if it does not exist."""


def look_up(address: Address) -> Found:
    """IPv4 first, so that all nodes choose alike for a host that has both kinds."""
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    return sorted(((family, where) for family, *_, where in found), key=lambda f: f[0] != socket.AF_INET)


async def system_resolver(address: Address) -> Found:
    """Uses a daemon thread: the loop's own pool would hold up our exit for as long as DNS hangs."""
    loop = asyncio.get_running_loop()
    answers: asyncio.Queue[Found | OSError] = asyncio.Queue()

    def ask() -> None:
        answer: Found | OSError
        try:
            answer = look_up(address)
        except (OSError, UnicodeError) as error:
            answer = error if isinstance(error, OSError) else OSError(str(error))
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(answers.put_nowait, answer)

    threading.Thread(target=ask, daemon=True).start()
    if isinstance(answer := await answers.get(), OSError):
        raise answer
    return answer


class Directory:
    def __init__(
        self,
        addresses: Mapping[str, Address],
        families: tuple[socket.AddressFamily, ...],
        resolver: Resolver,
        on_found: Callable[[str], None],
    ) -> None:
        """`families` are those that our socket can reach, its own first."""
        self.addresses = addresses
        self._families = families
        self._resolver = resolver
        self._on_found = on_found
        self._lookups: dict[str, asyncio.Task[None]] = {}
        self.where: dict[str, SocketAddress] = {}
        self.troubles: dict[str, str] = {}
        """Why the last lookup of a neighbour failed."""
        for peer, address in addresses.items():
            if address.ip and not self._choose(peer, look_up(address)):
                raise InputError(f"node {peer} is at {address}, which {self.troubles[peer]}")

    def refresh(self, peers: Iterable[str]) -> None:
        for peer in peers:
            if peer not in self._lookups and not self.addresses[peer].ip:
                self._lookups[peer] = asyncio.create_task(self._resolve(peer))

    def describe(self, peer: str) -> str:
        trouble = f", which {self.troubles[peer]}" if peer in self.troubles else ""
        return f"{peer} (at {self.addresses[peer]}{trouble})"

    def close(self) -> None:
        for lookup in self._lookups.values():
            lookup.cancel()

    async def _resolve(self, peer: str) -> None:
        before = self.where.get(peer)
        try:
            self._choose(peer, await self._resolver(self.addresses[peer]))
        except OSError as error:
            self.troubles[peer] = f"does not resolve: {error.strerror or error}"
        del self._lookups[peer]
        if self.where.get(peer) != before:
            self._on_found(peer)

    def _choose(self, peer: str, found: Found) -> bool:
        """Takes the address after the one in use, so that a host with several is tried at each in turn."""
        own = self._families[0]
        usable = [
            where if family == own else (f"::ffff:{where[0]}", where[1])
            for family, where in found
            if family in self._families
        ]
        if not usable:
            kind = "IPv4" if own == socket.AF_INET else "IPv6"
            self.troubles[peer] = f"our {kind} socket cannot reach; --bind '[::]' reaches both kinds"
            return False
        in_use = self.where.get(peer)
        self.where[peer] = usable[(usable.index(in_use) + 1) % len(usable) if in_use in usable else 0]
        self.troubles.pop(peer, None)
        return True
