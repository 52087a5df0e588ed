"""A UDP relay on loopback, for paths that misbehave in ways that the fault model has no key for."""

import asyncio
import socket
from contextlib import contextmanager

from wbagent.model.address import parse_address


class Relay:
    """Passes what is sent to its `address` on to `target`, if `admits` it, after `delay_s`."""

    def __init__(self, sock, target):
        self._socket, self._target = sock, tuple(parse_address(target)[:2])
        self.address = "{}:{}".format(*sock.getsockname())
        self.admits = lambda datagram: True
        self.delay_s = 0

    def pass_on(self):
        if self.admits(datagram := self._socket.recv(2048)):
            asyncio.get_running_loop().call_later(self.delay_s, self._send, datagram)

    def _send(self, datagram):
        if self._socket.fileno() >= 0:
            self._socket.sendto(datagram, self._target)


@contextmanager
def relay(target):
    loop = asyncio.get_running_loop()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        made = Relay(sock, target)
        loop.add_reader(sock.fileno(), made.pass_on)
        try:
            yield made
        finally:
            loop.remove_reader(sock.fileno())
