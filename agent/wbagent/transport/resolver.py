"""Turns an address as users write it into those that a socket takes."""

import asyncio
import socket
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Any

from wbagent.model.address import Address

SocketAddress = tuple[Any, ...]
Found = list[tuple[socket.AddressFamily, SocketAddress]]
Resolver = Callable[[Address], Awaitable[Found]]
"""Looks up a host. Raises `OSError` if it does not exist."""


def look_up(address: Address) -> Found:
    """IPv4 first, so that all nodes choose alike for a host that has both kinds. Only a name can block."""
    if isinstance(address.ip, IPv4Address):
        return [(socket.AF_INET, (address.host, address.port))]
    try:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    except (socket.gaierror, UnicodeError) as error:
        _, _, interface = address.host.partition("%")
        cause = f"this host has no interface {interface} for it" if interface else cause_of(error)
        raise OSError(cause) from None
    return sorted(((family, where) for family, *_, where in found), key=lambda f: f[0] != socket.AF_INET)


def cause_of(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


async def system_resolver(address: Address) -> Found:
    """Uses a daemon thread: the loop's own pool would hold up our exit for as long as DNS hangs."""
    loop = asyncio.get_running_loop()
    answers: asyncio.Queue[Found | Exception] = asyncio.Queue()

    def ask() -> None:
        answer: Found | Exception
        try:
            answer = look_up(address)
        except Exception as error:
            answer = error
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(answers.put_nowait, answer)

    try:
        threading.Thread(target=ask, daemon=True).start()
    except RuntimeError as error:  # out of threads, which may pass
        raise OSError(str(error)) from None
    if isinstance(answer := await answers.get(), Exception):
        raise answer
    return answer
