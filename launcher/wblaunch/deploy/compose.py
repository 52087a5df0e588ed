"""Writes a Docker Compose deployment. A node's id reaches it only as a `stem`, so no id can be misread."""

import json
import os
import re
from importlib import metadata
from pathlib import Path

import wbagent
import wblaunch
import wbnetem
from wbagent.errors import InputError, Option
from wbagent.model.names import stem
from wbagent.model.netfile import dump_network, load_network
from wbagent.model.network import Network
from wbagent.model.view import digest
from wblaunch.deploy import plan as planner
from wblaunch.deploy import stage
from wblaunch.deploy.bundle import Bundle
from wblaunch.deploy.keyring import KEYS, PRIVATE
from wblaunch.deploy.plan import Plan
from wblaunch.deploy.rendering import render
from wblaunch.runs.folder import LOGS, NETWORK_FILE, STATE

_ROOTS = {"netem/wbnetem": wbnetem, "agent/wbagent": wbagent, "launcher/wblaunch": wblaunch}
_IMAGE = Path("image")
_IN_THE_IMAGE = ("msgpack", "msgspec", "networkx", "pydantic", "pyyaml", "rich", "typer", "uvloop")
"""What the agents, `setup` and `summary` need. No other dependency goes in."""
_TIMEOUT = '"--timeout=${WBAGENT_TIMEOUT:-300}"'
_AGENT = f'wbagent, "--bind=0.0.0.0", --key-file={stage.KEY}, --state-dir={STATE}, {_TIMEOUT}'


def self_contained(network: Network, out: Path) -> dict[Path, str]:
    """A deployment with its own copies of the network and of this release, so that it builds anywhere."""
    files = _deployment(network, out, out / _IMAGE, out / NETWORK_FILE)
    return files | {out / NETWORK_FILE: dump_network(network)} | _source(out / _IMAGE)


def live(plan: Plan) -> Bundle:
    """Live agents, which follow their files and keys as those are written again.

    Unless the plan names an image, it is built from a copy of this release, and tagged by that copy. So the
    agents are restarted by an upgrade, and not by another deployment's build.
    """
    nodes = PRIVATE / "nodes"
    image = {} if plan.image else _recipe(_IMAGE) | _source(_IMAGE)
    tag = digest(sorted((str(path), text) for path, text in image.items())).hex()
    files = image | {nodes / agent.name / planner.NODE_FILE: agent.text for agent in plan.agents}
    files[Path("docker-compose.yml")] = render(
        "docker-compose.live.yml",
        planner=planner,
        image=plan.image or f"wbagent:{tag}",
        context=_IMAGE if image else None,
        arguments=plan.arguments(plan.keys._fields),
        agents=plan.agents,
        nodes=nodes,
        key_folder=KEYS,
    )
    return Bundle(files, plan.keys, per_node=(f"{nodes}/node-*/{planner.NODE_FILE}",), is_mounted=True)


def in_checkout(network: Network, path: Path, out: Path) -> dict[Path, str]:
    """A deployment that builds from the checkout at `out`, and reads the network from where it is."""
    if not all((out / root).is_dir() for root in _ROOTS):
        raise InputError(Option("in_checkout"), f": {out} is not a checkout of wbagent")
    if load_network(path) != network:
        raise InputError(Option("in_checkout"), f": {path} is used as it stands, so no option can change it")
    return _deployment(network, out, out, path)


def _deployment(network: Network, out: Path, image: Path, network_file: Path) -> dict[Path, str]:
    values = {
        "services": [stem(name) for name in sorted(network.by_id, key=lambda name: (len(name), name))],
        "context": _relative(image, out),
        "network": _relative(network_file, out),
        "stage": stage,
        "logs": LOGS,
        "agent": _AGENT,
        "timeout": _TIMEOUT,
    }
    names = ("docker-compose.yml", "docker-compose.netem.yml")
    return {out / name: render(name, **values) for name in names} | _recipe(image)


def _recipe(image: Path) -> dict[Path, str]:
    names = ("Dockerfile", ".dockerignore")
    return {image / name: render(name, requirements=_requirements(), roots=_ROOTS) for name in names}


def _source(image: Path) -> dict[Path, str]:
    project = render("pyproject.toml", version=metadata.version("wbagent"), roots=_ROOTS)
    files = {image / "pyproject.toml": project}
    for root, package in _ROOTS.items():
        source = Path(package.__path__[0])
        files |= {
            image / root / path.relative_to(source): path.read_text("utf-8") for path in source.rglob("*.py")
        }
    return files


def _relative(path: Path, start: Path) -> str:
    relative = os.path.relpath(path, start)
    return json.dumps(relative if relative == "." else f"./{relative}", ensure_ascii=False).replace("$", "$$")


def _requirements() -> list[str]:
    needed = (
        line.partition(";")[0].strip() for line in metadata.requires("wbagent") or [] if "extra" not in line
    )
    return [line for line in needed if re.split(r"[^\w-]", line)[0] in _IN_THE_IMAGE]
