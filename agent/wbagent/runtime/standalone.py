"""Sets up one agent from a network file, as on a host of its own, and takes it all down again."""

import logging
import socket
import time
from collections.abc import Callable, Iterable
from contextlib import AsyncExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from wbagent.errors import InputError, Option, errors_worded, listed, worded
from wbagent.files.netfile import amend, load_network, own_agent
from wbagent.keys.identity import Identities, read_identities
from wbagent.keys.own_keys import OwnKeys
from wbagent.keys.shared import given_key
from wbagent.model.address import Address, parse_address
from wbagent.model.algorithms import require_rule
from wbagent.model.district import agent_views
from wbagent.model.network import Network
from wbagent.monitoring import pages, web
from wbagent.protocol.links.timing import Timing
from wbagent.rule import Rule
from wbagent.runtime.agent import Agent, Assignment
from wbagent.runtime.rule_loader import choose_algorithm
from wbagent.runtime.settings import NO_CRASHES, Settings, as_argument
from wbagent.runtime.watchdog import watchdog
from wbagent.store.fingerprints import fingerprint
from wbagent.store.journal import log_file
from wbagent.store.result import AgentResult, OwnerResult, heading
from wbagent.store.state import StateFile
from wbagent.transport import udp
from wbagent.transport.address_book import UnreachableError
from wbagent.transport.listening import listen
from wbagent.transport.transport import KernelFaults
from wbnetem.tc import netem

_log = logging.getLogger("wbagent")


async def run_agent(
    network: Network | str | PathLike[str],
    node: str | int,
    *,
    bind: str | None = None,
    key: bytes | str | None = None,
    identity: Identities | None = None,
    state_dir: str | PathLike[str] | None = None,
    log: str | PathLike[str] | None = None,
    timeout_s: float | None = None,
    algorithm: str | type[Rule] | None = None,
) -> AgentResult:
    """Runs one node or owner in the caller's event loop until it has a verdict, or `timeout_s` has passed.

    Cancel it to stop it. Raises `InputError` if the network, a setting or the stored state cannot be used.
    """
    with errors_worded(as_argument):
        settings = Settings(
            bind=bind,
            keys=() if key is None else (given_key(key),),
            identities=() if identity is None else read_identities(identity),
            state_dir=None if state_dir is None else Path(state_dir),
            log=None if log is None else Path(log),
            timeout_s=timeout_s,
            spelling=as_argument,
        )
        source = "the network" if isinstance(network, Network) else str(network)
        model = network if isinstance(network, Network) else load_network(network)
        model = amend(model, algorithm=choose_algorithm(algorithm))
        with watchdog(model.algorithm, timeout_s):
            return await serve(model, source, str(node), settings)


async def serve(
    network: Network,
    source: str,
    node: str | None,
    settings: Settings,
    on_start: Callable[[Agent], None] = lambda agent: None,
) -> AgentResult:
    """`source` names the network in messages."""
    began_s = time.monotonic()
    require_rule(network.algorithm)
    node = own_agent(node, network, source)
    if network.district and network.district.network is None:
        raise InputError(f"{source}: this file is for a live agent; run it with ", Option("live"))
    view = agent_views(network, [node])[node]
    if empty := list(network.empty_edges()):
        return _without_flows(network, node, listed(empty, separator="; "))
    routing = network.routing_tables([node]).get(node)
    receivers, contacts = (routing.receivers, routing.contacts(node)) if routing else (view.neighbours,) * 2
    addresses = {peer: _address_of(network, source, peer) for peer in receivers}
    timing = Timing.of(network, settings.linger_s).crowded(len(network.districts[node]))
    theirs, ours = network.link_keys(view.id, contacts), network.agents[node].public_keys
    own_keys = OwnKeys(view.id, settings.identities, theirs, ours, "owner" if network.has_owners else "node")
    own_keys.require_identity(source)
    key, spares = next(iter(settings.keys), None), settings.keys[1:]
    assignment = Assignment(
        view, fingerprint(network), timing, network.faults, addresses, key, spares, None, own_keys, routing
    )
    async with AsyncExitStack() as stack:
        sock = stack.enter_context(await _listen(network, source, view.id, addresses.values(), settings))
        if key is None and not udp.is_loopback(sock) and (risk := own_keys.unprotected(contacts)):
            _log.warning("%s: %s", network.title_of(node), worded(risk, settings.spelling))
        if any(crash.node == view.id for crash in network.faults.crashes):
            _log.warning("%s: %s", network.title_of(node), NO_CRASHES)
        write_log = stack.enter_context(log_file(settings.log)) if settings.log else lambda entry: None
        state = kernel = None
        if settings.state_dir:
            state = StateFile(settings.state_dir, view, assignment.network)
            stack.callback(state.close)
        if settings.netem:
            priorities = stack.enter_context(netem(network.faults, view.id, addresses, settings.netem))
            kernel = KernelFaults(settings.netem, priorities)
        try:
            agent = Agent(
                assignment,
                sock,
                write_log,
                state=state,
                kernel=kernel,
                resolver=settings.resolver,
                spelling=settings.spelling,
            )
        except UnreachableError as error:
            raise InputError(f"{source}: ", error.message) from None
        if http := settings.http_address:
            await stack.enter_async_context(web.serving(http, pages.routes(agent.result_so_far)))
        on_start(agent)
        return await agent.run(settings.timeout_s, spent_s=time.monotonic() - began_s)


def _without_flows(network: Network, agent: str, reason: str) -> AgentResult:
    keys: dict[str, Any] = heading(False, network.resolution, network.has_owners) | {
        "outcome": "infeasible",
        "flows": [],
        "balance": 0,
        "reason": reason,
        "network": fingerprint(network),
        "algorithm": str(network.algorithm),
    }
    if not network.has_owners:
        return AgentResult(id=agent, **keys)
    return OwnerResult(
        id=agent, nodes=[AgentResult(id=name, **keys) for name in network.districts[agent]], **keys
    )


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
