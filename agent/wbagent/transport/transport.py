"""Carries datagrams between the socket and neighbours, through any injected faults. It never reads them."""

import asyncio
import socket
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from wbagent.errors import Message
from wbagent.model.address import Address
from wbagent.transport.address_book import AddressBook
from wbagent.transport.resolver import SocketAddress, cause_of
from wbagent.wire.datagrams import MAX_DATAGRAM_BYTES
from wbnetem import Faults
from wbnetem.shim import Shim

_BATCH = 512
"""The most datagrams read before acting, so that a flood cannot starve timers and signals."""
_PERSISTENT = 3
"""A send that fails is loss like any other, until so many in a row have."""


class KernelFaults(NamedTuple):
    """Says that netem on `interface` applies delay, loss and duplication."""

    interface: str
    priorities: Mapping[str, int]


class Transport:
    def __init__(
        self,
        sock: socket.socket,
        node: str,
        address_book: AddressBook,
        faults: Faults,
        kernel: KernelFaults | None,
        start_s: float | None,
        on_failing: Callable[[str, str], None],
    ) -> None:
        """`on_failing` is given a neighbour and the cause, whenever sends to it begin to keep failing."""
        self.socket = sock
        self._address_book = address_book
        self._where = address_book.where
        self._on_failing = on_failing
        self._failures: dict[str, tuple[int, str]] = {}
        self._priorities = kernel.priorities if kernel else None
        self._held_s = 0.0
        if kernel:  # the shim is left with partitions and outages, so no fault is applied twice
            self._held_s = faults.worst.delay_ms[1] / 1000
            faults = Faults(seed=faults.seed, partitions=faults.partitions, outages=faults.outages)
        self.shim = Shim(faults, node, (), self._transmit, start_s)

    def deliver_to(self, addresses: Mapping[str, Address], *, strictly: bool = True) -> None:
        """These are now the neighbours."""
        self._address_book.update(addresses, strictly=strictly)
        self.shim.set_receivers(addresses)
        self._failures = {peer: failure for peer, failure in self._failures.items() if peer in addresses}

    def send(self, datagrams: Iterable[tuple[str, bytes]]) -> None:
        send = self.shim.send
        for peer, datagram in datagrams:
            send(peer, datagram)

    def arrivals(self) -> list[tuple[bytes, SocketAddress]]:
        batch: list[tuple[bytes, SocketAddress]] = []
        try:
            while len(batch) < _BATCH:
                batch.append(self.socket.recvfrom(MAX_DATAGRAM_BYTES + 1))
        except OSError:  # nothing more has come, or an ICMP refusal has, which is only loss
            pass
        return batch

    async def drain(self) -> None:
        """Waits until delayed packets have left."""
        await self.shim.drain()
        await asyncio.sleep(self._held_s)

    def trouble(self, peer: str) -> str | None:
        """Why nothing gets to a neighbour, as far as this host can tell. Worded to follow its address."""
        count, cause = self._failures.get(peer, (0, ""))
        return f"cannot be sent to: {cause}" if count >= _PERSISTENT else self._address_book.trouble(peer)

    def describe(self, peer: str) -> Message:
        trouble = self.trouble(peer)
        which = (", which ", trouble) if trouble else ()
        return Message(f"{peer} (at {self._address_book.address(peer)}", *which, ")")

    def _transmit(self, peer: str, datagram: bytes) -> None:
        if (where := self._where.get(peer)) is None:
            return
        try:
            if self._priorities is not None:
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, self._priorities.get(peer, 0))
            self.socket.sendto(datagram, where)
        except BlockingIOError:  # our own buffer is full, which says nothing of the way to this neighbour
            pass
        except OSError as error:
            count, cause = self._failures.get(peer, (0, ""))[0] + 1, cause_of(error)
            self._failures[peer] = (count, cause)
            if count == _PERSISTENT:
                self._on_failing(peer, cause)
        else:
            if self._failures:
                self._failures.pop(peer, None)
