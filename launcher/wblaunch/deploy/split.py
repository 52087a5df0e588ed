"""Cuts a network into one file for each node, which holds that node's local view and no more."""

from pathlib import Path

from wbagent.errors import InputError, listed
from wbagent.files.names import stem
from wbagent.files.writing import dump_network
from wbagent.keys.identity import Identity, load_identity
from wbagent.model.network import Network, Node
from wbagent.model.parts import Local
from wbagent.model.view import LocalView, local_views
from wbagent.store import disk
from wbagent.store.fingerprints import fingerprint
from wblaunch.deploy.bundle import make_private
from wblaunch.deploy.keyring import PRIVATE
from wblaunch.deploy.plan import with_nodes
from wblaunch.deploy.rule_copy import copy_of_rule
from wblaunch.runs.files import write_files


def write_split(network: Network, out: Path, own_keys: bool, force: bool) -> list[str]:
    """Writes the files, and returns the command that starts the first node.

    With `own_keys`, or if the folder has such keys already, each node that lists no key gets one.
    """
    paths = {name: out / PRIVATE / f"{stem(name)}.key" for name in network.by_id}
    identities: dict[str, Identity] = {}
    if own_keys or any(path.exists() for path in paths.values()):
        identities = {
            name: load_identity(path) if path.exists() else Identity.generate()
            for name, path in paths.items()
            if name not in network.public_keys
        }
        network = with_nodes(network, "key", {name: each.public for name, each in identities.items()})
    files = {out / name: text for name, text in split(network).items()}
    if rule := copy_of_rule(network):
        files |= {out / place: text for place, text in rule.files.items()}
    write_files(files, force)
    if identities:
        make_private(out)
    for name, identity in identities.items():
        if not paths[name].exists():
            disk.create(paths[name], identity.file_content(), mode=0o600)

    first = next(iter(network.by_id))
    identity_file = str(paths[first]) if first in identities else "FILE"
    options = ["--identity", identity_file] if first in network.public_keys else []
    options += ["--algorithm", str(out / rule.argument)] if rule else []
    return ["wbagent", "--config", str(out / f"{stem(first)}.yaml"), *options]


def split(network: Network) -> dict[str, str]:
    """Each file's name and text."""
    if empty := list(network.empty_edges()):
        raise InputError(f"no agent could start: {listed(empty, separator='; ')}")
    if homeless := [name for name, node in network.by_id.items() if node.address is None]:
        raise InputError(
            f"these nodes have no address: {listed(homeless)}; add them with wblaunch convert --hosts"
        )
    whole = fingerprint(network)
    return {
        f"{stem(name)}.yaml": dump_network(_local_network(network, view, whole))
        for name, view in local_views(network, network.by_id).items()
    }


def _local_network(network: Network, view: LocalView, whole: str) -> Network:
    numbers = tuple(edge.number for edge in view.edges)
    peers = (network.by_id[peer] for peer in view.neighbours)
    neighbours = (Node(id=peer.id, address=peer.address, key=peer.key) for peer in peers)
    faults = network.faults
    return Network(
        algorithm=network.algorithm,
        # The default round depends on delays elsewhere, which this file will not show.
        round_ms=network.round_length_ms if faults.links else network.round_ms,
        fit=network.fit,
        any_solution=network.any_solution,
        gap=network.gap,
        resolution=network.resolution,
        nodes=(network.by_id[view.id], *neighbours),
        edges=tuple(network.edges[number] for number in numbers),
        faults=faults.felt_by(view.id, view.neighbours),
        local=Local(
            id=view.id,
            **view.tree._asdict(),
            edge_numbers=numbers,
            network=whole,
            staged=network.needs_stages,
        ),
    )
