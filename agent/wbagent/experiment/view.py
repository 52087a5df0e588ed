"""An experiment's network and plan, and all that one node is told of it."""

from collections.abc import Mapping
from typing import NamedTuple

from wbagent.errors import InputError
from wbagent.model.network import HALF_ROUND_MS, Network
from wbagent.model.view import LocalEdge, local_views
from wbagent.program import Program
from wbagent.routing.paths import successors
from wbagent.user_code import CodeName
from wbnetem import Faults


class ProgramName(CodeName):
    base, noun = Program, "program"


class ProgramNetwork(Network):
    """Nothing is relayed here, and nothing need balance, so the checks that those call for are waived."""

    def _check_routes(self) -> None:
        pass

    def _check_supplies(self) -> None:
        pass

    def _check_goal(self) -> None:
        pass

    @property
    def round_length_ms(self) -> float:
        return self.round_ms or 2.0 * HALF_ROUND_MS


class Plan(NamedTuple):
    """What all agents of an experiment are to do."""

    program: ProgramName
    rounds: int
    network: str = ""
    """For agents that each read a file of their own: its fingerprint, and whether it has values."""
    empty_rounds: int = 0
    """0 for agents that all listen before any starts."""
    silence_s: float = 30.0


class ProgramView(NamedTuple):
    id: str
    supply: int
    value: int | float
    edges: tuple[LocalEdge, ...]
    receivers: list[str]
    senders: list[str]
    faults: Faults
    round_ms: float


def require_no_owners(network: Network, source: str) -> None:
    if network.has_owners:
        cause = "a program has an agent at each node, but this network has owners"
        raise InputError(f"{source}: {cause}; give one without them")


def program_views(network: Network, places: Mapping[str, int]) -> dict[str, ProgramView]:
    """For these nodes, each with its place in the whole network."""
    receivers, senders = successors(network.links), successors(link[::-1] for link in network.links)
    views = {}
    for name, view in local_views(network, places).items():
        value = places[name] if (stated := network.by_id[name].value) is None else stated
        views[name] = ProgramView(
            name,
            view.supply,
            int(value) if value == int(value) else float(value),
            view.edges,
            receivers.get(name, []),
            senders.get(name, []),
            network.faults,
            network.round_length_ms,
        )
    return views


def places_in(network: Network) -> dict[str, int]:
    return {name: place for place, name in enumerate(network.by_id, 1)}
