"""`check` gives the same answer with the extra `fast` as without, whatever OR-tools does."""

import json
import random
import sys
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from support.commands import run
from support.networks import saved
from support.priced import counted_ring, priced, random_network, rank
from wbagent.files.netfile import amend
from wblaunch.cli import app, output
from wblaunch.records.result import as_steps
from wblaunch.verify import optimum, or_tools, scaling, warm_start
from wblaunch.verify.bellman_ford import lift
from wblaunch.verify.check import check, check_flows
from wblaunch.verify.stored import flaw_in

needs_it = pytest.mark.skipif(not or_tools.is_installed(), reason="the extra `fast` is not installed")


def detour(cost=1):
    """4 units go from a to c: 3 by way of b, at 2 each, and 1 directly, at 5."""
    edges = [("a", "b", 3, cost), ("b", "c", 9, 1), ("a", "c", None, 5), ("c", "a", None, 0)]
    arcs = [(a, b, {"lower": 0, "upper": upper, "cost": cost}) for a, b, upper, cost in edges]
    return priced(*arcs, supplies={"a": 4, "c": -4})


def pipeline(length, supplies):
    arcs = [(n, n + 1, {"lower": -(10**6), "cost": 1 + n % 7}) for n in range(length)]
    return priced(*arcs, supplies=supplies)


@needs_it
@pytest.mark.parametrize("seeds", [range(150), pytest.param(range(150, 3000), marks=pytest.mark.slow)])
def test_both_solvers_give_the_same_cost_distance_and_prices(monkeypatch, seeds):
    """With loops, open nodes, decimals, negative costs and bounds, no upper bounds, and `absolute`."""
    compared = 0
    for seed in seeds:
        if not (net := random_network(seed, nodes=8, edges=20, scale=5, unbounded=0.4, fits=["absolute"])):
            continue
        net = amend(net, resolution=Decimal(["1", "0.25", "0.01"][seed % 3]))
        with monkeypatch.context() as patch:
            patch.setattr(or_tools, "is_installed", lambda: False)
            ours = check(net)
        with monkeypatch.context() as patch:
            patch.setattr(scaling, "solve", pytest.fail)
            fast = check(net)
        same = {"flows", "seconds", "cost", "bound"} if ours.optimal else {"seconds"}
        assert fast.model_dump(exclude=same) == ours.model_dump(exclude=same), seed
        if ours.optimal:
            assert rank(net, as_steps(net, fast.flows)) == rank(net, as_steps(net, ours.flows)), seed
            assert fast.cost == pytest.approx(ours.cost, rel=1e-5) and flaw_in(net, fast) is None, seed
            compared += 1
    assert compared > len(seeds) / 5


def fails(error):
    def solve(*_):
        raise error

    return solve


@needs_it
@pytest.mark.parametrize(
    "solve",
    [
        lambda arcs, supplies: None,
        lambda arcs, supplies: [0] * len(arcs),
        lambda arcs, supplies: [4 * (arc.cost == 5) for arc in arcs],
        lambda arcs, supplies: [4 * (arc.cost == 1) for arc in arcs],
        fails(ImportError),
        fails(MemoryError),
        fails(RuntimeError),
    ],
    ids=["no answer", "unbalanced", "dear", "out of bounds", "broken", "no memory", "error"],
)
def test_an_answer_that_does_not_hold_is_replaced_by_ours(monkeypatch, solve):
    monkeypatch.setattr(or_tools, "_min_cost_flow", solve)
    result = check(detour())
    assert ([flow.flow for flow in result.flows], result.cost, result.optimal) == ([3, 3, 1, 0], 11, True)
    assert check_flows(detour(), [0, 0, 4, 0]).bound == 11


@needs_it
@pytest.mark.parametrize(
    ("network", "flows"),
    [
        (detour("1.000000000000000000000001"), [3, 3, 1, 0]),
        (priced(*[(n, n + 1, {"cost": 10**15}) for n in range(999)], opened=[0, 999]), [1] * 999),
        (
            priced(*[("a", "b", {"lower": 10**15})] * 5000, ("b", "a", {"cost": 1})),
            [10**15] * 5000 + [5 * 10**18],
        ),
    ],
    ids=["digits", "prices", "flows"],
)
def test_what_outgrows_64_bits_is_solved_in_silence(capfd, network, flows):
    result = check(network)
    assert ([flow.flow for flow in result.flows], result.optimal) == (flows, True)
    assert capfd.readouterr() == ("", "")


@needs_it
def test_a_deep_network_goes_to_whichever_solver_suits_it(monkeypatch):
    monkeypatch.setattr(optimum, "_DEEP", 200)
    with monkeypatch.context() as patch:
        patch.setattr(or_tools, "solve", pytest.fail)
        assert {flow.flow for flow in check(pipeline(300, {0: 9, 300: -9})).flows} == {9}
    asked, solve = [], or_tools.solve
    monkeypatch.setattr(or_tools, "solve", lambda *a, **k: asked.append(solve(*a, **k)) or asked[0])
    result = check(pipeline(300, {n: 1 if n < 150 else -1 for n in range(300)}))
    assert asked[0].flows == [flow.flow for flow in result.flows] == [*range(1, 150), *range(150, -1, -1)]


class Counted(dict):
    writes = 0

    def __setitem__(self, key, value):
        self.writes += 1
        super().__setitem__(key, value)


@pytest.mark.parametrize("order", [1, -1, None])
def test_prices_cross_a_long_network_in_a_few_passes(order):
    limits = [each for n in range(2000) for each in ((n, n + 1, -1), (n + 1, n, 1))]
    limits = limits[::order] if order else random.Random(0).sample(limits, len(limits))
    prices = Counted.fromkeys(range(2001), 0)
    assert lift(prices, limits) and list(prices.values()) == list(range(2001))
    assert prices.writes < 10 * len(prices)
    assert not lift(prices, [*limits, (2000, 0, 1999)])


@pytest.mark.parametrize(
    ("network", "is_installed", "is_named"),
    [(detour(), False, True), (counted_ring(), False, False), (counted_ring(), True, False)],
)
def test_a_slow_check_shows_progress_and_names_the_extra_if_that_would_help(
    tmp_path, monkeypatch, network, is_installed, is_named
):
    monkeypatch.setattr(or_tools, "is_installed", lambda: is_installed)
    monkeypatch.setattr(warm_start, "_MOST_EDGES", 0)  # as in a network that is large enough to be slow
    arguments = ["check", str(saved(network, tmp_path / "net.yaml")), "--json"]
    assert "looking for" not in CliRunner().invoke(app, arguments).stderr
    monkeypatch.setattr(output, "_SLOW_S", 0)
    monkeypatch.setattr(output, "_REMIND_S", 0)
    done = CliRunner().invoke(app, arguments)
    assert json.loads(done.stdout)["optimal"]
    assert done.stderr.count("looking for the least cost; pass ") > 1
    assert done.stderr.count("pip install '.[fast]'") == is_named


@needs_it
@pytest.mark.slow
def test_it_is_imported_only_to_be_used(tmp_path):
    paths = saved(detour(), tmp_path / "linear.yaml"), saved(counted_ring(), tmp_path / "squares.yaml")
    code = """
import sys, wblaunch
from wbagent import load_network
from wblaunch.verify.check import check

linear, squares = map(load_network, sys.argv[1:])
wblaunch.balance(linear, simulate=True), check(squares)
print("ortools" in sys.modules, check(linear).cost, "ortools" in sys.modules)
"""
    assert run([sys.executable, "-c", code, *paths]).stdout == "False 11.0 True\n"
