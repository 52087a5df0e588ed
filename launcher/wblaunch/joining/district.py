"""Makes an owner's district of what its table states, and of its config."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option, listed
from wbagent.files.liveconfig import LiveConfig, LiveNetwork
from wbagent.files.netfile import amend
from wbagent.model.algorithms import DEFAULT
from wbagent.model.inputs import DistrictInputs, OwnTable, Unit
from wbagent.model.needed_resolution import needed_resolution, whole_flow_warnings
from wbagent.model.network import Edge, Network
from wbagent.model.nodefile import NodeFile, require_both_ways
from wbagent.model.similar_ids import near_miss
from wbfields import is_blank
from wblaunch.formats import Stated, assemble
from wblaunch.formats.assembly.resolution import ChosenResolution
from wblaunch.formats.schema.units import unit_key
from wblaunch.formats.values.stated import Item, is_zero
from wblaunch.networks.ends import dead_ends
from wbnetem import Faults

_SETTINGS = ("fit", "any_solution", "gap", "resolution")
"""Those of the config that take the place of the table's, as options do."""


class Edition(NamedTuple):
    """What the two files hold at one time."""

    config: LiveConfig
    network: Network
    """The table alone. Its neighbours are open nodes."""


class _Table(LiveNetwork):
    def _check_minimum(self) -> None:
        """A neighbour's rows may bound what these do not, so it is for the agents to find out."""


def edition_of(stated: Stated, file: NodeFile, source: str) -> Edition:
    """`source` names the config. Raises `InputError`."""
    settings = {key: getattr(file, key) for key in _SETTINGS if key in file.model_fields_set}
    options = replace(stated.options, resolution=settings.pop("resolution", None))
    stated = replace(stated, options=options, neighbours=frozenset(file.neighbours))
    _check_rows(stated)
    network, notes = assemble(stated, partial(amend, algorithm=DEFAULT, **settings), _Table)
    _check_table(network, notes, stated.source, source)
    require_both_ways(network, stated.source)
    inputs = DistrictInputs.of(network, file.id, stated.neighbours, _own_table(stated, network))
    file = file.model_copy(update={key: getattr(network, key) for key in _SETTINGS})
    notes += _doubts(network, stated.neighbours)
    return Edition(LiveConfig(file, inputs, source, tuple(notes), table=stated.source), network)


def _check_rows(stated: Stated) -> None:
    for part in stated.parts.values():
        for number, edge in enumerate(part.items("edges")):
            if stated.neighbours.issuperset(map(str, (edge.get("from"), edge.get("to")))):
                cause = f"both {edge['from']} and {edge['to']} are neighbours, so this edge is not ours"
                raise InputError(
                    f"{part.locate(('edges', number))}: {cause}; one end must be in our district"
                )
        for number, node in enumerate(part.items("nodes")):
            if (name := str(node.get("id"))) in stated.neighbours and not is_zero(node, "supply"):
                cause = f"{name} is a neighbour, and stands for that whole owner, so it has no supply here"
                raise InputError(f"{part.locate(('nodes', number))}: {cause}")
    if opened := sorted(stated.neighbours.intersection(stated.options.open)):
        raise InputError(Option("open"), f": {opened[0]} is a neighbour, whose own table says what is open")


def _check_table(network: Network, notes: list[str], table: str, config: str) -> None:
    if network.has_owners or network.part:
        raise InputError(
            f"{table}: this has owners or was split, so it is no owner's own table; wbagent runs it"
        )
    if any(isinstance(note, ChosenResolution) for note in notes) or whole_flow_warnings(network):
        finer = network.resolution if network.resolution < 1 else needed_resolution(network)
        raise InputError(
            f"{table}: its figures have decimals, but all owners need the same resolution, so one table ",
            "cannot choose it; agree on one, and give it with ",
            Option("resolution", finer),
            f", or as the key resolution in {config}",
        )


def _own_table(stated: Stated, network: Network) -> OwnTable:
    [part] = stated.parts.values()
    rows = part.items("edges")
    borders = [
        at
        for at, edge in enumerate(network.edges)
        if not stated.neighbours.isdisjoint((edge.tail, edge.head))
    ]
    text, place = stated.units.first or ("", "")
    return OwnTable(
        stated.source,
        {at: part.locate(("edges", at)) for at in borders},
        frozenset(at for at in borders if _lacks_lower(rows[at], network.edges[at])),
        Unit(text, text and unit_key(text), place),
    )


def _lacks_lower(row: Item, edge: Edge) -> bool:
    """A count that is exact has become both bounds, and those are no default."""
    is_exact = not is_blank("count", row.get("count")) and edge.count is None and edge.lower == edge.upper
    return is_blank("lower", row.get("lower")) and not is_exact


def closed_ends(network: Network, neighbours: Collection[str]) -> Iterator[str]:
    """Asks about the nodes that nothing can pass. A border may run either way, unless it is the only edge."""
    pairs = [(edge.tail, edge.head) for edge in network.edges]
    degrees = Counter(chain(*pairs))
    at_borders = {end for pair in pairs if pair[0] in neighbours or pair[1] in neighbours for end in pair}
    if ends := [name for name in dead_ends(network) if name not in at_borders or degrees[name] == 1]:
        has_opened = any(node.open and node.id not in neighbours for node in network.nodes)
        option = Option("open") if has_opened else Option("open_ends")
        yield Message(f"Does flow enter or leave the network at {listed(ends)}? If so, add ", option, ".")


def _doubts(network: Network, neighbours: frozenset[str]) -> Iterator[str]:
    yield from closed_ends(network, neighbours)
    for name in sorted(neighbours - network.by_id.keys()):
        yield f"no row runs to or from the neighbour {name}{near_miss(name, network.by_id)}"
    if network.faults != Faults() or any(node.address or node.key for node in network.nodes):
        yield "its faults, addresses and keys are not used: those of the config are"
