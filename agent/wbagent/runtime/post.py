"""Carries packets between the core and the socket: wire format, addresses and injected faults."""

import asyncio
import socket
from collections.abc import Mapping
from typing import NamedTuple

from wbagent.protocol.packet import Packet
from wbagent.runtime.directory import Directory, SocketAddress
from wbagent.runtime.wire import MAX_DATAGRAM_BYTES, Wire
from wbnetem import Faults
from wbnetem.shim import Shim

_BATCH = 512
"""The most datagrams read before acting, so that a flood cannot starve timers and signals."""


class Kernel(NamedTuple):
    """Says that netem on `interface` applies delay, loss and duplication."""

    interface: str
    priorities: Mapping[str, int]


class Post:
    def __init__(
        self,
        sock: socket.socket,
        node: str,
        directory: Directory,
        key: bytes | None,
        faults: Faults,
        kernel: Kernel | None,
        start_s: float,
    ) -> None:
        self.socket = sock
        self.wire = Wire(node, directory.addresses, key)
        self._where = directory.where
        self._priorities = kernel.priorities if kernel else None
        self._held_s = 0.0
        if kernel:  # the shim is left with the partitions alone, so no fault is applied twice
            self._held_s = faults.worst.delay_ms[1] / 1000
            faults = Faults(partitions=faults.partitions)
        self.shim = Shim(faults, node, directory.addresses, self._transmit, start_s)

    def send(self, packets: list[tuple[str, Packet]]) -> None:
        encode, send = self.wire.encode, self.shim.send
        for peer, packet in packets:
            send(peer, encode(peer, packet))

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

    def _transmit(self, peer: str, datagram: bytes) -> None:
        if (where := self._where.get(peer)) is None:
            return
        try:
            if self._priorities is not None:
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, self._priorities[peer])
            self.socket.sendto(datagram, where)
        except OSError:  # a full buffer or a missing route is loss like any other
            pass
