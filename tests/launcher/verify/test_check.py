import pytest

from support.networks import config, network
from wblaunch.networks.generate import generate
from wblaunch.verify import audit
from wblaunch.verify.check import check, check_flows
from wblaunch.wording import summary


def words(net):
    result = check(net)
    return "\n".join([summary.headline(net, result), *summary.details(net, result)])


def test_a_solution_is_given_as_proof():
    net = network(("a", "b", 1, 2), ("a", "b", 1, 2), ("a", "a", 5, 6), ("b", "a", 4, 9))
    assert [flow.flow for flow in check(net).flows] == [2, 2, 5, 4]


def test_it_is_exact_where_floats_are_not():
    big = 10**15
    ways_back = [("b", "a", big, big)] * 20
    net = network(*[("a", "b", 0, big)] * 19, ("a", "b", 0, big - 1), *ways_back)
    assert check(net).cut.model_dump() == {"nodes": ["a"], "shortfall": 1}


def test_a_cut_is_explained_in_words():
    text = words(config("infeasible"))
    assert "Cut off: depot, yard" in text
    assert "At least 7 must come in, and at most 4 can go out: a shortfall of 3" in text
    assert "raise the upper bound of yard -> market (now 4)" in text
    assert "reduce the lower bound of port -> depot (now 7)" in text
    assert "--default-lower" not in text


def test_the_default_lower_bound_is_blamed_only_if_it_is_the_cause():
    assert "--default-lower 0" in words(network(("a", "b")))
    assert "--default-lower 0" not in words(network(("a", "b"), ("b", "c", 2)))


def test_an_edge_with_no_integer_is_named():
    result = check(network(("a", "b"), ("b", "a", "2.2", "2.8")))
    assert (result.outcome, result.cut) == ("infeasible", None)
    assert "edges[1] (b -> a) has no integer in [2.2, 2.8]" in result.reason


@pytest.mark.parametrize(
    ("flows", "complaint"),
    [([3, 3], None), ([3, 4], "node a has a balance of +1"), ([6, 6], "carries 6, outside [1, 5]")],
)
def test_given_flows_are_verified(flows, complaint):
    result = check_flows(network(("a", "b", 1, 5), ("b", "a")), flows)
    assert result.outcome == ("undecided" if complaint else "balanced")
    assert complaint is None or complaint in result.reason


@pytest.mark.parametrize("shape", ["random", "ring", "grid", "star"])
@pytest.mark.parametrize("nodes", [2, 3, 5, 7, 30])
def test_generated_networks_are_what_was_asked_for(shape, nodes):
    for seed in range(5):
        net = generate(shape, nodes, seed=seed)
        assert len(net.by_id) == nodes
        assert len({tree.root for tree in net.forest.values()}) == 1
        assert check(net).outcome == "balanced"
        cut = check(infeasible := generate(shape, nodes, seed=seed, infeasible=True)).cut
        assert audit.shortfall(infeasible, cut.nodes) == cut.shortfall > 0


@pytest.mark.parametrize(("nodes", "edges"), [(6, 6), (6, 7), (6, 29), (6, 30), (50, 123)])
def test_a_random_network_has_exactly_its_edges_and_follows_its_seed(nodes, edges):
    first, again, other = (generate("random", nodes, edges, seed) for seed in (1, 1, 2))
    assert len(first.edges) == edges
    assert first == again != other
