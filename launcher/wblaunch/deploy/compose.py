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
from wblaunch.deploy import stage
from wblaunch.runs.folder import LOGS, NETWORK_FILE, STATE

_ROOTS = {"netem/wbnetem": wbnetem, "agent/wbagent": wbagent, "launcher/wblaunch": wblaunch}
_IN_THE_IMAGE = ("msgpack", "msgspec", "networkx", "pydantic", "pyyaml", "rich", "typer", "uvloop")
"""What the agents, `setup` and `summary` need. No other dependency goes in."""
_TIMEOUT = '"--timeout=${WBAGENT_TIMEOUT:-300}"'
_AGENT = f'wbagent, "--bind=0.0.0.0", --key-file={stage.KEY}, --state-dir={STATE}, {_TIMEOUT}'


def self_contained(network: Network, out: Path) -> dict[Path, str]:
    """A deployment with its own copies of the network and of this release, so that it builds anywhere."""
    image = out / "image"
    files = _deployment(network, out, image, out / NETWORK_FILE)
    files[out / NETWORK_FILE] = dump_network(network)
    files[image / "pyproject.toml"] = _render("pyproject.toml", version=metadata.version("wbagent"))
    for root, package in _ROOTS.items():
        source = Path(package.__path__[0])
        files |= {
            image / root / path.relative_to(source): path.read_text("utf-8") for path in source.rglob("*.py")
        }
    return files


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
        "requirements": _requirements(),
        "logs": LOGS,
        "agent": _AGENT,
        "timeout": _TIMEOUT,
    }
    paths = (
        out / "docker-compose.yml",
        out / "docker-compose.netem.yml",
        image / "Dockerfile",
        image / ".dockerignore",
    )
    return {path: _render(path.name, **values) for path in paths}


def _relative(path: Path, start: Path) -> str:
    relative = os.path.relpath(path, start)
    return json.dumps(relative if relative == "." else f"./{relative}", ensure_ascii=False).replace("$", "$$")


def _requirements() -> list[str]:
    needed = (
        line.partition(";")[0].strip() for line in metadata.requires("wbagent") or [] if "extra" not in line
    )
    return [line for line in needed if re.split(r"[^\w-]", line)[0] in _IN_THE_IMAGE]


def _render(name: str, **values: object) -> str:
    import jinja2  # slow to import, and absent from the image

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return templates.get_template(f"{name}.j2").render(stage=stage, roots=_ROOTS, **values)
