import pytest

from support.networks import network
from wblaunch.report import facts, links
from wblaunch.report.drawing import draw_network
from wblaunch.report.edge_status import edge_flows
from wblaunch.report.owners import holdings
from wblaunch.report.page import make_report

RING = [("a", "b", 3), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1)]


def listed(*pairs):
    return [{"from": sender, "to": receiver} for sender, receiver in pairs]


def arrows(run):
    """The drawing, and where each dashed arrow starts and ends."""
    drawing = draw_network(run, edge_flows(run, []), [], holdings(run.network))
    dashed = [patch for patch in drawing.figure.axes[0].patches if patch.get_linestyle() != "solid"]
    points = [complex(*point) for patch in dashed for point in patch.get_path().vertices]
    return drawing, list(zip(points[::4], points[3::4], strict=True))


def nearest(drawing, at):
    return min(drawing.nodes, key=lambda marker: abs(drawing.nodes[marker] - at))[0]


def test_each_link_is_an_arrow_from_its_sender_to_its_receiver(simulated):
    run = simulated(network(*RING, communication=listed("ac", "bd", "cb", "da")))
    drawing, ends = arrows(run)
    assert [nearest(drawing, start) + nearest(drawing, end) for start, end in ends] == [
        "ac",
        "bd",
        "cb",
        "da",
    ]
    assert drawing.figure.legends[0].get_texts()[-1].get_text() == "one-way link (4)"
    assert dict(facts.settings(run))["communication"] == "4 one-way links; the longest route has 3 hops"


@pytest.mark.parametrize("communication", ["both-ways", "along-edges", listed("ab", "bc", "cd", "da")])
def test_links_that_the_edges_show_are_not_drawn_again(simulated, communication):
    run = simulated(network(*RING, communication=communication))
    assert not arrows(run)[1]
    assert ("one-way links" in facts.plot_title(run)) == (communication != "both-ways")
    assert ("communication" in dict(facts.settings(run))) == (communication != "both-ways")


def test_links_join_districts_even_if_an_owner_has_the_name_of_anothers_node(simulated):
    owner_of = {"a": "c", "b": "c", "c": "south", "d": "d"}
    nodes = [{"id": name, "owner": owner_of[name]} for name in "abc"] + [{"id": "d"}]
    drawing, ends = arrows(simulated(network(*RING, nodes=nodes, communication="along-edges")))
    joined = [tuple(owner_of[nearest(drawing, at)] for at in pair) for pair in ends]
    assert joined == [("c", "south"), ("d", "c"), ("south", "d")]


def test_a_link_reaches_an_open_node_that_is_drawn_many_times(simulated):
    nodes = [{"id": "x", "open": True}, *({"id": name} for name in "abcd")]
    edges = [*RING, *(("x", name, 0) for name in "abc")]
    run = simulated(network(*edges, nodes=nodes, communication=listed("ab", "bc", "cd", "dx", "xa")))
    drawing, ends = arrows(run)
    assert nearest(drawing, ends[3][1]) == "x"
    assert ends[4][0] == pytest.approx(drawing.nodes["x", "a"], abs=0.1)


def test_the_page_says_what_the_drawing_leaves_out(simulated, monkeypatch):
    monkeypatch.setattr("wblaunch.report.page.render", lambda *_: b"")
    monkeypatch.setattr(links, "MOST_LINKS", 3)
    along = simulated(network(*RING, communication="along-edges"))
    assert "Each edge is also a one-way link" in make_report(along).page
    many = simulated(network(*RING, communication=listed("ac", "bd", "cb", "da")), "many")
    assert not arrows(many)[1]
    assert "The 4 one-way links are too many to draw" in make_report(many).page
