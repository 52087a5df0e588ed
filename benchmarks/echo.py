"""The baseline for CPU per packet: two uvloop sockets that unpack, pack and return a small message."""

import asyncio
import time
from typing import Any

import msgpack

from wbagent.runtime import eventloop

_MESSAGE = [
    0,
    2**63,
    2**63 + 1,
    1,
    40,
    39,
    123456,
    123400,
    [1200, 800],
    7,
    [3, False, 2],
    False,
    None,
    None,
    None,
]
_IN_FLIGHT = 32
_PACKETS = 200_000


class _Echo(asyncio.DatagramProtocol):
    transport: Any

    def __init__(self, done: asyncio.Event) -> None:
        self.left = _PACKETS // 2
        self.done = done

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport

    def datagram_received(self, data: bytes, addr: tuple[str, int]) -> None:
        self.left -= 1
        self.transport.sendto(msgpack.packb(msgpack.unpackb(data)), addr)
        if not self.left:
            self.done.set()


async def _bounce() -> float:
    loop, done = asyncio.get_running_loop(), asyncio.Event()
    ends = [await loop.create_datagram_endpoint(lambda: _Echo(done), ("127.0.0.1", 0)) for _ in range(2)]
    began_s = time.process_time()
    for _ in range(_IN_FLIGHT):
        ends[0][0].sendto(msgpack.packb(_MESSAGE), ends[1][0].get_extra_info("sockname"))
    await done.wait()
    spent_s = time.process_time() - began_s
    packets = sum(_PACKETS // 2 - echo.left for _, echo in ends)
    for transport, _ in ends:
        transport.close()
    return spent_s / packets


def cpu_per_packet_s() -> float:
    return eventloop.run(_bounce())
