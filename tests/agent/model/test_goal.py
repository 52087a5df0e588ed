"""Costs, counts, open nodes and names in the network file."""

from decimal import Decimal

import pytest

from wbagent import Edge, InputError, Network, load_network
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_network

PLAIN = "nodes: [{id: a NODE}, {id: b}]\nedges:\n- {from: a, to: b EDGE}\n- {from: b, to: a BACK}\nTOP\n"


@pytest.fixture
def load(tmp_path):
    def load(text=PLAIN, *, node="", edge="", back="", top=""):
        for mark, keys in ((" NODE", node), (" EDGE", edge), (" BACK", back)):
            text = text.replace(mark, f", {keys}" if keys else "")
        (tmp_path / "net.yaml").write_text(text.replace("TOP", top), "utf-8")
        return load_network(tmp_path / "net.yaml")

    return load


@pytest.mark.parametrize(
    "keys",
    [
        {"edge": "cost: -0.000000000000000000000000000001, upper: 5"},
        {"edge": "count: 0"},
        {"edge": "count: -2.50, sigma: 1e-9"},
        {"edge": "name: null"},
        {"edge": "name: 007"},
        {"edge": "name: 'a: {ü}, # \"x\"'"},
        {"node": "open: true"},
        {"node": "x: -112.3, y: 0"},
        {"top": "fit: absolute"},
        {"top": "any_solution: true"},
        {"top": "gap: 0"},
    ],
    ids=str,
)
def test_anything_new_is_version_2_and_comes_back(load, keys):
    network = load(**keys)
    assert network != load() and dump_network(network).startswith("version: 2\n")
    assert load(dump_network(network)) == load(dump_network(network, as_json=True)) == network


def test_nothing_new_is_version_1_whatever_the_file_says(load):
    network = load(node="open: false", edge="count: ~, name: ''", top="version: 2\nfit: squares")
    assert dump_network(network) == dump_network(load())
    assert dump_network(network).startswith("version: 1\n")


def test_one_count_makes_every_default_lower_bound_0(load):
    assert [edge.low for edge in load(edge="cost: 1").edges] == [1, 1]
    assert [edge.low for edge in load(edge="count: 0", back="initial: 0").edges] == [0, 0]
    built = Network(edges=[Edge(tail="a", head="b", count=3), Edge(tail="b", head="a")])
    assert dump_network(built).count("lower: 0") == 2


@pytest.mark.parametrize(
    ("keys", "start"),
    [("count: 7.6", 8), ("count: 7, upper: 5.5", 5), ("count: -3", 0), ("count: 7, initial: 2", 2)],
)
def test_an_edge_starts_at_its_count_within_its_bounds(load, keys, start):
    assert load(edge=keys).starts[0] == start


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"edge": "count: 5, sigma: 0"}, "line 3 (edges[0].sigma): sigma must be positive, not 0"),
        ({"edge": "count: 5, sigma: -1"}, "sigma must be positive"),
        ({"edge": "count: 5, sigma: 1e-10"}, "at least 10^-9"),
        ({"edge": "sigma: 2"}, "(edges[0].sigma): sigma is the error of a count, and this edge has no count"),
        ({"edge": "cost: 1e-31"}, "at most 30 decimal places"),
        ({"edge": "count: .inf"}, "(edges[0].count): expected a finite number"),
        ({"edge": "name: [x]"}, "a name is text or a whole number"),
        ({"node": "open: true, supply: 1"}, "node a is open, so it has no supply"),
        ({"node": "open: maybe"}, "expected true or false"),
        ({"node": "open: true", "top": "algorithm: flow-change"}, "cannot have open ones"),
        ({"top": "fit: cubes"}, "(fit): expected 'squares' or 'absolute'"),
        ({"top": "gap: 5"}, "(gap): a gap is a share"),
        ({"top": "version: 5"}, "reads versions 1 to 4, not 5"),
        ({"edge": "cost: -2", "back": "cost: 1.5"}, "the cost has no minimum"),
        ({"edge": "cost: -2, count: 5", "top": "fit: absolute"}, "the cost has no minimum"),
    ],
    ids=str,
)
def test_faults(load, keys, message):
    with pytest.raises(InputError) as caught:
        load(**keys)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "keys",
    [{"back": "cost: 2"}, {"back": "upper: 9"}, {"back": "count: 5"}, {"top": "any_solution: true"}],
    ids=str,
)
def test_a_cycle_that_does_not_pay_for_ever(load, keys):
    assert load(edge="cost: -2", **keys).edges[0].cost == Decimal(-2)


def test_a_path_between_open_nodes_pays_like_a_cycle(load):
    with pytest.raises(InputError, match="each unit sent along a -> b lowers it"):
        load("nodes: [{id: a, open: true}, {id: b, open: true}]\nedges: [{from: a, to: b, cost: -1}]")


def test_an_option_that_brings_a_negative_cycle_to_light_is_blamed(load):
    with pytest.raises(InputError, match=r"^--fit: the cost has no minimum"):
        amend(load(edge="cost: -2, count: 5"), fit="absolute")


def test_supplies_need_not_add_up_beside_an_open_node(load):
    nodes = "nodes: [{id: a, open: true}, {id: b, supply: 3}, {id: c, supply: SUPPLY}]\n"
    text = nodes + "edges: [{from: b, to: a}]"
    assert load(text.replace("SUPPLY", "0")).open_nodes == {"a"}
    with pytest.raises(InputError, match="add up to 1 in the connected part that holds c"):
        load(text.replace("SUPPLY", "1"))
