"""The agent's one socket."""

import errno
import ipaddress
import socket
import struct
import sys
from contextlib import suppress

from wbagent.errors import InputError, Message, Option
from wbagent.transport.resolver import SocketAddress

_BUFFER_BYTES_PER_LINK = 8192
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")


def bind(family: socket.AddressFamily, where: SocketAddress, place: str) -> socket.socket:
    try:
        sock = socket.socket(family, socket.SOCK_DGRAM)
    except OSError as error:
        raise InputError(place, f": cannot open a socket: {error.strerror}") from None
    try:
        if family == socket.AF_INET6:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        sock.bind(where)
    except OSError as error:
        sock.close()
        cause = {
            errno.EADDRINUSE: "the port is in use; is this agent running already?",
            errno.EADDRNOTAVAIL: Message(
                "this host does not have that address; behind NAT or in a container, add ",
                Option("bind", "0.0.0.0"),
            ),
        }.get(error.errno or 0, str(error.strerror))
        raise InputError(place, ": cannot listen there: ", cause) from None
    return sock


def prepare(sock: socket.socket, links: int) -> None:
    """Makes room for a burst from every neighbour at once, as far as the OS allows."""
    sock.setblocking(False)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        if links * _BUFFER_BYTES_PER_LINK > sock.getsockopt(socket.SOL_SOCKET, option):
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, option, links * _BUFFER_BYTES_PER_LINK)


def discard_waiting(sock: socket.socket) -> None:
    """For a socket that has outlived its agent: what came while that was down is lost."""
    with suppress(BlockingIOError):
        while True:
            sock.recv(1, socket.MSG_DONTWAIT)


def families(sock: socket.socket) -> tuple[socket.AddressFamily, ...]:
    """What the socket can send to, its own family first."""
    return (socket.AF_INET6, socket.AF_INET) if sock.getsockname()[0] == "::" else (sock.family,)


def is_loopback(sock: socket.socket) -> bool:
    return ipaddress.ip_address(sock.getsockname()[0]).is_loopback


def buffer_drops(sock: socket.socket) -> int | None:
    """How many datagrams the kernel has dropped for want of buffer space. Only Linux tells."""
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            return int(_MEMINFO.unpack(sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[-1])
    return None
