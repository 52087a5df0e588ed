"""Sets up one agent from a network file, as on a host of its own, and takes it all down again."""

import logging
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from wbagent.errors import InputError, Option, errors_worded, listed
from wbagent.files.netfile import amend, load_network, own_agent
from wbagent.keys.identity import Identities, read_identities
from wbagent.keys.shared import given_key
from wbagent.model.algorithms import require_rule
from wbagent.model.district import agent_views
from wbagent.model.network import Network
from wbagent.monitoring import pages, web
from wbagent.protocol.links.timing import Timing
from wbagent.rule import Rule
from wbagent.runtime.agent import Agent, Assignment
from wbagent.runtime.host import hosted
from wbagent.runtime.loader import choose_algorithm
from wbagent.runtime.settings import NO_CRASHES, Settings, as_argument
from wbagent.runtime.watchdog import watchdog
from wbagent.store.fingerprints import fingerprint
from wbagent.store.journal import log_file
from wbagent.store.result import AgentResult, OwnerResult, heading
from wbagent.store.state import StateFile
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
    timing = Timing.of(network, settings.linger_s).crowded(len(network.districts[node]))
    async with AsyncExitStack() as stack:
        host = await stack.enter_async_context(hosted(network, source, node, receivers, contacts, settings))
        key, spares, addresses = next(iter(host.keys), None), host.keys[1:], host.addresses
        assignment = Assignment(
            view,
            fingerprint(network),
            timing,
            network.faults,
            addresses,
            key,
            spares,
            None,
            host.own_keys,
            routing,
        )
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
        agent = Agent(
            assignment,
            host.socket,
            write_log,
            state=state,
            kernel=kernel,
            resolver=settings.resolver,
            spelling=settings.spelling,
        )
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
