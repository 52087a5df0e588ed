"""Flows in steps of a resolution: the model, its files and its digests."""

import json
import pickle
from decimal import Decimal
from fractions import Fraction

import pytest

from support.networks import config, network, saved
from support.priced import priced
from wbagent import Edge, Flow, InputError, Network, NodeFile, load_network
from wbagent.files.netfile import amend, build_network
from wbagent.files.writing import dump_network, dump_node_file
from wbagent.model.inputs import inputs_by_node
from wbagent.model.resolution import in_steps, in_units, parse_resolution
from wbagent.model.view import local_views
from wbagent.store.exact_json import as_json, from_json
from wbagent.store.fingerprints import fingerprint, inputs_digest


def refusal(**data):
    with pytest.raises(InputError) as error:
        build_network({"edges": [{"from": "a", "to": "a"}]} | data, lambda field: ".".join(map(str, field)))
    return str(error.value)


@pytest.mark.parametrize(
    ("spellings", "text"),
    [(("0.010", "1e-2", 0.01, Decimal("10e-3")), "0.01"), (("1e1", "10.0", 10), "10"), (("1.00", 1), "1")],
)
def test_equal_resolutions_print_alike(spellings, text):
    assert {str(parse_resolution(each)) for each in spellings} == {text}


@pytest.mark.parametrize("bad", ["0", "-0.1", "1e-16", 1 / 3, "1e16", "nan", "fine", "0,1", True, [1]])
def test_a_bad_resolution_is_refused_by_its_key(bad):
    assert refusal(resolution=bad).startswith("resolution: ")


@pytest.mark.parametrize(
    ("steps", "resolution", "text"),
    [(3, "0.1", "0.3"), (30, "0.1", "3"), (0, "0.001", "0"), (-7, "0.25", "-1.75"), (400, "2.5", "1000")],
)
def test_steps_become_exact_decimals_with_no_trailing_zeros(steps, resolution, text):
    amount = in_units(steps, Decimal(resolution))
    assert (type(amount), str(amount), in_steps(amount, Decimal(resolution))) == (Decimal, text, steps)


def test_no_digit_of_a_long_flow_is_lost():
    steps, resolution = 10**30 + 1, Decimal("0.123456789")
    text = as_json({"from": "é", "to": "b", "flow": in_units(steps, resolution), "edge": 0})
    assert (
        text == '{"from": "\\u00e9", "to": "b", "flow": 123456789000000000000000000000.123456789, "edge": 0}'
    )
    assert in_steps(Flow.model_validate(from_json(text)).flow, resolution) == steps


def test_a_flow_is_a_number_in_any_json():
    flow = Flow(tail="a", head="b", flow=Decimal("0.3"), edge=0)
    assert json.loads(flow.model_dump_json()) == json.loads(as_json(flow.model_dump()))
    assert Flow.model_validate_json(flow.model_dump_json()) == flow


@pytest.mark.parametrize(
    ("resolution", "low", "high"),
    [
        ("1", -1, 7),
        ("0.5", Decimal("-1"), Decimal("7.5")),
        ("0.3", Decimal("-1.2"), Decimal("7.8")),
        ("5", 0, 5),
    ],
)
def test_bounds_are_rounded_inwards(resolution, low, high):
    [edge] = network(("a", "a", "-1.26", "7.89"), resolution=resolution).edges
    assert (edge.low, edge.high, type(edge.low)) == (low, high, type(low))
    assert (edge.lower, edge.upper) == (Decimal("-1.26"), Decimal("7.89"))


def test_defaults_keep_their_meaning_in_the_users_units():
    [edge] = local_views(network(("a", "b"), resolution="0.01"), ["a"])["a"].edges
    assert (edge.low, edge.start) == (100, 100)
    for fit, cost in (("squares", Fraction(9, 25)), ("absolute", 3)):
        [edge] = local_views(priced(("a", "b", {"count": 25}), resolution="0.01", fit=fit), ["a"])["a"].edges
        assert (edge.low, edge.start, edge.cost_function.of(2800)) == (0, 2500, cost)


def test_an_edge_follows_the_network_that_holds_it():
    fine = network(("a", "a", "0.25"), resolution="0.1")
    assert pickle.loads(pickle.dumps(fine)).edges[0].low == Decimal("0.3")
    assert amend(fine, resolution="0.05").edges[0].low == Decimal("0.25")
    assert Network(edges=fine.edges) == network(("a", "a", "0.25"))
    replaced = fine.model_copy(update={"edges": (Edge(tail="a", head="a", lower="0.41"),)})
    assert (replaced.edges[0].low, replaced.steps.starts) == (Decimal("0.5"), [5])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            {"nodes": [{"id": "a", "supply": "0.25"}]},
            "nodes.0.supply: expected a whole number, not 0.25; for such amounts, set --resolution 0.01",
        ),
        (
            {"resolution": "5", "edges": [{"from": "a", "to": "a", "initial": 7}]},
            "edges.0.initial: expected a multiple of the resolution, 5, not 7",
        ),
        (
            {"resolution": "0.001", "edges": [{"from": "a", "to": "a", "upper": "1e13"}]},
            "edges.0.upper: 1E+13 is more than 10^15 times the resolution, 0.001; leave it blank",
        ),
        ({"resolution": "0.1", "nodes": [{"id": "a", "supply": "0.30"}]}, "the supplies add up to 0.3;"),
    ],
)
def test_what_cannot_be_rounded_is_refused(data, message):
    assert message in refusal(**data)


def test_an_interval_with_no_step_in_it_is_named():
    [empty] = network(("a", "a", "0.21", "0.29"), resolution="0.1").empty_edges()
    assert empty == "edges[0] (a -> a) has no multiple of 0.1 in [0.21, 0.29]"


def test_the_option_comes_before_the_checks(tmp_path):
    (path := tmp_path / "net.yaml").write_text(
        "nodes: [{id: a, supply: 0.5}, {id: b, supply: -0.5}]\nedges: [{from: a, to: b, lower: 0}]"
    )
    assert load_network(path, resolution=0.1).steps.supplies == {"a": 5, "b": -5}


def test_only_another_resolution_than_1_makes_version_3(tmp_path):
    whole, fine = config("counts", resolution="1.0"), config("counts", resolution="1e-7")
    assert dump_network(whole) == dump_network(config("counts"))
    assert dump_network(fine).startswith("version: 3\nalgorithm: gradient\nresolution: 0.0000001\n")
    assert load_network(saved(fine, tmp_path / "net.yaml")) == fine
    files = [dump_node_file(NodeFile(id="a", resolution=each)) for each in (1, 2)]
    assert [text.splitlines()[0] for text in files] == ["version: 2", "version: 3"]


@pytest.mark.parametrize("more", [{}, {"count": 0}], ids=["plain", "priced"])
def test_digests_tell_the_same_steps_of_another_size_apart(more):
    nets = [priced(("a", "b", {"lower": 0, **more}), resolution=each) for each in ("1", "0.1", "0.10", "10")]
    for digests in (map(fingerprint, nets), (inputs_digest(inputs_by_node(net)["a"]) for net in nets)):
        whole, tenth, again, ten = digests
        assert (len({whole, tenth, ten}), again) == (3, tenth)


def test_digests_at_a_resolution_of_1_are_the_released_ones():
    net = priced(
        ("a", "b", {"count": "2.5", "initial": 3}), ("b", "a", {"upper": "7.5"}), supplies={"a": 1, "b": -1}
    )
    assert (fingerprint(net), inputs_digest(inputs_by_node(net)["a"])) == (
        "7da65d030a0d5993",
        "6c9b4cf32aad69c8",
    )
