"""The bound of a run that is stopped early, and the cost and the gap while it lasts."""

import os
import random
import signal
from decimal import Decimal
from functools import partial

import pytest

from support.priced import counted_ring, first_stage_rounds, priced
from wbagent.files.netfile import amend
from wblaunch import load_run, runner
from wblaunch.progress.costs import CostProgress, StageShare
from wblaunch.records.logs import agent_results
from wblaunch.verify.check import check
from wblaunch.verify.judge import judge
from wblaunch.verify.stored import flaw_in
from wblaunch.wording import summary

simulate, run_over_udp = (partial(how, statistics=False) for how in (runner.simulate, runner.run))


def town(**settings):
    """Two-way streets on a grid, with a source, a sink and an open corner. Every street is counted."""
    draw = random.Random(1).randint
    streets = [
        (f"{x}-{y}", f"{x + dx}-{y + dy}")
        for dx, dy in ((0, 1), (1, 0))
        for x in range(4 - dx)
        for y in range(4 - dy)
    ]
    edges = [(*ends, {"count": draw(500, 5000)}) for street in streets for ends in (street, street[::-1])]
    return priced(*edges, opened=["0-0"], supplies={"1-2": 700, "3-3": -300}, **settings)


def assert_nearly_tight(net, result):
    least = check(net).cost
    assert (result.outcome, result.optimal, flaw_in(net, result)) == ("balanced", False, None)
    assert 0.999 * least < result.bound <= least <= result.cost


@pytest.mark.parametrize("settings", [{}, {"resolution": Decimal("0.01")}, {"faults": {"drop": 0.3}}])
def test_the_first_balanced_flows_already_have_a_tight_bound(here, settings):
    net = town(**settings)
    run = simulate(net, max_rounds=first_stage_rounds(simulate(net)), out=here)
    assert_nearly_tight(net, run.result)
    assert run.result.cost > 1.1 * run.result.bound
    assert load_run(here).history.gaps == [run.result.gap]


def test_results_alone_give_the_same_bound_as_logs():
    run = simulate(net := town(), max_rounds=first_stage_rounds(simulate(net)))
    ends = {name: log[-1:] for name, log in run.logs.items()}
    assert judge(net, ends, "collect").bound == run.result.bound > 0


def test_a_node_that_has_crashed_since_has_its_estimate_in_its_log():
    rounds = first_stage_rounds(simulate(net := town()))
    crash = {"node": "2-2", "at_ms": (rounds + 1) * net.round_length_ms, "for_ms": net.round_length_ms}
    run = simulate(amend(net, faults={"crashes": [crash]}), max_rounds=rounds + 4)
    assert agent_results(run.logs)["2-2"].estimated_price is None
    assert_nearly_tight(net, run.result)


def interrupt_at_the_first_cost(progress, sent):
    if not sent and (bounds := progress.costs.latest()):
        sent.append(bounds)
        os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize(
    "how", [simulate, pytest.param(run_over_udp, marks=pytest.mark.slow)], ids=["simulate", "run"]
)
def test_ctrl_c_gives_the_bound_that_progress_showed(how):
    net, shown = town(faults={"delay_ms": 20}), []
    run = how(net, watch=lambda progress: interrupt_at_the_first_cost(progress, shown))
    assert "interrupted" in run.result.warnings[0]
    assert_nearly_tight(net, run.result)
    assert 0.999 * run.result.bound < float(shown[0].bound) <= run.result.bound
    assert all(any(entry["event"] == "estimate" for entry in log) for log in run.logs.values())


def test_progress_shows_the_cost_and_the_gap_of_each_stage():
    lines, seen = {}, {}

    def watch(progress):
        lines[summary.so_far(progress).partition(";")[0]] = None
        if bounds := progress.costs.latest():
            seen[bounds] = None

    run = simulate(town(), watch=watch)
    costs, gaps = [float(each.cost) for each in seen], [each.gap for each in seen]
    assert costs == pytest.approx(run.history.costs[: len(seen)])
    assert gaps == pytest.approx(run.history.gaps[: len(seen)])
    assert gaps[-1] < 0.001 < gaps[0]
    assert next(iter(lines)).startswith("perceived imbalance")
    assert list(lines)[-1].startswith(f"cost {run.result.cost:,.7g}, with a gap of ")


def test_there_is_a_cost_once_each_priced_component_has_finished_a_stage():
    more = [("p", "q", {"cost": 2, "lower": 1}), ("q", "p", {}), ("x", "y", {}), ("y", "x", {})]
    costs = CostProgress(counted_ring(*more, fit="absolute"))
    for name, stage in ("a3", "b3", "c3", "x3", "p1", "q2"):
        costs.note(name, StageShare(int(stage), 40, "-1" if name == "c" else "0", None, 5))
        assert costs.latest() is None
    costs.note("p", StageShare(2, 1, "0", None, 5))
    assert costs.latest() == (120 + 41, 90 + 2)


def test_progress_bounds_the_stages_that_are_left():
    left = {}

    def watch(progress):
        if bounds := progress.costs.latest():
            left[bounds, progress.costs.stages_left] = summary.so_far(progress)

    simulate(town(fit="absolute"), watch=watch)
    numbers = list(dict.fromkeys(number for _, number in left))
    assert numbers == sorted(numbers, reverse=True) and 2 < len(numbers) <= numbers[0] + 1
    assert f"; at most {numbers[0]} more stages; " in next(iter(left.values()))
