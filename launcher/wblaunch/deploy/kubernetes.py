"""Writes a live deployment as manifests for Kubernetes: a file for each node, and one for the keys."""

import base64
import re
from pathlib import Path

from wbagent.errors import InputError, Option
from wblaunch.deploy import plan as planner
from wblaunch.deploy.bundle import Bundle
from wblaunch.deploy.plan import Plan
from wblaunch.deploy.rendering import render

_SECRET = "wbagent-keys"
_MOST_CONFIG_BYTES = 1 << 20
_LABEL_VALUE = re.compile(r"[a-z0-9]([\w.-]{0,61}[a-z0-9])?", re.ASCII)


def manifests(plan: Plan) -> Bundle:
    """No pod's template depends on a node file or a key, so a change to those restarts nothing."""
    plan.require_files_within(_MOST_CONFIG_BYTES, "a ConfigMap")
    for agent in plan.agents:
        if agent.machine and not _LABEL_VALUE.fullmatch(agent.machine):
            raise InputError(Option("pin"), f": no machine can have the hostname label {agent.machine}")
    keys = {name: base64.b64encode(key).decode() for name, key in plan.keys._asdict().items()}
    common = {"planner": planner, "image": plan.image, "arguments": plan.arguments(keys), "secret": _SECRET}
    files = {
        Path(f"{agent.name}.yaml"): render("kubernetes-node.yaml", agent=agent, **common)
        for agent in plan.agents
    }
    secret = {Path("keys.yaml"): render("kubernetes-keys.yaml", secret=_SECRET, keys=keys)}
    return Bundle(files, plan.keys, per_node=("node-*.yaml",), secret=secret)
