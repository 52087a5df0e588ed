"""Agents against the central optimum. `--scenarios 5000` runs the long version."""

import random

import pytest

from evidence.scenarios import priced_scenario
from support.networks import config
from support.priced import counted_ring, first_stage_rounds, priced
from wbagent.files.netfile import amend
from wblaunch import balance
from wblaunch.records.logs import agent_results
from wblaunch.verify.check import check

pytestmark = [pytest.mark.timeout(7200), pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture
def seeds(request):
    """Each of the three kinds gets a third of them."""
    return range(-(-request.config.getoption("scenarios") // 3))


def simulated(net, **options):
    return balance(net, simulate=True, timeout_s=None, **options)


def worth(net, result):
    """The outcome and the shortfalls; for an optimum, its exact cost and then how far loose edges strayed."""
    cuts = [cut and cut.shortfall for cut in (result.cut, result.deficit_cut)]
    if not result.optimal:
        return result.outcome, cuts
    pairs = [
        (edge, edge.cost_function(net.fit).rounded(), flow.flow)
        for edge, flow in zip(net.edges, result.flows, strict=True)
    ]
    strayed = sum(abs(flow - edge.start) for edge, cost_function, flow in pairs if not cost_function.squares)
    has_squares = any(cost_function.squares for _, cost_function, _ in pairs)
    is_one_piece = len({tree.root for tree in net.forest.values()}) == 1
    return sum(
        cost_function.of(flow) for _, cost_function, flow in pairs
    ), is_one_piece and not has_squares and strayed


@pytest.mark.slow
@pytest.mark.parametrize("crashes", [False, True])
def test_agents_reach_the_central_optimum_or_its_cuts(seeds, crashes):
    for seed in seeds:
        net = priced_scenario(2 * seed + crashes, crashes)
        assert worth(net, simulated(net).result) == worth(net, check(net)), (seed, crashes)


@pytest.mark.slow
def test_lost_state_leaves_no_agent_with_a_wrong_verdict(seeds):
    decided = 0
    for seed in seeds:
        net = priced_scenario(-1 - seed, crashes=True, lose_state=True)
        run, right = simulated(net), check(net)
        assert "survive checking" not in (run.result.reason or ""), seed
        agents = agent_results(run.logs).values()
        if all(agent.outcome != "undecided" for agent in agents):
            decided += 1
            assert worth(net, run.result) == worth(net, right), seed
    print(f"{len(seeds) - decided} of {len(seeds)} runs with lost state were undecided")
    assert decided > 0.8 * len(seeds)


def flows(net, **options):
    return [flow.flow for flow in simulated(net, **options).flows]


def test_a_cycle_that_costs_nothing_carries_only_what_is_asked_of_it():
    free = {"lower": 0}
    net = priced(
        ("a", "b", free),
        ("b", "a", free),
        ("b", "c", {"lower": 0, "cost": 7}),
        ("c", "b", {"lower": 0, "cost": -7}),
        ("c", "a", {"lower": 0, "upper": 5, "cost": -8}),
    )
    assert flows(net) == [5, 0, 5, 0, 5]


def test_a_start_that_is_far_from_the_counts_is_no_obstacle():
    far = {"lower": -(10**15), "initial": -(10**15)}
    ring = [(tail, head, far | {"count": count}) for tail, head, count in ("ab7", "bc8", "ca9")]
    assert flows(priced(*ring), max_rounds=1000) == [8, 8, 8]


def test_open_nodes_can_fail_in_both_ways_at_once():
    net = priced(
        ("out", "a", {"lower": 9}),
        ("a", "out", {"upper": 5}),
        ("out", "b", {"upper": 2}),
        ("b", "out", {"lower": 3}),
        opened=["out"],
    )
    result = simulated(net).result
    assert (result.cut.nodes, result.cut.shortfall) == (["a"], 4)
    assert (result.deficit_cut.nodes, result.deficit_cut.shortfall) == (["b"], 1)


def test_agents_that_cannot_see_a_negative_cycle_name_it_and_end():
    net = priced(
        ("a", "b", {"cost": -3}), ("b", "c", {"cost": 1}), ("c", "a", {"cost": 1}), any_solution=True
    )
    run = simulated(net.model_copy(update={"any_solution": False}), max_rounds=5000)  # past the file's check
    assert run.result.optimal is not True
    assert all("no minimum" in agent.reason for agent in agent_results(run.logs).values())


def with_counts():
    net = config("paper-drops", algorithm="gradient", faults={"drop": 0})
    return amend(
        net, edges=[edge.model_copy(update={"count": 3 * at % 17}) for at, edge in enumerate(net.edges)]
    )


def test_a_gap_ends_the_run_sooner_and_is_honest():
    net = with_counts()
    best, near = simulated(net).result, simulated(net, gap=0.05).result
    assert (best.optimal, near.optimal) == (True, False)
    assert near.verdict_rounds < best.verdict_rounds
    assert near.bound <= best.cost <= near.cost
    assert near.gap <= 0.05


def test_a_run_that_is_cut_short_gives_its_last_stage():
    net = with_counts()
    whole = simulated(net)
    best, result = whole.result, simulated(net, max_rounds=first_stage_rounds(whole)).result
    assert (result.outcome, result.optimal, result.unbalanced) == ("balanced", False, {})
    assert result.bound <= best.cost <= result.cost
    assert result.warnings


def test_any_solution_needs_no_stages():
    run = simulated(counted_ring(any_solution=True))
    assert {agent.version for agent in agent_results(run.logs).values()} == {1}
    assert (run.outcome, run.result.optimal) == ("balanced", False)


@pytest.mark.parametrize("meters", [60, pytest.param(200, marks=pytest.mark.slow)])
def test_a_pipeline_takes_at_most_12_rounds_a_meter(meters):
    dice = random.Random(meters)
    counts = [(n, n + 1, {"count": round(dice.gauss(1000, 10)), "sigma": 10}) for n in range(meters)]
    net = priced(*counts, opened=(0, meters))
    result = simulated(net).result
    assert result.optimal and result.cost == pytest.approx(check(net).cost)
    assert result.verdict_rounds <= 12 * meters
