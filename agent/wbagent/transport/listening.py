"""Finds where an agent should listen, on hosts whose names are slow to resolve or resolve to loopback."""

import asyncio
import ipaddress
import logging
import socket
from collections.abc import Iterable
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbagent.model.address import Address
from wbagent.transport import udp
from wbagent.transport.resolver import Found, Resolver, SocketAddress, cause_of, look_up

_RETRY_S = 0.5
_FAIR_LOOKUP_S = 2.0
"""Time enough for a name server that works."""

_log = logging.getLogger("wbagent")


class UnresolvedError(InputError):
    """The agent's own name has no address, at least not yet."""


class Endpoint(NamedTuple):
    family: socket.AddressFamily
    where: SocketAddress
    instead_of: str | None = None
    """The loopback address that the name has, if the endpoint is every interface for that reason."""


async def listen(
    address: Address, place: str, resolver: Resolver, timeout_s: float | None, neighbours: Iterable[Address]
) -> socket.socket:
    """`place` opens each message."""
    found = (
        await _wait_for_name(address, place, resolver, timeout_s)
        if not address.ip
        else _as_is(address, place)
    )
    endpoint = await _choose(address, found, neighbours, resolver)
    if endpoint.instead_of:
        _log.info(
            "%s, which is %s on this host, so it listens on every interface", place, endpoint.instead_of
        )
    return udp.bind(endpoint.family, endpoint.where, place)


async def find_endpoint(
    address: Address, place: str, resolver: Resolver, neighbours: Iterable[Address]
) -> Endpoint:
    """Where `listen` would, after one lookup."""
    try:
        found = _as_is(address, place) if address.ip else await resolver(address)
    except OSError as error:
        raise _unresolved(place, cause_of(error)) from None
    return await _choose(address, found, neighbours, resolver)


async def _choose(
    address: Address, found: Found, neighbours: Iterable[Address], resolver: Resolver
) -> Endpoint:
    """The address itself, or every interface if `neighbours` could not reach it there.

    Debian and Ubuntu give a host's own name the address 127.0.1.1, which is not what it means to other hosts.
    """
    family, where = found[0]
    if (
        address.ip
        or address.is_localhost
        or not _is_loopback(found)
        or await _are_all_here(neighbours, resolver)
    ):
        return Endpoint(family, where)
    family = socket.AF_INET6 if socket.has_dualstack_ipv6() else family
    return Endpoint(family, ("::" if family == socket.AF_INET6 else "0.0.0.0", where[1]), where[0])


def _as_is(address: Address, place: str) -> Found:
    try:
        return look_up(address)
    except OSError as error:
        raise InputError(place, f": cannot listen there: {cause_of(error)}") from None


def _unresolved(place: str, cause: str) -> UnresolvedError:
    fault = f", which does not resolve: {cause}. To listen anyway, use "
    return UnresolvedError(place, fault, Option("bind", "0.0.0.0"))


async def _wait_for_name(address: Address, place: str, resolver: Resolver, timeout_s: float | None) -> Found:
    """At boot, a name that does not exist cannot be told from one that does not exist yet."""
    cause = None
    try:
        async with asyncio.timeout(max(timeout_s, _FAIR_LOOKUP_S) if timeout_s else None):
            while True:
                try:
                    return await resolver(address)
                except OSError as error:
                    if cause is None:
                        _log.warning("%s, which does not resolve: %s; still trying", place, cause_of(error))
                    cause = cause_of(error)
                await asyncio.sleep(_RETRY_S)
    except TimeoutError:
        raise _unresolved(place, cause or "no answer came") from None


async def _are_all_here(neighbours: Iterable[Address], resolver: Resolver) -> bool:
    """Whether every neighbour is known to be on loopback, so that there is no need to open the port."""
    try:
        async with asyncio.timeout(_FAIR_LOOKUP_S):
            for address in neighbours:
                if not _is_loopback(look_up(address) if address.ip else await resolver(address)):
                    return False
    except OSError:
        return False
    return True


def _is_loopback(found: Found) -> bool:
    _, (host, *_) = found[0]
    return ipaddress.ip_address(host).is_loopback
