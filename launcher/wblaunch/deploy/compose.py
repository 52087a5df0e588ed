"""Writes a Docker Compose deployment. An agent's id reaches it only as a `stem`, so no id can be misread."""

import json
import os
import re
from importlib import import_module, metadata, resources
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.files.names import stem
from wbagent.files.netfile import load_network
from wbagent.files.writing import dump_network
from wbagent.model.network import Network
from wbagent.model.view import digest
from wbagent.release import __version__
from wblaunch.deploy import plan as planner
from wblaunch.deploy import shared_volume
from wblaunch.deploy.bundle import Bundle, save
from wblaunch.deploy.keyring import IDENTITIES, KEYS, PRIVATE
from wblaunch.deploy.plan import IDENTITY_FOLDER, Deployment, host_name, keys_for, with_public_keys
from wblaunch.deploy.rendering import render
from wblaunch.deploy.rule_copy import RULE_FOLDER, copy_of_rule
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import LOGS, NETWORK_FILE, STATE

_ROOTS = ("fields/wbfields", "netem/wbnetem", "agent/wbagent", "launcher/wblaunch")
_IMAGE = Path("image")
_NODES = PRIVATE / "nodes"
NODE_FILES = f"{_NODES}/node-*/{planner.NODE_FILE}"
_IN_THE_IMAGE = ("msgpack", "msgspec", "networkx", "pydantic", "pynacl", "pyyaml", "rich", "typer", "uvloop")
"""What the agents, `setup` and `summary` need. No other dependency goes in."""
_TIMEOUT = '"--timeout=${WBAGENT_TIMEOUT:-300}"'


def write_one_shot(network: Network, out: Path, own_keys: bool, force: bool) -> None:
    """A shared key is made afresh by each run, so the folder keeps keys only if they are the agents' own."""
    keys = keys_for(network, out, own_keys)
    if not keys.own:
        write_files(self_contained(network, out), force)
        return
    files = self_contained(with_public_keys(network, keys._replace(is_listed=True)), out)
    relative = {path.relative_to(out): text for path, text in files.items()}
    save(Bundle(relative, keys, is_mounted=True), out, force)


def self_contained(network: Network, out: Path) -> dict[Path, str]:
    """A deployment with its own copies of the network and of this release, so that it builds anywhere."""
    files = _deployment(network, out, out / _IMAGE, out / NETWORK_FILE)
    return files | {out / NETWORK_FILE: dump_network(network)} | _source(out / _IMAGE)


def live(plan: Deployment) -> Bundle:
    """Live agents, which follow their files and keys as those are written again.

    Unless the plan names an image, it is built from a copy of this release, and tagged by that copy. So the
    agents are restarted by an upgrade, and not by another deployment's build.
    """
    image = {} if plan.image else _recipe(_IMAGE) | _source(_IMAGE)
    tag = digest(sorted((str(path), text) for path, text in image.items())).hex()
    files = image | {_NODES / agent.name / planner.NODE_FILE: agent.text for agent in plan.agents}
    files[Path("docker-compose.yml")] = render(
        "docker-compose.live.yml",
        planner=planner,
        image=plan.image or f"wbagent:{tag}",
        context=_IMAGE if image else None,
        arguments=plan.arguments(),
        agents=plan.agents,
        nodes=_NODES,
        keys=plan.keys,
        key_folder=KEYS,
        identities=IDENTITIES,
    )
    return Bundle(files, plan.keys, optional=(NODE_FILES,), is_mounted=True)


def in_checkout(network: Network, path: Path, out: Path) -> dict[Path, str]:
    """A deployment that builds from the checkout at `out`, and reads the network from where it is."""
    option = Option("in_checkout")
    if not all((out / root).is_dir() for root in _ROOTS):
        raise InputError(option, f": {out} is not a checkout of wbagent")
    if copy_of_rule(network):
        raise InputError(option, f": it copies nothing, so it cannot bring {network.algorithm}")
    if load_network(path) != network:
        raise InputError(option, f": {path} is used as it stands, so no option can change it")
    if network.public_keys:
        raise InputError(option, f": {path} lists public keys, and no private key goes with it")
    return _deployment(network, out, out, path)


def _deployment(network: Network, out: Path, image: Path, network_file: Path) -> dict[Path, str]:
    identities = {stem(name): IDENTITIES / host_name(name) for name in network.public_keys}
    key = f"--identity={IDENTITY_FOLDER}/signing" if identities else f"--key-file={shared_volume.KEY}"
    rule = copy_of_rule(network)
    # Each agent has to be told where a rule is, since the file that `setup` writes for it only has its name.
    algorithm = "${WBAGENT_ALGORITHM:-" + (f"/{rule.argument}" if rule else "") + "}"
    choice = f', "--algorithm={algorithm}"' if rule else ""
    values = {
        "algorithm": algorithm,
        "services": [stem(name) for name in sorted(network.agents, key=lambda name: (len(name), name))],
        "context": _relative(image, out),
        "network": _relative(network_file, out),
        "nodes": shared_volume.NODES,
        "identities": identities,
        "identity_folder": IDENTITY_FOLDER,
        "logs": LOGS,
        "agent": f'wbagent, "--bind=0.0.0.0", {key}, --state-dir={STATE}, {_TIMEOUT}{choice}',
        "timeout": _TIMEOUT,
    }
    names = ("docker-compose.yml", "docker-compose.netem.yml")
    copies = {image / place: text for place, text in rule.files.items()} if rule else {}
    return {out / name: render(name, **values) for name in names} | _recipe(image, bool(rule)) | copies


def _recipe(image: Path, has_rule: bool = False) -> dict[Path, str]:
    names = ("Dockerfile", ".dockerignore")
    values = {"requirements": _requirements(), "roots": _ROOTS, "rule": RULE_FOLDER if has_rule else None}
    return {image / name: render(name, **values) for name in names}


def _source(image: Path) -> dict[Path, str]:
    project = render("pyproject.toml", version=__version__, roots=_ROOTS)
    # A link to the project's own build hook, whose content an install has in its place.
    hook = resources.files(__package__).joinpath("templates/hatch_build.py.txt").read_text("utf-8")
    files = {image / "pyproject.toml": project, image / "hatch_build.py": hook}
    for root in _ROOTS:
        source = Path(import_module(Path(root).name).__path__[0])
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
