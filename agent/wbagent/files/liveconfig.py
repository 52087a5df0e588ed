"""What a live agent takes from its file, which is a node file, a whole network or a split file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from wbagent.errors import InputError
from wbagent.files.document import count_edges, parse_document
from wbagent.files.netfile import (
    Amendment,
    build,
    file_locator,
    is_node_file,
    own_agent,
    own_id,
    with_resolution,
)
from wbagent.files.text import read_text
from wbagent.model.inputs import DistrictInputs, Inputs, inputs_by_node
from wbagent.model.limits import careful_reading, refuse_too_many
from wbagent.model.needed_resolution import whole_flow_warnings
from wbagent.model.network import Network
from wbagent.model.nodefile import NodeFile, part_of
from wbfields import is_blank


@dataclass(frozen=True)
class LiveConfig:
    file: NodeFile
    inputs: Inputs
    """The file's, with each edge's number if it came from a network. Or else an owner's district."""
    source: str
    """Names it in messages."""
    notes: tuple[str, ...] = ()
    """What the file may not be expected to mean."""
    own_public_keys: tuple[str, ...] = ()
    """Those that a network lists for the node itself."""
    table: str | None = None
    """The name of an owner's own table, which the notes are then about."""


class LiveNetwork(Network):
    def _check_supplies(self) -> None:
        """Each node may have read another edition of the file, so it is for the agents to add them up."""


def load_live_config(
    path: str | PathLike[str],
    node: str | None = None,
    *,
    encoding: str | None = None,
    amend: Amendment = lambda same: same,
) -> LiveConfig:
    """`node` may be left out unless the file is a whole network. Raises `InputError`."""
    return parse_live_config(read_text(Path(path), encoding), Path(path), node, amend)


def parse_live_config(
    text: str, path: Path, node: str | None, amend: Amendment, resolution: str | None = None
) -> LiveConfig:
    with careful_reading(path):
        refuse_too_many(count_edges([text]), path)
        data = with_resolution(parse_document(text, path), resolution)
        if not isinstance(data, dict):
            raise InputError(f"{path}: not a node file or a network file, which have keys such as 'edges'")
        kind = NodeFile if is_node_file(data) else LiveNetwork
        stated: Any = build(kind, amend(data), file_locator(text, path))
    config = live_config(stated, str(path), node)
    if kind is NodeFile:
        require_neighbours(data, path)
    edges = data["edges"] if isinstance(data.get("edges"), list) else []
    notes = whole_flow_warnings(stated)
    has_counts = any(not is_blank("count", edge.get("count")) for edge in edges)
    if has_counts and any(is_blank("lower", edge.get("lower")) for edge in edges):
        notes.append("it has counts, so any lower bound that it leaves out is 0")
    return replace(config, notes=tuple(notes))


def require_neighbours(data: Mapping[str, object], path: object) -> None:
    """A node file may lack them because it is half written."""
    if not isinstance(data.get("neighbours"), dict):
        raise InputError(f"{path}: it lists no neighbours; if the node has none, write neighbours: {{}}")


def require_same_resolution(source: object, running: Decimal, new: Decimal) -> None:
    """The last flows, here and at every neighbour, are in steps of the one that is running."""
    if new != running:
        cause = f"the resolution cannot change from {running:f} to {new:f} while agents run"
        raise InputError(f"{source}: {cause}; restart them all to apply that")


def live_config(given: NodeFile | Network, source: str, node: str | None) -> LiveConfig:
    if isinstance(given, NodeFile):
        own_id(node, given.id, [given.id], source)
        return LiveConfig(given, given.inputs, source)
    name = own_agent(node, given, source)
    inputs = DistrictInputs.of(given, name) if given.has_owners else inputs_by_node(given)[name]
    try:
        file = part_of(given, inputs)
    except InputError as error:
        raise InputError(f"{source}: ", error.message) from None
    if not isinstance(inputs, DistrictInputs):
        inputs = replace(file.inputs, numbers=inputs.numbers)
    return LiveConfig(file, inputs, source, own_public_keys=given.agents[name].public_keys)
