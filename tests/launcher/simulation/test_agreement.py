"""Agents against max-flow, on awkward networks under faults. `--scenarios 5000` runs the long version."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evidence.scenarios import scenario
from wbagent import Network
from wbagent.model.algorithms import NATIVE
from wblaunch import balance
from wblaunch.progress.balances import ABANDONED
from wblaunch.records.logs import agent_results
from wblaunch.runner import misgivings
from wblaunch.simulation.simulator import Simulation
from wblaunch.verify.check import check
from wblaunch.verify.judge import judge

pytestmark = pytest.mark.timeout(3600)


@pytest.fixture
def seeds(request):
    return range(request.config.getoption("scenarios"))


def verdict(result):
    return result.outcome, result.cut and result.cut.shortfall


def simulated(net):
    return balance(net, simulate=True, timeout_s=100)


def any_algorithm(seed):
    return Random(seed).choice(["gradient", *NATIVE])


def test_gradient_agrees_on_outcome_and_shortfall(seeds):
    outcomes = set()
    for seed in seeds:
        net = scenario(seed)
        result = simulated(net).result
        assert (*verdict(result), result.decided_by) == (*verdict(check(net)), "agents"), seed
        outcomes.add(result.outcome)
    assert outcomes == {"balanced", "infeasible"}


def test_crashes_that_keep_state_and_partitions_change_no_verdict(seeds):
    for seed in seeds:
        net = scenario(seed, any_algorithm(seed), crashes=True)
        assert verdict(simulated(net).result) == verdict(check(net)), seed


def test_lost_state_leaves_no_agent_with_a_wrong_verdict(seeds):
    decided = 0
    for seed in seeds:
        net = scenario(seed, any_algorithm(seed), crashes=True, lose_state=True)
        run, right = simulated(net), check(net)
        if run.outcome == "undecided":
            assert run.result.reason.startswith(ABANDONED.reason), seed
        else:
            decided += 1
            assert verdict(run.result) == verdict(right), seed
        # The judge would hide a wrong agent behind `undecided`, so each is checked by itself.
        for name, agent in agent_results(run.logs).items():
            part = {other for other, tree in net.forest.items() if tree.root == net.forest[name].root}
            shortfall = sum(max(0, off) for other, off in right.unbalanced.items() if other in part)
            assert agent.outcome == "undecided" or (agent.shortfall or 0) == shortfall, (seed, name)
    print(f"{len(seeds) - decided} of {len(seeds)} runs with lost state were undecided")
    assert decided > 0.8 * len(seeds)


@st.composite
def faulty_networks(draw):
    node = st.integers(0, 5)
    edges = []
    for tail, head in draw(st.lists(st.tuples(node, node), min_size=1, max_size=12)):
        lower = draw(st.integers(-3, 6))
        upper = draw(st.none() | st.integers(lower, lower + 12))
        edges.append({"from": tail, "to": head, "lower": lower, "upper": upper})
    faults = {
        "drop": draw(st.sampled_from([0, 0.3, 0.7])),
        "duplicate": draw(st.sampled_from([0, 0.5])),
        "delay_ms": sorted(draw(st.tuples(st.integers(0, 40), st.integers(0, 40)))),
        "seed": draw(st.integers(0, 1000)),
        "partitions": [
            {"from": edges[0]["from"], "at_ms": draw(st.integers(0, 99)), "for_ms": draw(st.integers(0, 99))}
        ],
    }
    settings = {"algorithm": draw(st.sampled_from(NATIVE)), "round_ms": draw(st.sampled_from([None, 30]))}
    return Network.model_validate({"edges": edges, "faults": faults, **settings})


@settings(max_examples=150)
@given(faulty_networks())
def test_every_step_keeps_the_bounds_and_perceived_at_most_true(net):
    simulation, right = Simulation(net), check(net)
    can_end = net.algorithm == "gradient" or right.outcome == "balanced"
    must_end = can_end and not any(misgivings(net))
    while not simulation.is_over and simulation.round < (50_000 if must_end else 60):
        for half in (simulation.arrive, simulation.act):
            half()
            views = {name: host.core.flows() for name, host in simulation.hosts.items()}
            for number, edge in enumerate(net.edges):
                true, perceived = views[edge.tail][number], views[edge.head][number]
                assert edge.allows(true) and edge.allows(perceived) and perceived <= true
    allowed = [verdict(right)] * can_end + [("undecided", None)] * (not must_end)
    assert verdict(judge(net, simulation.logs, "simulate")) in allowed
