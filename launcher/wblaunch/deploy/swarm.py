"""Writes a live deployment as a stack for Docker Swarm.

Swarm's configs and secrets cannot change, so each is named by its content. A service then differs from the
one deployed, and is restarted, exactly when its file or a key does.
"""

import ipaddress
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.model.view import digest
from wbagent.runtime.keys import key_fingerprint
from wblaunch.deploy import plan as planner
from wblaunch.deploy.bundle import Bundle
from wblaunch.deploy.keyring import KEYS
from wblaunch.deploy.plan import Agent, Plan, tagged
from wblaunch.deploy.rendering import render
from wbnetem.fields import shown

STACK = Path("stack.yml")
_NODES, _SERVICES = Path("nodes"), Path("services")
_MOST_CONFIG_BYTES = 500_000
_DEFAULT_ADDRESSES = 256
_SPARE_ADDRESSES = 16
"""For the gateway, and one on each machine."""


def stack(plan: Plan, subnet: str | None = None) -> Bundle:
    """With a stack of one service for each node too, since Swarm updates all of a stack's at once."""
    plan.require_files_within(_MOST_CONFIG_BYTES, "a Swarm config")
    subnet = _roomy(subnet, len(plan.agents))
    files = {STACK: _stack(plan, plan.agents, Path(), subnet)}
    for agent in plan.agents:
        files[_NODES / f"{agent.name}.yaml"] = agent.text
        files[_SERVICES / f"{agent.name}.yml"] = _stack(plan, [agent], Path(".."), subnet)
    return Bundle(files, plan.keys, per_node=(f"{_NODES}/node-*.yaml", f"{_SERVICES}/node-*.yml"))


def _stack(plan: Plan, agents: list[Agent], top: Path, subnet: str | None) -> str:
    keys = plan.keys.distinct()
    return render(
        STACK.name,
        planner=planner,
        image=plan.image,
        arguments=plan.arguments(keys),
        agents=[(agent, tagged(agent.name, digest(agent.text))) for agent in agents],
        secrets={name: f"key-{key_fingerprint(key)}" for name, key in keys.items()},
        nodes=top / _NODES,
        key_folder=top / KEYS,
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
