"""The statements of Rikos and Hadjicostis, each checked at every step of the cores that real agents run."""

from functools import cache
from itertools import combinations, cycle, pairwise
from random import Random
from typing import NamedTuple

import pytest

from evidence.scenarios import awkward_network
from support.networks import config
from wbagent import Network
from wblaunch import balance
from wblaunch.networks.generate import generate
from wblaunch.simulation.simulator import Simulation
from wblaunch.verify import audit
from wblaunch.verify.check import check


class Step(NamedTuple):
    flows: list
    true: dict
    perceived: dict


@cache
def trajectories(experiment):
    runs = []
    for seed in range(3):
        net = config(experiment, faults={"seed": seed})
        simulation, steps = Simulation(net), []
        while simulation.rounds is None:
            simulation.arrive()
            cores = {name: host.core for name, host in simulation.hosts.items()}
            views = {name: core.flows() for name, core in cores.items()}
            flows = [views[edge.tail][number] for number, edge in enumerate(net.edges)]
            if net.algorithm == "flow-change" or simulation.tick % 2 == 0:
                perceived = {name: core.ledger.balance for name, core in cores.items()}
                steps.append(Step(flows, audit.balances(net, flows), perceived))
            simulation.act()
            assert simulation.round < 5000
        runs.append((net, steps))
    return runs


def changes(experiment):
    return [pair for _, steps in trajectories(experiment) for pair in pairwise(steps)]


def imbalance(balances):
    return sum(map(abs, balances.values()))


def deficit(balances):
    return -sum(min(0, each) for each in balances.values())


def in_deficit(balances):
    return {name for name, each in balances.items() if each < 0}


def test_theorem_1_a_solution_exists_exactly_when_no_set_has_a_shortfall():
    outcomes = set()
    for seed in range(150):
        net = Network.model_validate(awkward_network(Random(seed)))
        if len(net.by_id) <= 7:
            sets = (nodes for size in range(len(net.by_id) + 1) for nodes in combinations(net.by_id, size))
            worst = max(audit.shortfall(net, nodes) or 0 for nodes in sets)
            result = check(net)
            assert (result.cut.shortfall if result.cut else 0) == worst, seed
            outcomes.add(result.outcome)
    assert outcomes == {"balanced", "infeasible"}


def test_proposition_1_a_sets_balance_is_its_net_inflow_and_imbalance_is_twice_the_deficit():
    net, steps = trajectories("paper-delays")[0]
    inside = set(list(net.by_id)[::3])
    for step in steps:
        crossing = (
            flow * ((e.head in inside) - (e.tail in inside))
            for e, flow in zip(net.edges, step.flows, strict=True)
        )
        assert sum(step.true[name] for name in inside) == sum(crossing)
        assert imbalance(step.true) == 2 * deficit(step.true)


def test_proposition_2_no_node_falls_into_deficit_under_algorithm_1():
    for before, after in changes("paper-delays"):
        assert in_deficit(after.true) <= in_deficit(before.true)
        assert in_deficit(after.perceived) <= in_deficit(before.perceived)


def test_proposition_3_total_imbalance_never_rises_under_algorithm_1():
    for before, after in changes("paper-delays"):
        assert imbalance(after.true) <= imbalance(before.true)


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["paper-delays", "paper-drops"])
def test_propositions_4_and_7_both_algorithms_balance_within_bounds(experiment):
    for net, steps in trajectories(experiment):
        assert imbalance(steps[0].true) > 0 == imbalance(steps[-1].true)
        assert not any(breach for step in steps for breach in audit.breaches(net, step.flows))


def test_propositions_5_and_6_hold_for_perceived_balances_under_algorithm_2():
    for before, after in changes("paper-drops"):
        assert in_deficit(after.perceived) <= in_deficit(before.perceived)
        assert deficit(after.perceived) <= deficit(before.perceived)


def test_propositions_5_and_6_fail_for_true_balances_under_algorithm_2():
    assert any(in_deficit(after.true) - in_deficit(before.true) for before, after in changes("paper-drops"))
    assert any(imbalance(after.true) > imbalance(before.true) for before, after in changes("paper-drops"))


def unit_by_unit(net):
    """Algorithm 1 without delays, as the paper words it. Returns its rounds and flows."""
    flows = [edge.start for edge in net.edges]
    own = {name: [n for n, e in enumerate(net.edges) if name in (e.tail, e.head)] for name in net.by_id}
    turns = {name: cycle(numbers) for name, numbers in own.items()}
    rounds = 0
    while any((balances := audit.balances(net, flows)).values()):
        agreed = list(flows)
        for name, surplus in balances.items():
            wanted, refusals = list(agreed), 0
            while surplus > 0 and refusals < len(own[name]):
                number = next(turns[name])
                unit = 1 if net.edges[number].tail == name else -1
                refusals += 1
                if net.edges[number].allows(wanted[number] + unit):
                    wanted[number] += unit
                    flows[number] += unit
                    surplus, refusals = surplus - 1, 0
        rounds += 1
    return rounds, flows


@pytest.mark.parametrize("algorithm", ["flow-change", "desired-flow"])
def test_without_faults_both_algorithms_follow_the_paper_unit_for_unit(algorithm):
    nets = [config("paper-drops", faults={"drop": 0})]
    nets += [
        generate(shape, 9, seed=seed) for shape in ("random", "ring", "grid", "star") for seed in range(3)
    ]
    assert unit_by_unit(nets[0])[0] == 42
    for net in nets:
        run = balance(net, simulate=True, algorithm=algorithm)
        assert (run.result.rounds, [flow.flow for flow in run.flows]) == unit_by_unit(net)
