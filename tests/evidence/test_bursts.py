"""Patience under bursts and outages: the failure detector's, and that of a node that is about to leave."""

import pytest

from evidence.live_simulator import LiveSimulation, Stop
from support.networks import config, network
from wbagent.model.inputs import inputs_by_node
from wbagent.protocol.links.timing import Timing
from wblaunch import balance
from wbnetem import Faults

PAIR = network(("a", "b", 1, 9), ("b", "a", 4, 6), round_ms=100)


def live(is_declared, seed=0):
    faults = Faults(drop=0.3, burst=5, seed=seed)
    timing = Timing.of(PAIR.model_copy(update={"faults": faults}) if is_declared else PAIR)
    return LiveSimulation(inputs_by_node(PAIR).values(), timing, faults, 5_000_000)


@pytest.mark.parametrize("is_declared", [True, False])
def test_declared_bursts_cause_no_absence_where_others_do(is_declared):
    simulation = live(is_declared)
    simulation.play({12_000: []})
    timeouts = sum(
        each.timeouts for member in simulation.members.values() for each in member.neighbours.values()
    )
    assert (timeouts == 0) == is_declared


def test_a_farewell_gets_through_bursts():
    for seed in range(40):
        simulation = live(True, seed)
        simulation.settle(5000)
        simulation.play({0: [Stop("b", says_farewell=True)], 3: []})
        assert simulation.members["a"].neighbours["b"].has_left


@pytest.mark.filterwarnings("ignore:agents stay")
@pytest.mark.parametrize("communication", ["both-ways", "along-edges"])
@pytest.mark.parametrize("faults", [{"drop": 0.3, "burst": 12}, {"outages": {"up_ms": 600, "down_ms": 400}}])
def test_nobody_leaves_so_soon_that_another_waits_out_its_time(faults, communication):
    for seed in range(4):
        net = config("example", faults=faults | {"seed": seed}, communication=communication)
        logs = balance(net, simulate=True).logs.values()
        verdict_s = min(entry["time"] for log in logs for entry in log if entry["event"] == "verdict")
        assert max(log[-1]["time"] for log in logs) - verdict_s < Timing.of(net).linger_us / 1e6
