"""What a network means. Its refusals are in test_netfile.py, where they have lines."""

import pytest
from pydantic import ValidationError

from wbagent import Edge, Network


def edge(tail="a", head="b", **bounds):
    return Edge(tail=tail, head=head, **bounds)


@pytest.mark.parametrize(
    ("bounds", "low", "high", "start"),
    [
        ({}, 1, None, 1),
        ({"lower": "0", "upper": "0"}, 0, 0, 0),
        ({"lower": "1.2", "upper": "5.9"}, 2, 5, 2),
        ({"lower": "-3.5", "upper": "-0.5"}, -3, -1, -3),
        ({"lower": "-2", "initial": "0"}, -2, None, 0),
        ({"lower": "-999999999999999.99", "upper": "999999999999999.99"}, 1 - 10**15, 10**15 - 1, 1 - 10**15),
        *(({"upper": no_limit}, 1, None, 1) for no_limit in ("inf", "+.INF", "Infinity", float("inf"))),
    ],
)
def test_bounds_round_inwards_exactly(bounds, low, high, start):
    made = edge(**bounds)
    assert (made.low, made.high, made.start) == (low, high, start)
    assert made.allows(low) and not made.allows(low - 1)
    assert made.allows(10**20) if high is None else made.allows(high) and not made.allows(high + 1)


def test_edges_with_no_integer_are_valid_and_named():
    edges = [edge(upper=1), edge(lower="1.2", upper="1.8"), edge("b", "a", upper=0), edge(lower=5, upper=3)]
    assert list(Network(edges=edges).empty_edges()) == [
        "edges[1] (a -> b) has no integer in [1.2, 1.8]",
        "edges[2] (b -> a) has no integer in [1, 0]",
        "edges[3] (a -> b) has no integer in [5, 3]",
    ]


def test_undeclared_nodes_come_in_order_of_mention():
    network = Network(edges=[edge("c", "a"), edge("c", "a"), edge("b", "b")])
    assert list(network.by_id) == ["c", "a", "b"]
    assert network.forest["a"].root == network.forest["c"].root != network.forest["b"].root


def test_a_copy_has_its_own_nodes():
    assert list(Network(edges=[edge()]).model_copy(update={"edges": (edge("x", "y"),)}).by_id) == ["x", "y"]


@pytest.mark.parametrize(
    ("settings", "round_ms"),
    [
        ({"faults": {"delay_ms": [10, 90]}}, 10),
        ({"algorithm": "desired-flow"}, 10),
        ({"algorithm": "desired-flow", "faults": {"delay_ms": [10, 90]}}, 204),
        ({"algorithm": "desired-flow", "faults": {"delay_ms": [10, 90]}, "round_ms": 3}, 3),
    ],
)
def test_only_desired_flow_stretches_the_default_round(settings, round_ms):
    assert Network(edges=[edge()], **settings).round_length_ms == round_ms


def test_checking_a_list_stops_at_its_first_fault():
    junk = ["x"] * 100
    with pytest.raises(ValidationError) as failure:
        Network(nodes=junk, edges=junk, faults={"links": junk, "crashes": junk, "partitions": junk})
    assert failure.value.error_count() == 5
