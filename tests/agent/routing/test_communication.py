"""Links and routes, as a network file states them."""

from itertools import pairwise
from random import Random

import networkx
import pytest

from support.networks import addressed, links, network, ring, saved
from wbagent import InputError, load_network
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_network
from wbagent.model.nodefile import node_files
from wbagent.routing.paths import shortest_paths, unreachable
from wbagent.store.fingerprints import fingerprint

TRIANGLE = "edges: [{from: a, to: b}, {from: b, to: c}, {from: c, to: a}]\n"


@pytest.mark.parametrize("seed", range(60))
def test_routes_are_shortest_and_only_a_pair_that_has_none_is_named(seed):
    random, names = Random(seed), "abcdefg"
    ways = [tuple(random.sample(names, 2)) for _ in range(random.randint(5, 22))]
    pairs = [tuple(random.sample(names, 2)) for _ in range(3)]
    pairs += [pair[::-1] for pair in pairs]
    graph = networkx.DiGraph(ways)
    graph.add_nodes_from(names)
    if cut_off := [pair for pair in pairs if not networkx.has_path(graph, *pair)]:
        assert unreachable(ways, pairs) in cut_off
        return
    assert unreachable(ways, pairs) is None
    paths = shortest_paths(ways, pairs)
    assert paths == shortest_paths(ways[::-1], pairs[::-1])
    for pair in pairs:
        assert (paths[pair][0], paths[pair][-1]) == pair and set(pairwise(paths[pair])) <= set(ways)
        assert len(paths[pair]) - 1 == networkx.shortest_path_length(graph, *pair)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "communication: along-edges\nedges: [{from: a, to: b}, {from: b, to: c}, {from: c, to: b}]",
            r"line 1 \(communication\): node b cannot reach its neighbour, node a, along the edges",
        ),
        (TRIANGLE + "communication: []", "node a cannot reach its neighbour, node b, over these links"),
        (TRIANGLE + "communication: [[a, b]]", "expected a link such as {from: a, to: b}, not a list"),
        (TRIANGLE + "communication: one-way", "expected both-ways, along-edges or a list of links"),
        (TRIANGLE + "communication: links.csv", "wblaunch convert --communication"),
        (TRIANGLE + "communication: {from: a, to: b}", "not a mapping"),
        (
            TRIANGLE + "communication:\n- {from: a, to: B}",
            r"line 3 \(communication\[0\].to\): there is no node B; 'b'",
        ),
        (TRIANGLE + "communication:\n- {from: a, to: a}", "line 3 .* sends no packets to itself"),
        (TRIANGLE + "communication:\n- {from: a}", "line 3 .* the key 'to' is missing"),
        (TRIANGLE + "communication:\n- {from: a, to: b, drop: 1}", "the keys here are from, to$"),
        (
            TRIANGLE + "communication: along-edges\nfaults: {links: [{from: b, to: a, drop: 0.5}]}",
            "communication has no link from b to a",
        ),
        (
            TRIANGLE + "nodes: [{id: a, owner: n}, {id: b}, {id: c}]\ncommunication: [{from: a, to: b}]",
            "links are only between owners, and node a belongs to n",
        ),
        (TRIANGLE + "routing: {longest: 1, depth: 1}", "this is for a split file"),
        (TRIANGLE + "faults:\n  drop: 0.8\n  burst: 2", r"line 4 \(faults.burst\): with drop 0.8"),
        (TRIANGLE + "faults: {outages: {up: 1}}", "the keys here are up_ms, down_ms"),
    ],
)
def test_what_cannot_work_is_refused_with_its_place(tmp_path, text, cause):
    (tmp_path / "net.yaml").write_text(text)
    with pytest.raises(InputError, match=f"net.yaml, .*{cause}"):
        load_network(tmp_path / "net.yaml")


@pytest.mark.parametrize(
    "settings",
    [
        {"communication": "along-edges"},
        {"communication": links("ac cb ba"), "faults": {"links": [{"from": "a", "to": "c", "drop": 0.5}]}},
        {"faults": {"drop": 0.3, "burst": 2.5}},
        {"faults": {"links": [{"from": "a", "to": "b", "burst": 2}]}},
        {"faults": {"outages": {"up_ms": 900, "down_ms": 100}}},
    ],
)
def test_each_new_key_makes_version_4_and_is_no_part_of_the_problem(tmp_path, settings):
    plain, net = (ring("abc", **{"communication": "both-ways"} | each) for each in ({}, settings))
    assert (plain.version, net.version, fingerprint(net)) == (1, 4, fingerprint(plain))
    assert "communication" not in dump_network(plain)
    assert load_network(saved(net, tmp_path / "net.yaml")) == net
    (tmp_path / "net.json").write_text(dump_network(net, as_json=True))
    assert load_network(tmp_path / "net.json") == net


def test_only_a_route_of_another_component_is_apart():
    net = network(("a", "b"), ("b", "c"), ("r", "r"), communication=links("ab bc cr ra"))
    tables = net.routing_tables("ar")
    assert {(route.origin, route.destination): route.apart for route in tables["r"].routes} == {
        ("b", "a"): True,
        ("c", "b"): True,
    }
    assert not any(route.apart for route in tables["a"].routes)
    assert (tables["a"].senders, tables["a"].receivers, tables["a"].longest) == (["r"], ["b"], 3)


def test_a_half_round_holds_the_longest_route_with_its_repeats():
    def half_ms(names, **faults):
        return ring(names, algorithm="desired-flow", faults=faults).round_length_ms / 2

    assert [half_ms("abc"), half_ms("abcde"), half_ms("abcde", drop=0.5)] == [20, 40, 140]
    assert half_ms("abcde", delay_ms=[0, 50]) == 240
    assert ring("abcde", faults={"drop": 0.5}).round_length_ms == 10


def test_live_agents_refuse_one_way_links():
    net = addressed(ring("abc"))
    with pytest.raises(InputError, match="live agents need links that work both ways"):
        node_files(net)
    assert len(node_files(amend(net, communication="both-ways"))) == 3
