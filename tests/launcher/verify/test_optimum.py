import random
from fractions import Fraction
from itertools import product

import networkx
import pytest

from support.networks import config
from support.priced import counted_ring, priced, random_network, rank, rounded_cost
from wbagent.files.netfile import amend
from wblaunch.verify import audit, or_tools, proof
from wblaunch.verify.check import check, check_flows, feasibility
from wblaunch.verify.stored import flaw_in
from wblaunch.wording import summary


@pytest.fixture(autouse=True, params=["ours", "fast"])
def solver(request, monkeypatch):
    """Every test runs with and without the extra."""
    if request.param == "fast":
        pytest.importorskip("ortools")
    else:
        monkeypatch.setattr(or_tools, "is_installed", lambda: False)


def flows_of(result):
    return [flow.flow for flow in result.flows]


def every_flow(net):
    return product(*(range(edge.low, edge.high + 1) for edge in net.edges))


SEEDS = [range(120), pytest.param(range(120, 3000), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS)
def test_it_equals_brute_force(seeds):
    kinds = set()
    for seed in seeds:
        result = check(net := random_network(seed, nodes=4, edges=5))
        imbalance = {flows: sum(map(abs, audit.unbalanced(net, flows).values())) for flows in every_flow(net)}
        assert imbalance[tuple(flows_of(result))] == min(imbalance.values()), seed
        assert (result.outcome == "balanced") == (min(imbalance.values()) == 0), seed
        assert not list(audit.flaws(net, flows_of(result), result.cut, result.deficit_cut)), seed
        if result.optimal:
            best = min(rank(net, flows) for flows, off in imbalance.items() if not off)
            assert rank(net, flows_of(result)) == best, seed
        kinds.add((bool(result.cut), bool(result.deficit_cut), result.optimal))
    assert kinds >= {(True, False, None), (False, True, None), (True, True, None), (False, False, True)}


@pytest.mark.parametrize("seeds", SEEDS)
def test_no_prices_prove_more_than_is_true(seeds):
    proved = set()
    for seed in seeds:
        net, rng = random_network(seed, nodes=3, edges=4), random.Random(seed)
        if not (result := check(net)).optimal:
            continue
        solutions = [flows for flows in every_flow(net) if not audit.unbalanced(net, flows)]
        least = min(proof.cost_of(net, flows) for flows in solutions)
        flows, noise = rng.choice(solutions), Fraction(1, 10 ** rng.randint(0, 12))
        prices = {name: Fraction(price) + rng.randint(-1, 1) * noise for name, price in result.prices.items()}
        components = proof.components(net)
        proved.add(is_best := all(component.is_best(flows, prices) for component in components))
        assert not is_best or rounded_cost(net, flows) == rounded_cost(net, flows_of(result)), seed
        assert (
            proof.total([component.cost_bounds(flows, prices) for component in components]).bound
            <= least + 1e-9
        ), seed
    assert proved == {True, False}


@pytest.mark.parametrize("seeds", [range(40), SEEDS[1]])
def test_huge_numbers_and_unbounded_edges_are_proved(seeds):
    optima = 0
    for seed in seeds:
        if net := random_network(seed, nodes=8, edges=20, scale=10**14, unbounded=0.6):
            result = check(net)
            assert not list(audit.flaws(net, flows_of(result), result.cut, result.deficit_cut)), seed
            if result.optimal:
                assert flaw_in(net, result) is None, seed
                optima += 1
    assert optima > len(seeds) / 5


def test_linear_costs_equal_the_network_simplex():
    for seed in range(10):
        rng, graph = random.Random(seed), networkx.MultiDiGraph()
        for _ in range(40):
            ends = rng.sample("abcdefghij", 2)
            graph.add_edge(*ends, capacity=rng.randint(0, 10**6), weight=rng.randint(-50, 50))
        arcs = [
            (a, b, {"lower": 0, "upper": e["capacity"], "cost": e["weight"]})
            for a, b, e in graph.edges.data()
        ]
        assert check(priced(*arcs)).cost == networkx.network_simplex(graph)[0]


def test_the_heat_exchanger_of_the_textbook():
    ways = ["outside split", "split exchanger", "split valve", "exchanger mix", "valve mix", "mix outside"]
    counts = [10191, 6445, 3465, 6420, 3644, 9888]
    arcs = [(*way.split(), {"count": count, "sigma": 1}) for way, count in zip(ways, counts, strict=True)]
    result = check(priced(*arcs, opened=["outside"]))
    assert flows_of(result) == [10022, 6450, 3572, 6450, 3572, 10022]
    assert (result.version, result.optimal, result.gap, result.prices["outside"]) == (2, True, 0, "0")


def test_nothing_goes_round_a_free_cycle():
    free = {"lower": 0}
    arcs = [
        ("a", "b", {"count": 10**15}),
        ("b", "a", free),
        ("b", "c", free),
        ("c", "b", free),
        ("c", "c", free),
    ]
    assert flows_of(check(priced(*arcs))) == [10**15, 10**15, 0, 0, 0]


def test_flows_too_large_to_report_are_undecided():
    result = check(priced(("a", "a", {"cost": -(10**15), "count": 0, "sigma": 10**15})))
    assert (result.outcome, result.cost) == ("undecided", None)
    assert "5.0e+44" in result.reason


def test_given_flows_are_measured_against_the_least():
    net = counted_ring(fit="absolute")
    far, best = check_flows(net, [900] * 3), check_flows(net, [1000] * 3)
    assert (far.outcome, far.cost, far.optimal, far.bound) == ("balanced", 270, False, 90)
    assert "which is 180 above the least, 90: a gap of 66.7%." in summary.details(net, far)[-1]
    assert far.gap == pytest.approx(2 / 3)
    assert (best.cost, best.optimal, best.gap) == (90, True, 0)
    assert check_flows(net, [1000, 940, 1030]).cost is None


@pytest.mark.parametrize("settings", [{"any_solution": True}, {"algorithm": "flow-change"}])
def test_a_cost_that_is_not_minimised_is_still_given(settings):
    result = check(amend(counted_ring(fit="absolute"), **settings))
    assert (result.version, result.cost, result.optimal, result.gap, result.prices) == (
        2,
        2970,
        False,
        None,
        None,
    )


def test_feasibility_looks_for_no_optimum():
    assert flows_of(feasibility(counted_ring())) == [0, 0, 0]


def test_with_nothing_to_optimise_the_result_is_of_version_1():
    result = check(config("example"))
    assert (result.version, result.cost, result.optimal, result.gap, result.prices) == (1, *[None] * 4)
