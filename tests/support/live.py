"""Live agents in the test's own loop, seen as an operator sees them, and relays between them."""

import asyncio
import socket
from contextlib import contextmanager

from support.networks import free_port
from wbagent import NodeFile
from wbagent.files.liveconfig import live_config
from wbagent.model.address import parse_address
from wbagent.runtime.live.service import running
from wbagent.runtime.live.status import routes
from wbagent.runtime.settings import Settings


def somewhere(host="127.0.0.1"):
    return f"{host}:{free_port()}"


def pair(a_host="127.0.0.1", **at_a):
    a, b = somewhere(a_host), somewhere()
    return (
        NodeFile(
            **{"id": "a", "address": a, "neighbours": {"b": b}, "edges": [{"to": "b", "upper": 9}]} | at_a
        ),
        NodeFile(id="b", address=b, neighbours={"a": a}, edges=[{"to": "a", "lower": 4, "upper": 6}]),
    )


def config(file):
    return live_config(file, "file", None)


def flows(answer):
    return [each.flow for each in answer.flows]


def driver(file, **settings):
    return running(config(file), Settings(**{"silence_s": 30} | settings), lambda answer: None)


def page(agent, path):
    return routes(agent.status, agent.checks)[path]()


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
