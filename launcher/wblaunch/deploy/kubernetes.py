"""Writes a live deployment as manifests for Kubernetes: a file for each agent, and one for the keys."""

import base64
import re
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbfields import shown
from wblaunch.deploy import plan as planner
from wblaunch.deploy.bundle import Bundle
from wblaunch.deploy.keyring import Keyring
from wblaunch.deploy.plan import AgentSpec, Deployment
from wblaunch.deploy.rendering import render

NODE_FILES = "node-*.yaml"
DNS_TTL_S = 30
"""How long CoreDNS keeps an answer, as clusters usually set it up."""
_PUBLISHING_S = 10
"""For a new pod's address to reach DNS, and for its neighbours to ask again."""
_SHARED_SECRET = "wbagent-keys"
_POLICY = Path("network-policy.yaml")
_MOST_CONFIG_BYTES = 1 << 20
MOST_APPLIED_BYTES = 200_000
"""Of an agent's file. `kubectl apply` copies it into an annotation, which holds 256 KiB."""
_LABEL_VALUE = re.compile(r"[a-z0-9]([\w.-]{0,61}[a-z0-9])?", re.ASCII)
_OBJECT_NAME = re.compile(r"[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?")


class Cluster(NamedTuple):
    """What the manifests ask of a cluster, and what they assume of it."""

    state_volume: bool = False
    storage_class: str | None = None
    network_policy: bool = False
    dns_ttl_s: int = DNS_TTL_S


class _Resources(NamedTuple):
    """There is no limit on CPU, since an agent that is held back could be taken for dead."""

    millicores: int
    mebibytes: int
    most_mebibytes: int

    @classmethod
    def of(cls, agent: AgentSpec) -> "_Resources":
        """A thousand nodes and edges take about 11 MiB. It rounds up, so that few edits change a pod."""
        thousands = 1 << (agent.district // 1000).bit_length() if agent.district >= 1000 else 0
        mebibytes = 64 + 16 * thousands
        return cls(20 + 10 * thousands, mebibytes, 4 * mebibytes)


def pod_host(agent: str) -> str:
    """The name of an agent's pod within its Service.

    The Service's name alone would not do. Node a's pod is `node-a-0`, and its /etc/hosts gives that name to
    itself, ahead of the Service of node a-0. No host name or Service has a dot in it.
    """
    return f"{agent}-0.{agent}"


def manifests(plan: Deployment, cluster: Cluster | None = None) -> Bundle:
    """No pod's template holds an agent's file or a key's value, so running agents follow those."""
    cluster = cluster or Cluster()
    _check(plan, cluster)
    common = {
        "planner": planner,
        "plan": plan,
        "cluster": cluster,
        "arguments": plan.arguments(),
        "shared_secret": _SHARED_SECRET,
        "dns_wait_s": cluster.dns_ttl_s + _PUBLISHING_S,
    }
    files = {
        Path(f"{agent.name}.yaml"): render(
            "kubernetes-node.yaml", agent=agent, room=_Resources.of(agent), **common
        )
        for agent in plan.agents
    }
    if cluster.network_policy:
        files[_POLICY] = render("kubernetes-policy.yaml", **common)
    rings = {_SHARED_SECRET: plan.keys.shared} | plan.keys.own
    secrets = {name: _encoded(ring) for name, ring in rings.items() if ring}
    secret = {Path("keys.yaml"): render("kubernetes-keys.yaml", secrets=secrets, **common)}
    return Bundle(files, plan.keys, optional=(NODE_FILES, str(_POLICY)), secret=secret)


def _check(plan: Deployment, cluster: Cluster) -> None:
    plan.require_files_within(_MOST_CONFIG_BYTES, "a ConfigMap")
    for agent in plan.agents:
        if agent.machine and not _LABEL_VALUE.fullmatch(agent.machine):
            raise InputError(Option("pin"), f": no machine can have the hostname label {agent.machine}")
    if (name := cluster.storage_class) is not None:
        if not cluster.state_volume:
            raise InputError(Option("storage_class"), " needs ", Option("state_volume"))
        if not _OBJECT_NAME.fullmatch(name):
            raise InputError(
                Option("storage_class"), f": expected a name such as standard, not {shown(name)}"
            )


def _encoded(ring: Keyring) -> dict[str, str]:
    return {name: base64.b64encode(key).decode() for name, key in ring._asdict().items()}
