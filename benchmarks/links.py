"""What one-way links and bursts cost, in simulation. Each benchmark yields a header and then its rows."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.tables import Rows
from evidence.live_simulator import LiveSimulation
from wbagent.model.algorithms import TRAITS
from wbagent.model.inputs import inputs_by_node
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing
from wblaunch import balance
from wblaunch.formats import read_network
from wblaunch.networks.generate import generate
from wbnetem import Faults

_COMMUNICATIONS = ("both-ways", "along-edges")
_SEEDS = 11
_SMALL = 100
"""A network of more nodes gets one seed."""


def _median_verdict_rounds(networks: Sequence[Network], **settings: Any) -> str:
    """Each network has its place as the seed."""
    runs = (
        balance(each, simulate=True, seed=seed, timeout_s=0, **settings) for seed, each in enumerate(networks)
    )
    return f"{median(run.result.verdict_rounds or math.inf for run in runs):,}"


def one_way(files: Sequence[Path]) -> Rows:
    yield "network", "longest route", "drop", "both ways", "along the edges"
    for path in files:
        network = read_network(path).network
        longest = network.model_copy(update={"communication": "along-edges"}).extent.longest
        for drop in (0, 0.3, 0.8):
            copies = [network] * (_SEEDS if drop and len(network.by_id) <= _SMALL else 1)
            rounds = (
                _median_verdict_rounds(copies, drop=drop, communication=each) for each in _COMMUNICATIONS
            )
            yield path.stem, str(longest), str(drop), *rounds


def algorithms() -> Rows:
    losses = {"no loss": {}, "30% loss": {"drop": 0.3}, "in bursts of 5": {"drop": 0.3, "burst": 5}}
    yield "algorithm", *(f"{ways}, {loss}" for ways in _COMMUNICATIONS for loss in losses)
    networks = [generate("random", 20, seed=seed, upper_bounds=False) for seed in range(_SEEDS)]
    for name in TRAITS:
        settings = [{"communication": ways, **loss} for ways in _COMMUNICATIONS for loss in losses.values()]
        yield f"`{name}`", *(_median_verdict_rounds(networks, algorithm=name, **each) for each in settings)


def absences() -> Rows:
    """On 100 pairs of idle nodes, whose links carry only heartbeats. Every absence is false."""
    yield "bursts of 5 at 30% loss", "`--silence`", "hours", "false absences an hour"
    edges = [{"from": f"a{number}", "to": f"b{number}", "lower": 0} for number in range(100)]
    network, faults = Network.model_validate({"edges": edges}), Faults(drop=0.3, burst=5)
    for is_declared, silence_s, hours in ((True, 5, 3), (False, 5, 0.1), (False, 20, 1), (False, 40, 3)):
        timing = Timing.of(network.model_copy(update={"faults": faults}) if is_declared else network)
        simulation = LiveSimulation(inputs_by_node(network).values(), timing, faults, silence_s * 10**6)
        detectors = [each for member in simulation.members.values() for each in member.neighbours.values()]
        while simulation.now_us < hours * 3600 * 10**6:
            simulation.step()
        rate = sum(each.timeouts for each in detectors) / hours
        yield "in `faults`" if is_declared else "not declared", f"{silence_s} s", f"{hours:g}", f"{rate:,.1f}"
