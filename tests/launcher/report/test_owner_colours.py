import html
from dataclasses import replace

import pytest

from support.networks import network
from wbagent.files.netfile import amend
from wblaunch.networks.districts import with_owners
from wblaunch.networks.generate import generate
from wblaunch.report import facts
from wblaunch.report.drawing import draw_network
from wblaunch.report.edge_status import edge_flows
from wblaunch.report.loss import measure_loss
from wblaunch.report.owners import PALETTE, holdings
from wblaunch.report.page import make_report
from wblaunch.report.style import BLUE, RED
from wblaunch.report.timeline import timeline_of


def drawn(run):
    troubles = run.result.trouble
    return draw_network(run, edge_flows(run, troubles), troubles, holdings(run.network))


def test_few_owners_have_a_colour_each_and_neighbours_among_many_differ():
    few = holdings(with_owners(generate("grid", 100), 8))
    assert [each.colour for each in few.values()] == list(PALETTE)
    net = with_owners(generate("grid", 400), 60)
    many = holdings(net)
    assert list(many) == [f"owner-{number}" for number in range(1, 61)]
    assert all(many[a].colour != many[b].colour for a, b in net.neighbouring_agents)


def test_nodes_have_their_owners_colour_and_keep_their_marks(simulated):
    nodes = [{"id": name, "owner": "north"} for name in "abx"] + [{"id": "c"}, {"id": "d", "owner": "south"}]
    nodes[2]["open"] = True
    edges = [("a", "b", 5, 9), ("b", "c", 0, 3), ("c", "d", 0), ("d", "a", 0), ("x", "a", 0), ("d", "x", 0)]
    drawing = drawn(simulated(network(*edges, nodes=nodes)))

    def look(name):
        at = drawing.nodes[name, None]
        lines = drawing.figure.axes[0].lines
        *_, top = (line for line in lines if any(abs(complex(*xy) - at) < 0.1 for xy in line.get_xydata()))
        return top.get_marker(), top.get_markerfacecolor(), top.get_markeredgecolor() in (RED, BLUE)

    assert [look(name) for name in "axcd"] == [
        ("o", PALETTE[0], False),
        ("s", PALETTE[0], False),
        ("o", "white", False),
        ("o", PALETTE[1], False),
    ]
    assert look("b")[2]
    labels = [text.get_text() for text in drawing.figure.legends[0].get_texts()]
    assert labels == ["north (3)", "south (1)", "no owner (1)"]


@pytest.mark.slow
def test_owners_names_stay_text(simulated, names):
    nodes = [{"id": number, "owner": name} for number, name in enumerate(names)]
    ring = [(number, (number + 1) % len(names), 1 + number % 2) for number in range(len(names))]
    report = make_report(simulated(network(*ring, nodes=nodes)))
    figure = html.unescape(report.figures["network"].decode())
    assert all(f">{name} (1)<" in figure for name in names)
    assert "<script" not in report.page and b"<script" not in report.figures["network"]
    assert "node 0 of &lt;script&gt;" in report.page
    assert "<dt>owners</dt><dd>9</dd>" in report.page
    assert {"imbalance", "balances"} <= report.figures.keys()


def test_the_timeline_comes_from_the_owners_logs(simulated):
    run = simulated(with_owners(generate("grid", 16, seed=1), 2))
    assert timeline_of(run, "").all_knew_ms == pytest.approx(10 * run.result.verdict_rounds)
    assert not list(facts.history_caveats(run))
    [caveat] = facts.history_caveats(replace(run, logs={"owner-1": run.logs["owner-1"]}))
    assert caveat.startswith("There is no history from owner-2, so")


def test_loss_is_weighed_by_datagrams_and_not_by_the_packets_in_them(simulated):
    run = simulated(amend(with_owners(generate("random", 40, seed=1), 5), faults={"drop": 0.4, "seed": 1}))
    [loss] = measure_loss(run)
    packets = sum(each["expected"] for log in run.logs.values() for each in log[-1]["traffic"].values())
    assert 100 < loss.expected <= loss.sent == run.result.packets < packets
    assert loss.interval[0] < loss.dropped / loss.sent < loss.interval[1]
