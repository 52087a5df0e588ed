"""What a one-shot agent needs of its host: a socket, its keys, and the addresses that it sends to."""

import logging
import socket
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import NamedTuple

from wbagent.errors import InputError, Option, worded
from wbagent.keys.own_keys import OwnKeys
from wbagent.model.address import Address, parse_address
from wbagent.model.network import Network
from wbagent.runtime.settings import Settings
from wbagent.transport import udp
from wbagent.transport.address_book import UnreachableError
from wbagent.transport.listening import listen

_log = logging.getLogger("wbagent")


class Host(NamedTuple):
    socket: socket.socket
    addresses: Mapping[str, Address]
    keys: tuple[bytes, ...]
    """The shared ones."""
    own_keys: OwnKeys


@asynccontextmanager
async def hosted(
    network: Network,
    source: str,
    agent: str,
    receivers: Iterable[str],
    contacts: Collection[str],
    settings: Settings,
) -> AsyncIterator[Host]:
    """`contacts` are all whose keys it needs. `source` names the network in messages."""
    addresses = {peer: _address_of(network, source, peer) for peer in receivers}
    theirs, ours = network.link_keys(agent, contacts), network.agents[agent].public_keys
    own_keys = OwnKeys(agent, settings.identities, theirs, ours, "owner" if network.has_owners else "node")
    own_keys.require_identity(source)
    with await _listen(network, source, agent, addresses.values(), settings) as sock:
        if not settings.keys and not udp.is_loopback(sock) and (risk := own_keys.unprotected(contacts)):
            _log.warning("%s: %s", network.title_of(agent), worded(risk, settings.spelling))
        try:
            yield Host(sock, addresses, settings.keys, own_keys)
        except UnreachableError as error:
            raise InputError(f"{source}: ", error.message) from None


def _address_of(network: Network, source: str, node: str) -> Address:
    if (address := network.agents[node].address) is None:
        title = network.title_of(node)
        raise InputError(
            f"{source} ({title.split()[0]}s): {title} has no address; give it one, as in "
            f'{{id: {node}, address: "host.example:9000"}}, or use wblaunch convert --hosts'
        )
    return parse_address(address)


async def _listen(
    network: Network, source: str, node: str, neighbours: Iterable[Address], settings: Settings
) -> socket.socket:
    if (address := settings.bind_address(network.agents[node].address)) is None:
        address = _address_of(network, source, node)
        place = f"{source}: {network.title_of(node)} has the address {address}"
    else:
        place = settings.spelling(Option("bind", address))
        neighbours = ()  # it is never widened for their sake
    return await listen(address, place, settings.resolver, settings.timeout_s, neighbours)
