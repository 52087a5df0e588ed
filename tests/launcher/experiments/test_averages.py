"""The two built-in programs."""

import math
from fractions import Fraction
from random import Random

import pytest

from support.networks import network
from wbagent import InputError
from wbagent.files.netfile import amend
from wbagent.programs import BUILT_IN
from wblaunch import run_experiment
from wblaunch.networks.generate import generate

FAULTS = {"drop": 0.3, "delay_ms": (0, 30), "duplicate": 0.2, "communication": "along-edges"}


def valued(seed, most_nodes=12):
    random = Random(seed)
    net = generate("random", count := random.randint(5, most_nodes), 2 * count, seed)
    values = {name: random.randint(-100, 100) for name in net.by_id}
    nodes = [{"id": name, "value": value} for name, value in values.items()]
    return amend(net, nodes=nodes), Fraction(sum(values.values()), len(values))


def assert_averaged(name, done, mean):
    estimates = [row["estimate"] for row in done.trace if row["round"] > done.rounds - 10]
    assert len(estimates) == 10 * len(done.network.by_id)
    if name == "ratio-consensus":
        assert estimates == pytest.approx([mean] * len(estimates), abs=1e-6)
    else:
        assert set(estimates) <= {math.floor(mean), math.ceil(mean)}


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 50), marks=pytest.mark.slow)])
def test_the_average_is_reached_along_the_edges_through_loss_delay_and_duplicates(name, seeds):
    for seed in seeds:
        net, mean = valued(seed)
        assert_averaged(name, run_experiment(net, name, rounds=800, seed=seed, **FAULTS), mean)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
def test_the_average_is_reached_over_udp(name):
    net, mean = valued(0)
    assert_averaged(name, run_experiment(net, name, rounds=800, udp=True, round_ms=4, **FAULTS), mean)


@pytest.mark.parametrize("name", BUILT_IN)
def test_mass_is_conserved_exactly_counting_what_is_on_its_way(name):
    nodes, totals, on_the_way = {}, set(), []

    class Watched(BUILT_IN[name]):
        def start(self):
            nodes[self.id] = self
            super().start()

        def step(self, inbox):
            super().step(inbox)
            links = [
                [
                    given - taken
                    for given, taken in zip(sums, nodes[to].taken.get(node.id, (0, 0)), strict=True)
                ]
                for node in nodes.values()
                for to, sums in node.given.items()
            ]
            masses = [*links, *((node.y, node.z) for node in nodes.values())]
            totals.add(tuple(map(sum, zip(*masses, strict=True))))
            on_the_way.append(sum(z for _, z in links))

    net, mean = valued(1)
    run_experiment(net, Watched, rounds=60, **FAULTS | {"drop": 0.6})
    assert [Fraction(y, z) for y, z in totals] == [mean]
    assert min(on_the_way) > 0


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_largest_values_survive_a_long_silence(name):
    nodes = [{"id": "a", "value": 10**15}, {"id": "b", "value": 10**15 - 8}]
    net = network(("a", "b"), nodes=nodes, faults={"partitions": [{"from": ["a"], "for_ms": 12_000}]})
    done = run_experiment(net, name, rounds=1300)
    assert all(10**15 - 8 <= row["estimate"] <= 10**15 for row in done.trace)
    assert {row["estimate"] for row in done.trace[-2:]} == {10**15 - 4}


def test_only_the_ratio_takes_values_that_are_not_whole():
    net = network(("a", "b"), nodes=[{"id": "a", "value": 1}, {"id": "b", "value": 0.5}])
    assert run_experiment(net, "ratio-consensus", rounds=1).trace[0]["estimate"] == 0.75
    with pytest.raises(InputError, match=r"at node b in round 0: .* needs whole values, not 0.5$"):
        run_experiment(net, "quantized-average", rounds=1)
