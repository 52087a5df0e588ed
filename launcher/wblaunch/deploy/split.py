"""Cuts a network into one file for each agent, which holds that agent's part and no more."""

from pathlib import Path

from wbagent.errors import InputError, listed
from wbagent.experiment.view import places_in
from wbagent.files.names import stem
from wbagent.files.writing import dump_network
from wbagent.keys.identity import Identity, load_identity
from wbagent.migrations.network_files import with_place
from wbagent.model.network import Network
from wbagent.store import disk
from wblaunch.deploy.bundle import make_private
from wblaunch.deploy.keyring import PRIVATE
from wblaunch.deploy.parts import split_files
from wblaunch.deploy.plan import holders, with_agents
from wblaunch.deploy.rule_copy import copy_of_rule
from wblaunch.runs.files import write_files


def write_split(network: Network, out: Path, own_keys: bool, force: bool) -> list[str]:
    """Writes the files, and returns the command that starts the first agent.

    With `own_keys`, or if the folder has such keys already, each agent that lists no key gets one.
    """
    paths = {name: out / PRIVATE / f"{stem(name)}.key" for name in network.agents}
    identities: dict[str, Identity] = {}
    if own_keys or any(path.exists() for path in paths.values()):
        identities = {
            name: load_identity(path) if path.exists() else Identity.generate()
            for name, path in paths.items()
            if name not in network.public_keys
        }
        network = with_agents(network, "key", {name: each.public for name, each in identities.items()})
    files = {out / name: text for name, text in split(network).items()}
    if rule := copy_of_rule(network):
        files |= {out / place: text for place, text in rule.files.items()}
    write_files(files, force)
    if identities:
        make_private(out)
    for name, identity in identities.items():
        if not paths[name].exists():
            disk.create(paths[name], identity.file_content(), mode=0o600)

    first = next(iter(network.agents))
    identity_file = str(paths[first]) if first in identities else "FILE"
    options = ["--identity", identity_file] if first in network.public_keys else []
    options += ["--algorithm", str(out / rule.argument)] if rule else []
    return ["wbagent", "--config", str(out / f"{stem(first)}.yaml"), *options]


def split(network: Network) -> dict[str, str]:
    """Each file's name and text."""
    if empty := list(network.empty_edges()):
        raise InputError(f"no agent could start: {listed(empty, separator='; ')}")
    if homeless := [name for name, agent in network.agents.items() if agent.address is None]:
        raise InputError(
            f"these {holders(network)} have no address: {listed(homeless)}; "
            "add them with wblaunch convert --hosts"
        )
    texts = {name: dump_network(file) for name, file in split_files(network).items()}
    if not network.has_owners and all(node.value is None for node in network.nodes):
        texts = {name: with_place(texts[name], place) for name, place in places_in(network).items()}
    return {f"{stem(name)}.yaml": text for name, text in texts.items()}
