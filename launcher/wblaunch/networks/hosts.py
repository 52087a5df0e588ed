"""Gives agents their addresses from a list of hosts."""

from itertools import cycle
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.files.netfile import amend
from wbagent.files.text import read_text
from wbagent.model.address import Address, parse_address
from wbagent.model.network import Network, Node, Owner

MAX_PORT = 65535


def with_hosts(network: Network, hosts_file: Path, default_port: int = 9000) -> Network:
    """The network with a new address for every agent. They are dealt round the hosts, on rising ports."""
    if not 0 < default_port <= MAX_PORT:
        raise InputError(Option("port"), f": a port is between 1 and {MAX_PORT}, not {default_port}")
    slots = _read_hosts(hosts_file, default_port)
    # A port that a later line asks for is not given to an earlier line that must rise.
    asked_for = set(slots)
    latest: dict[Address, Address] = {}
    taken: set[Address] = set()
    nodes: dict[str, Node] = dict(network.by_id)
    owners: list[Owner] = []
    for agent, slot in zip(network.agents.values(), cycle(slots)):
        address = latest.get(slot, slot)
        while address in taken or (address != slot and address in asked_for):
            address = Address(slot.host, address.port + 1)
        if address.port > MAX_PORT:
            raise InputError(f"{hosts_file}: {slot.host} runs out of ports; start lower, or list more hosts")
        latest[slot] = address
        taken.add(address)
        placed = agent.model_copy(update={"address": str(address)})
        if isinstance(placed, Owner):
            owners.append(placed)
        else:
            nodes[placed.id] = placed
    return amend(network, nodes=list(nodes.values()), owners=owners)


def _read_hosts(path: Path, default_port: int) -> list[Address]:
    slots = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if entry := line.partition("#")[0].strip():
            try:
                slots.append(parse_address(entry, default_port))
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    if not slots:
        raise InputError(f"{path}: the file lists no hosts; write one host or host:port a line")
    return slots
