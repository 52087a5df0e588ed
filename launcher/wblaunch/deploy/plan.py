"""What a live deployment is, whoever schedules it: its agents, and each one's name, file and command.

An agent's id is written only inside agents' files. Everywhere else it is a `host_name`, so no scheduler's
variables or templates can misread it.
"""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from wbagent.errors import InputError, Option, listed
from wbagent.files.names import stem
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_network, dump_node_file
from wbagent.model.address import parse_address
from wbagent.model.algorithms import DEFAULT
from wbagent.model.network import Network, Owner
from wbagent.model.nodefile import node_files
from wbagent.model.view import digest
from wbfields import shown
from wblaunch.deploy.keyring import Keyring, Keys, Step, load_keys
from wblaunch.deploy.parts import district_files

PORT, HTTP_PORT = 9000, 9400
USER = 10001
"""The user and the group of the image's `agent` target."""
NODE_FOLDER, NODE_FILE = "/etc/wbagent", "node.yaml"
KEY_FOLDER = "/run/secrets/wbagent"
IDENTITY_FOLDER = "/run/secrets/identity"
STATE_FOLDER = "/shared"
"""The one folder of the image that is the agent's own, as a new volume that is mounted there will be."""
LONGEST_NAME = 32
"""Swarm allows 63 with the stack's name in front, and a StatefulSet 52."""
MARK = "# Written by `wblaunch"

_IMAGE = re.compile(r"[A-Za-z0-9][\w.:/@-]*", re.ASCII)


class AgentSpec(NamedTuple):
    name: str
    text: str
    """Its node file, or an owner's network file."""
    machine: str | None
    """The only one that may run it, if it is pinned."""
    district: int = 0
    """For an owner, how many nodes and edges it has."""


class Deployment(NamedTuple):
    agents: list[AgentSpec]
    keys: Keys
    image: str | None
    options: list[str]

    def arguments(self, only_distinct: bool = False) -> list[str]:
        """For every agent alike. None listens by its own name, which may resolve only once it is healthy.

        If `only_distinct`, a file of the shared key that repeats another is left out.
        """
        shared = self.keys.shared
        key_files = () if shared is None else shared.distinct() if only_distinct else shared._fields
        return [
            "--live",
            f"--config={NODE_FOLDER}/{NODE_FILE}",
            *(f"--key-file={KEY_FOLDER}/{name}" for name in key_files),
            *(f"--identity={IDENTITY_FOLDER}/{name}" for name in Keyring._fields if self.keys.own),
            f"--state-dir={STATE_FOLDER}",
            "--bind=0.0.0.0",
            f"--http=0.0.0.0:{HTTP_PORT}",
            *self.options,
        ]

    def require_files_within(self, most_bytes: int, holder: str) -> None:
        if large := self.larger_than(most_bytes):
            fix = "; divide the network among more owners" if self.agents[0].district else ""
            raise InputError(
                f"{listed(large)}: too many edges for {holder}, which holds {most_bytes:,} bytes{fix}"
            )

    def larger_than(self, size: int) -> list[str]:
        """The agents whose files have more bytes."""
        return [agent.name for agent in self.agents if len(agent.text.encode()) > size]


def plan(
    network: Network,
    keys: Keys,
    image: str | None,
    silence_s: float | None = None,
    pin: bool = False,
    host: Callable[[str], str] = str,
) -> Deployment:
    """If `pin`, each agent keeps to the machine that its address names.

    `host` gives the name by which neighbours look up an agent of some name.
    """
    if image is not None and not _IMAGE.fullmatch(image):
        raise InputError(
            Option("image"), f": expected a name such as registry.example/wbagent:1, not {shown(image)}"
        )
    if empty := list(network.empty_edges()):
        raise InputError(f"no answer could be found: {listed(empty, separator='; ')}")
    machines = _machines(network) if pin else {}
    addresses = {name: f"{host(host_name(name))}:{PORT}" for name in network.agents}
    network = with_agents(with_public_keys(network, keys), "address", addresses, algorithm=DEFAULT)
    header = f"{MARK}`. To change it, edit the network and write the deployment again.\n"
    agents = [
        AgentSpec(host_name(name), header + text, machines.get(name), district)
        for name, text, district in _files(network)
    ]
    options = [] if silence_s is None else [f"--silence={silence_s:g}"]
    return Deployment(sorted(agents, key=lambda agent: (len(agent.name), agent.name)), keys, image, options)


def _files(network: Network) -> list[tuple[str, str, int]]:
    """Each agent's id, its file's text, and the size of its district."""
    if not network.has_owners:
        return [(name, dump_node_file(file), 0) for name, file in node_files(network).items()]
    return [
        (name, dump_network(file), len(network.districts[name]) + len(file.edges))
        for name, file in district_files(network).items()
    ]


def keys_for(network: Network, out: Path, own: bool = False, step: Step | None = None) -> Keys:
    """The keys of the deployment in `out`. A network that asks for encrypted links never gets plain ones."""
    keys = load_keys(out, map(host_name, network.agents), own, step)
    if network.public_keys and not keys.own:
        raise InputError(
            f"these {holders(network)} have a public key, but their containers would lack the private one: "
            f"{listed(list(network.public_keys))}; to give each container a key of its own, add ",
            Option("own_keys"),
        )
    return keys


def with_public_keys(network: Network, keys: Keys) -> Network:
    """With the public keys that the deployment's links use, in place of any that the network had."""
    if not keys.own:
        return network
    public = {name: keys.public_keys(host_name(name)) if keys.is_listed else None for name in network.agents}
    return with_agents(network, "key", public)


def with_agents(network: Network, field: str, values: Mapping[str, object], **settings: Any) -> Network:
    """With a new value of one field for some of its agents, by their ids, and with any other `settings`."""
    agents = {
        name: agent.model_copy(update={field: values[name]}) if name in values else agent
        for name, agent in network.agents.items()
    }
    nodes = [agents[name] if node.owner is None else node for name, node in network.by_id.items()]
    owners = [agent for agent in agents.values() if isinstance(agent, Owner)]
    return amend(network, nodes=nodes, owners=owners, **settings)


def holders(network: Network) -> str:
    """What a message calls those who have addresses and keys."""
    return "owners" if network.has_owners else "nodes"


def host_name(node: str) -> str:
    """The id's `stem`. One that is too long is cut, and ends in the hash that tells it from all others."""
    name = stem(node)
    return name if len(name) <= LONGEST_NAME else tagged(name, digest(node))


def tagged(name: str, tag: bytes) -> str:
    """As much of the name as fits in front of the tag."""
    ending = f"--{tag.hex()}"
    return name.partition("--")[0][: LONGEST_NAME - len(ending)].rstrip("-") + ending


def _machines(network: Network) -> dict[str, str]:
    addresses = {name: parse_address(each.address) for name, each in network.agents.items() if each.address}
    machines = {name: address.host.removesuffix(".") for name, address in addresses.items() if not address.ip}
    if homeless := [name for name in network.agents if name not in machines]:
        raise InputError(
            Option("pin"),
            f": these {holders(network)} have no address with a machine's name: {listed(homeless)}; "
            "add them with wblaunch convert --hosts",
        )
    return machines
