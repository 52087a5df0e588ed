import pytest

from wblaunch.report.loss import Loss, loss_figure, measure_loss


def test_loss_is_credited_to_the_direction_that_suffered_it(simulated):
    edges = [{"from": "a", "to": "b", "lower": 5}, {"from": "b", "to": "a", "upper": 9}]
    faults = {"links": [{"from": "a", "to": "b", "drop": 0.9}], "seed": 3}
    clean, lossy = measure_loss(simulated({"algorithm": "desired-flow", "edges": edges, "faults": faults}))
    assert (clean.configured, clean.measured, clean.dropped) == (0, 0, 0)
    assert lossy.configured == 0.9
    assert lossy.measured > 0.6
    assert lossy.dropped > 0.6 * lossy.sent


def test_the_interval_is_wilsons():
    assert Loss(0.5, links=[(60, 30), (40, 20)]).interval == pytest.approx((0.4038, 0.5962), abs=1e-4)
    assert Loss(0, links=[(100, 0)]).interval == pytest.approx((0, 0.0370), abs=1e-4)
    assert not Loss(0, links=[(99, 0)]).is_measurable


def test_many_rates_are_plotted_against_each_other():
    [axes] = loss_figure([Loss(tenths / 10, links=[(200, 20 * tenths + 2)]) for tenths in range(6)]).axes
    assert axes.get_xlabel() == "configured loss"
    assert list(axes.lines[-1].get_ydata()) == [0.01, 0.11, 0.21, 0.31, 0.41, 0.51]
