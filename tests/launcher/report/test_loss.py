import pytest

from wblaunch.report import facts
from wblaunch.report.loss import Loss, loss_figure, measure_loss
from wblaunch.report.page import make_report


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


def test_bursts_widen_the_interval_and_the_band_and_never_narrow_them():
    bursty, fewer = Loss(0.3, links=[(1200, 360)], burst=5), Loss(0.3, links=[(200, 60)])
    assert bursty.interval == pytest.approx(fewer.interval)
    bands = [
        loss_figure([loss]).axes[0].collections[0].get_paths()[0].vertices[:, 1] for loss in (bursty, fewer)
    ]
    assert bands[0] == pytest.approx(bands[1])
    assert Loss(0.5, burst=1).variance_factor == 1


def test_over_one_way_links_each_link_counts_its_own_datagrams(simulated):
    pairs = ("ab", "bc", "ca")
    edges = [{"from": a, "to": b, "lower": 9 if a == "a" else 1} for a, b in pairs]
    links = [{"from": a, "to": b, "drop": 0.4, "burst": 4 if a == "a" else None} for a, b in pairs]
    faults = {"drop": 0.1, "links": links}
    run = simulated({"edges": edges, "communication": "along-edges", "faults": faults})
    losses = measure_loss(run)
    assert [(each.configured, each.burst, len(each.links)) for each in losses] == [
        (0.4, None, 2),
        (0.4, 4, 1),
    ]
    assert sum(each.sent for each in losses) == run.result.packets
    assert all(0 < each.expected <= each.sent for each in losses)
    assert "10% of datagrams lost" in facts.plot_title(run)


def test_outages_raise_the_loss_to_expect(simulated, lossy, monkeypatch):
    monkeypatch.setattr("wblaunch.report.page.render", lambda *_: b"")
    lossy["faults"] |= {"burst": 2, "outages": {"up_ms": 30, "down_ms": 10}}
    run = simulated(lossy)
    [axes] = loss_figure(measure_loss(run)).axes
    assert axes.lines[0].get_ydata() == pytest.approx([0.55, 0.55])
    assert not axes.collections
    page = make_report(run).page
    assert "<td>55.0%" in page and "95%" not in page.partition("<h2>Measured")[2]
    assert "40% of packets lost in bursts of 2, links down 25% of the time" in page
    assert {"burst", "outages"} <= dict(facts.settings(run)).keys()
