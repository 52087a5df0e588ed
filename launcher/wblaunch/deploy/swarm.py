"""Writes a live deployment as a stack for Docker Swarm.

Swarm's configs and secrets cannot change, so each is named by its content. A service then differs from the
one deployed, and is restarted, exactly when its file or a key does.
"""

import ipaddress
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbagent.keys.shared import key_fingerprint
from wbagent.model.view import digest
from wbfields import shown
from wblaunch.deploy import plan as planner
from wblaunch.deploy.bundle import Bundle
from wblaunch.deploy.keyring import IDENTITIES, KEYS, public_key
from wblaunch.deploy.plan import IDENTITY_FOLDER, KEY_FOLDER, AgentSpec, Deployment, tagged
from wblaunch.deploy.rendering import render

STACK = Path("stack.yml")
_NODES, _SERVICES = Path("nodes"), Path("services")
_MOST_CONFIG_BYTES = 500_000
_DEFAULT_ADDRESSES = 256
_SPARE_ADDRESSES = 16
"""For the gateway, and one on each machine."""


class _Secret(NamedTuple):
    """A key as Swarm knows it, and its file in the deployment's folder."""

    name: str
    file: Path


def stack(plan: Deployment, subnet: str | None = None) -> Bundle:
    """With a stack of one service for each node too, since Swarm updates all of a stack's at once."""
    plan.require_files_within(_MOST_CONFIG_BYTES, "a Swarm config")
    subnet = _roomy(subnet, len(plan.agents))
    shared = {
        f"{KEY_FOLDER}/{file}": _Secret(f"key-{key_fingerprint(key)}", KEYS / file)
        for file, key in (plan.keys.shared.distinct() if plan.keys.shared else {}).items()
    }
    services = [
        (agent, tagged(agent.name, digest(agent.text)), shared | _own_secrets(plan, agent))
        for agent in plan.agents
    ]
    files = {STACK: _stack(plan, services, Path(), subnet)}
    for service in services:
        agent = service[0]
        files[_NODES / f"{agent.name}.yaml"] = agent.text
        files[_SERVICES / f"{agent.name}.yml"] = _stack(plan, [service], Path(".."), subnet)
    return Bundle(files, plan.keys, optional=(f"{_NODES}/node-*.yaml", f"{_SERVICES}/node-*.yml"))


def _own_secrets(plan: Deployment, agent: AgentSpec) -> dict[str, _Secret]:
    """By where the agent finds each.

    The three files are three secrets. Docker lists the mounts of one secret in any order, and takes
    another order for a change, which restarts the service.
    """
    if (ring := plan.keys.own.get(agent.name)) is None:
        return {}
    secrets = {}
    for file, key in ring._asdict().items():
        tag = digest(public_key(key), file)
        secrets[f"{IDENTITY_FOLDER}/{file}"] = _Secret(
            tagged(agent.name, tag), IDENTITIES / agent.name / file
        )
    return secrets


def _stack(
    plan: Deployment, services: list[tuple[AgentSpec, str, dict[str, _Secret]]], top: Path, subnet: str | None
) -> str:
    """Each service comes with the name of its config, and its secrets."""
    return render(
        STACK.name,
        planner=planner,
        image=plan.image,
        arguments=plan.arguments(only_distinct=True),
        agents=services,
        all_secrets=dict.fromkeys(secret for _, _, secrets in services for secret in secrets.values()),
        top=top,
        nodes=_NODES,
        subnet=subnet,
    )


def _roomy(subnet: str | None, agents: int) -> str | None:
    """While an agent is being replaced, both of its containers hold an address."""
    try:
        chosen = None if subnet is None else ipaddress.IPv4Network(subnet)
    except ValueError:
        raise InputError(
            Option("subnet"), f": expected a range of addresses such as 10.200.0.0/16, not {shown(subnet)}"
        ) from None
    needed, size = 2 * agents + _SPARE_ADDRESSES, chosen.num_addresses if chosen else _DEFAULT_ADDRESSES
    if size < needed:
        raise InputError(
            f"{agents:,} agents need {needed:,} addresses, and {chosen or 'a Swarm network'} has {size:,}; "
            "name a larger range that is free, as in ",
            Option("subnet", "10.200.0.0/16"),
        )
    return None if chosen is None else str(chosen)
