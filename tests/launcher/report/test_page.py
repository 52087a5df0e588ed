import base64
import re
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import pytest

from support.networks import config
from support.priced import first_stage_rounds
from wbagent import Network
from wblaunch import Run
from wblaunch.report import make_report, page
from wblaunch.report.style import percent
from wblaunch.statistics.assessment import Screened, with_statistics, without_suspects
from wblaunch.verify.check import check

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


@pytest.mark.slow
def test_curves_that_are_thinned_say_so(simulated, lossy):
    assert "After round 100 the curves are thinned" in words(make_report(simulated(config("paper-delays"))))
    assert "thinned" not in words(make_report(simulated(lossy, "short")))


def test_names_stay_text(simulated, hostile, names):
    report = make_report(simulated(hostile))
    assert "<script" not in report.page
    assert all(name in words(report) for name in names)
    for figure in ("balances", "network"):
        assert set(names) <= set(labels(report.figures[figure]))


def test_a_cut_found_by_the_central_check(simulated):
    report = make_report(simulated({"algorithm": "flow-change", "edges": STUCK}))
    assert list(report.figures) == ["network"]
    assert {"gets too much (1)", "upper bound to raise (1)", "5 in [5, ∞)"} <= set(
        labels(report.figures["network"])
    )
    assert "b gets too much 2 b → a, now 3 a → b, now 5" in words(report)
    assert "No agent was started" in words(report)


def test_an_edge_with_no_integer(simulated):
    report = make_report(simulated({"edges": [{"from": "a", "to": "b", "lower": "1.2", "upper": "1.8"}]}))
    assert "a b none [1.2, 1.8] no flow fits its bounds" in words(report)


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
    assert "a b 5 [5, ∞) lower bound to reduce" in text
    assert "b a 1 [1, 3] upper bound to raise" in text


@pytest.mark.slow
def test_the_smaller_side_leads_even_if_it_gets_too_little(simulated):
    ring = [{"from": a, "to": b} for a, b in ("ab", "bc", "ca")]
    report = make_report(
        simulated({"edges": [*ring, {"from": "well", "to": "a", "lower": 4, "name": "pipe"}]})
    )
    assert "well gets too little 4 none well → a (pipe), now 4 " in words(report)
    assert "gets too much" not in words(report)
    assert "gets too little (1)" in labels(report.figures["network"])
    assert report.page.index("Where the trouble is") < report.page.index("Imbalance over time")


def checked(network):
    """A run with the central check's flows, so that no agent is needed."""
    network = Network.model_validate(network)
    return Run(network, with_statistics(check(network), Screened(network)), {})


def test_with_an_open_node_both_kinds_of_trouble_count():
    nodes = [{"id": "o", "open": True}, {"id": "a", "supply": 5}, {"id": "b", "supply": -9}]
    edges = [
        {"from": "a", "to": "o", "lower": 0, "upper": 3},
        {"from": "o", "to": "b", "lower": 0, "upper": 2},
    ]
    text = words(make_report(checked({"nodes": nodes, "edges": edges})))
    assert "shortfall 9" in text
    assert "a gets too much 2 a → o, now 3 none b gets too little 7 o → b, now 2 none" in text


def test_a_result_that_names_only_its_cut(simulated):
    run = simulated({"algorithm": "flow-change", "edges": STUCK})
    old = replace(run, result=run.result.model_copy(update={"trouble": []}))
    assert "b gets too much 2 b → a, now 3 a → b, now 5" in words(make_report(old))


def test_counts(names):
    counted = [("o", "a", 100, "west"), ("a", "b", 400, names[0]), ("b", "o", 100, names[1])]
    edges = [dict(zip(("from", "to", "count", "name"), edge, strict=True)) for edge in counted]
    edges += [{"from": "o", "to": "o", "name": "bypass"}]
    report = make_report(
        checked({"nodes": [{"id": "o", "open": True}, {"id": "a"}, {"id": "b"}], "edges": edges})
    )
    text = words(report)
    assert "least cost 200 counts agree no flows not determined 1 GEH under 5 66%" in text
    assert "status <script> a b 400 133 6.7 -267 14.1 16.4 [0, ∞) its count is a suspect west" in text
    assert "less counts out a -300 b +300" in text
    assert re.search(r"Not determined by the counts .* o → o \(bypass\)", text)
    assert "<script" not in report.page
    assert {"west", *names[:2], "400 ± 20", "133 ± 6.7"} <= set(labels(report.figures["counts"]))
    assert re.search(r"bypass o o 0\? .* not determined by the counts", text)
    assert {"open node (1)", "133 (-267)", "0?"} <= set(labels(report.figures["network"]))


@pytest.mark.parametrize(
    ("hot", "exclude", "tone", "lead"),
    [
        (
            793,
            False,
            "doubtful",
            r"The counts disagree The counts do not agree [^S]* Suspect: b -> c \(hot\): counted 793",
        ),
        (
            793,
            True,
            "doubtful",
            r"1 count was set aside The counts do not [^S]* Set aside: b -> c \(hot\): counted 793",
        ),
        (720, False, "balanced", "Balanced 3 nodes"),
    ],
)
def test_a_disagreement_and_its_suspect_come_first_and_meters_get_no_geh(
    monkeypatch, hot, exclude, tone, lead
):
    monkeypatch.setattr(page, "MOST_EDGES", 0)  # it spares the drawing
    meters = [("a", "b", 718, "feed"), ("b", "c", hot, "hot"), ("c", "a", 722, "back")]
    edges = [dict(zip(("from", "to", "count", "name"), meter, strict=True), sigma=7) for meter in meters]
    screened = (without_suspects if exclude else Screened)(Network.model_validate({"edges": edges}))
    report = make_report(Run(screened.network, with_statistics(check(screened.network), screened), {}))
    assert re.search(f'<header class="{tone}">', report.page)
    assert re.search(f"on 3 nodes {lead}", words(report))
    assert words(report).count("degree") == 1
    assert "GEH" not in words(report)


@pytest.mark.slow
def test_flows_that_were_not_fitted_to_counts_blame_no_counter(simulated):
    edges = [{"from": "a", "to": "b", "count": 5}, {"from": "b", "to": "a", "count": 90}]
    report = make_report(simulated({"algorithm": "flow-change", "edges": edges}))
    assert "not fitted to the counts" in words(report)
    assert "sigma" not in words(report)
    assert "counts" not in report.figures


@pytest.mark.slow
def test_the_cost_and_the_gap_of_a_whole_run_and_of_one_cut_short(simulated):
    road = config("counts").model_dump()
    whole = simulated(road)
    report = make_report(whole)
    assert "least cost 6.26" in words(report)
    assert "Nodes are at their x and y." in words(report)
    assert {"cost", "proved gap", "proved least"} <= set(labels(report.figures["cost"]))
    assert "west" not in labels(report.figures["balances"])

    short = simulated(road, "short", max_rounds=first_stage_rounds(whole))
    report = make_report(short)
    assert f"proved gap {percent(short.result.gap, 2)}" in words(report)
    assert "least cost" not in words(report)
    assert "proved least" not in labels(report.figures["cost"])
