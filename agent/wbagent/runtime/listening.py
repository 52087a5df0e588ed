"""Finds where an agent should listen, on hosts whose names are slow to resolve or resolve to loopback."""

import asyncio
import ipaddress
import logging
import socket
from collections.abc import Iterable

from wbagent.errors import InputError, Option
from wbagent.model.address import Address
from wbagent.runtime import udp
from wbagent.runtime.resolver import Found, Resolver, cause_of, look_up

_RETRY_S = 0.5
_FAIR_LOOKUP_S = 2.0
"""Time enough for a name server that works."""

_log = logging.getLogger("wbagent")


async def listen(
    address: Address, place: str, resolver: Resolver, timeout_s: float | None, neighbours: Iterable[Address]
) -> socket.socket:
    """A socket at `address`, or on every interface if `neighbours` could not reach it there.

    Debian and Ubuntu give a host's own name the address 127.0.1.1, which is not what it means to other hosts.
    `place` opens each message.
    """
    if address.ip:
        try:
            found = look_up(address)
        except OSError as error:
            raise InputError(place, f": cannot listen there: {cause_of(error)}") from None
        return udp.bind(*found[0], place)
    found = await _wait_for_name(address, place, resolver, timeout_s)
    family, where = found[0]
    if _is_loopback(found) and not address.is_localhost and not await _are_all_here(neighbours, resolver):
        _log.info("%s, which is %s on this host, so it listens on every interface", place, where[0])
        family = socket.AF_INET6 if socket.has_dualstack_ipv6() else family
        where = ("::" if family == socket.AF_INET6 else "0.0.0.0", where[1])
    return udp.bind(family, where, place)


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
        fault = f", which does not resolve: {cause or 'no answer came'}. To listen anyway, use "
        raise InputError(place, fault, Option("bind", "0.0.0.0")) from None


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
