"""The checks work from the user's own numbers, so a fault in the agents' conversion to steps shows."""

import gc
import math
import weakref
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evidence import rounding
from support.priced import priced
from wbagent.model import edge
from wbagent.model.cost_function import CostFunction
from wblaunch import runner
from wblaunch.records import steps
from wblaunch.verify import restated
from wblaunch.verify.check import check, check_flows

RESOLUTIONS = ["1", "0.1", "5"]


def pair(resolution, there, back, **more):
    """Bounds are given in steps."""
    step = Decimal(resolution)
    first, second = (
        {"lower": Decimal(lower) * step, "upper": Decimal(upper) * step} for lower, upper in (there, back)
    )
    return priced(("a", "b", first | more), ("b", "a", second), resolution=step)


def shift(monkeypatch, name, by):
    right = getattr(edge, name)
    monkeypatch.setattr(edge, name, lambda *arguments: right(*arguments) + by)


@pytest.mark.parametrize("resolution", RESOLUTIONS)
@pytest.mark.parametrize(
    ("name", "by", "there", "back", "cost", "refuted", "truth"),
    [
        ("steps_above", -1, ("2.5", 9), (0, 9), 0, "outside [", [3, 3]),
        ("steps_below", +1, (0, "2.5"), (3, 9), 0, "outside [", None),
        ("steps_below", +1, (0, "2.5"), (0, 9), -1, "outside [", [2, 2]),
        ("steps_below", -1, (0, "3.5"), (3, 9), 0, "the shortfall of the cut is not", [3, 3]),
        ("steps_above", +1, ("2.5", 9), (0, 3), 0, "the shortfall of the cut is not", [3, 3]),
        ("steps_below", -1, (0, "3.5"), (0, 9), -1, "prove no optimum", [3, 3]),
        ("steps_above", +1, ("2.5", 9), (0, 9), 1, "prove no optimum", [3, 3]),
    ],
)
def test_a_bound_that_is_rounded_wrongly_gives_no_wrong_verdict(
    monkeypatch, resolution, name, by, there, back, cost, refuted, truth
):
    shift(monkeypatch, name, by)
    network = pair(resolution, there, back, cost=cost)
    result, central = runner.simulate(network).result, check(network)
    assert result.outcome == "undecided" and refuted in result.reason
    assert central.outcome == ("balanced" if truth else "infeasible")
    assert not truth or [flow.flow / Decimal(resolution) for flow in central.flows] == truth


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_an_edge_is_empty_or_not_by_the_users_bounds(monkeypatch, resolution):
    shift(monkeypatch, "steps_above", -1)
    assert runner.simulate(pair(resolution, ("2.2", "2.8"), (0, 9))).outcome == "infeasible"
    assert check_flows(pair(resolution, ("2.5", 9), (0, 9)), [2, 2]).outcome == "undecided"
    shift(monkeypatch, "steps_above", +2)
    assert check(pair(resolution, ("2.5", 3), (0, 9))).outcome == "balanced"


def test_the_central_check_needs_none_of_the_agents_arithmetic(monkeypatch):
    def results():
        networks = [rounding.network(seed) for seed in range(40)]
        return [check(network).model_dump(include={"outcome", "cost", "cut"}) for network in networks]

    right = results()
    for name in ("steps_above", "steps_below", "steps_nearest"):
        shift(monkeypatch, name, 2)
    monkeypatch.setattr("wbagent.model.network.in_units", pytest.fail)
    monkeypatch.setattr(CostFunction, "__new__", pytest.fail)
    assert results() == right and {each["outcome"] for each in right} == {"balanced", "infeasible"}


@given(
    st.decimals(-(10**15), 10**15, places=40) | st.decimals(-9, 9, places=1),
    st.sampled_from(["1", "3", "0.1", "2.5", "1e-15", "1e15"]).map(Decimal),
)
def test_steps_are_those_of_exact_fractions(amount, resolution):
    exact = Fraction(amount) / Fraction(resolution)
    below = steps.floor_steps(amount, resolution)
    assert below == math.floor(exact)
    assert steps.ceiling_steps(amount, resolution) == math.ceil(exact)
    back = steps.in_units(below, resolution)
    assert back == below * Fraction(resolution)
    assert steps.in_steps(back, resolution) == below
    if below != exact:
        with pytest.raises(ValueError, match="not a multiple"):
            steps.in_steps(amount, resolution)


def test_what_is_kept_of_a_network_goes_with_it():
    network = pair("1", (0, 1), (0, 1))
    assert restated.restated(network) is restated.restated(network)
    edge = weakref.ref(restated.restated(network).arcs[0].stated)
    del network
    gc.collect()
    assert edge() is None
