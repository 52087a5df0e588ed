import base64
import re
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import pytest

from wblaunch.report import make_report, page

pytestmark = pytest.mark.filterwarnings("error")

PAIR = [{"from": "a", "to": "b", "lower": 5}, {"from": "b", "to": "a", "upper": 9}]
STUCK = [{"from": "a", "to": "b", "lower": 5}, {"from": "b", "to": "a", "upper": 3}]


def words(report):
    return " ".join(unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", report.page)).split())


def labels(svg):
    return [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_a_balanced_run(simulated, lossy):
    run = simulated(lossy)
    report = make_report(run)
    assert "<h1>Balanced</h1>" in report.page
    assert f"rounds to balance {run.result.rounds}" in words(report)
    shown = re.findall(r'<img id="(\w+)"[^>]*base64,([^"]*)', report.page)
    assert [name for name, _ in shown] == ["imbalance", "balances", "network", "loss"]
    assert all(base64.b64decode(data) == report.figures[name] for name, data in shown)
    assert not re.search(r"https?:|href=|<script|url\(", report.page)
    assert {"true", "perceived", "balance of each node", "round"} <= set(labels(report.figures["paper"]))
    assert make_report(run) == report


def test_names_stay_text(simulated, hostile, names):
    report = make_report(simulated(hostile))
    assert "<script" not in report.page
    assert all(name in words(report) for name in names)
    for figure in ("balances", "network"):
        assert set(names) <= set(labels(report.figures[figure]))


def test_a_cut_found_by_the_central_check(simulated):
    report = make_report(simulated({"algorithm": "flow-change", "edges": STUCK}))
    assert list(report.figures) == ["network"]
    assert {"node in the cut (1)", "out of the cut (1)", "5 in [5, ∞)"} <= set(
        labels(report.figures["network"])
    )
    assert "a shortfall of 2" in words(report)
    assert "No agent was started" in words(report)


def test_an_edge_with_no_integer(simulated):
    report = make_report(simulated({"edges": [{"from": "a", "to": "b", "lower": "1.2", "upper": "1.8"}]}))
    assert "a b none [1.2, 1.8] no integer in its bounds" in words(report)


def test_an_undecided_run_with_too_few_packets(simulated):
    report = make_report(simulated({"edges": PAIR, "faults": {"delay_ms": 90}}, max_rounds=2))
    assert "<h1>Undecided</h1>" in report.page
    assert "Too few packets were sent to measure loss" in words(report)
    assert "loss" not in report.figures


def test_results_without_history(simulated, lossy):
    run = simulated(lossy)
    report = make_report(replace(run, logs={node: log[-1:] for node, log in run.logs.items()}))
    assert list(report.figures) == ["network", "loss"]
    assert "no history to plot" in words(report)


def test_one_node(simulated):
    report = make_report(simulated({"nodes": [{"id": "only"}], "edges": []}))
    assert "only" in labels(report.figures["network"])


def test_awkward_edges_and_huge_values(simulated):
    edges = [
        {"from": "a", "to": "b", "lower": 10**15},
        {"from": "b", "to": "a", "lower": -(10**15), "upper": 10**15},
        {"from": "b", "to": "a", "lower": -3, "upper": -3},
        {"from": "b", "to": "a"},
        {"from": "c", "to": "c", "upper": 4},
    ]
    run = simulated({"edges": edges})
    text = words(make_report(run))
    assert f"b a {run.flows[1].flow:,} [-1,000,000,000,000,000, 1,000,000,000,000,000]" in text
    assert "b a -3 [-3, -3] fixed by its bounds" in text


def test_what_is_too_large_is_left_out_and_the_cut_is_kept(simulated, monkeypatch):
    monkeypatch.setattr(page, "MOST_EDGES", 2)
    monkeypatch.setattr(page, "_MOST_ROWS", 2)
    run = simulated({"algorithm": "flow-change", "edges": [{"from": "a", "to": "a"}, *STUCK]})
    text = words(make_report(run))
    assert "too large to draw" in text
    assert "The first 2 of 3 edges" in text
    assert "into the cut" in text
    assert "out of the cut" in text
