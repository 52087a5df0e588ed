import math

import networkx as nx
import numpy as np
import pytest

from wbagent import InputError
from wblaunch.formats import ReadOptions, from_graph


def edges(graph, **options):
    network = from_graph(graph, ReadOptions(**options)).network
    return [(edge.tail, edge.head, edge.lower, edge.upper) for edge in network.edges]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (nx.DiGraph, "12 23"),
        (nx.MultiDiGraph, "12 12 23"),
        (nx.Graph, "12 21 23 32"),
        (nx.MultiGraph, "12 21 12 21 23 32"),
    ],
)
def test_edges_keep_the_order_of_the_graph(kind, expected):
    assert [tail + head for tail, head, *_ in edges(kind([(1, 2), (1, 2), (2, 3)]))] == expected.split()


@pytest.mark.parametrize(
    ("value", "upper"),
    [
        (np.int64(4), 4),
        (np.float32(2.5), 2.5),
        ("7", 7),
        (math.inf, None),
        (np.float32("inf"), None),
        (None, None),
        (np.nan, None),
    ],
)
def test_values_from_numpy_and_pandas(value, upper):
    assert edges(nx.DiGraph([("a", "b", {"capacity": value})])) == [("a", "b", None, upper)]


def test_options_and_graphml_defaults():
    graph = nx.DiGraph([("a", "b", {"width": 3, 5: "odd key"}), ("b", "a")], edge_default={"width": 8})
    assert edges(graph, upper_column="width", default_lower=0) == [("a", "b", 0, 3), ("b", "a", 0, 8)]


@pytest.mark.parametrize(
    ("name", "option", "sign"), [("supply", None, 1), ("demand", None, -1), ("b", "b", 1)]
)
def test_supplies(name, option, sign):
    graph = nx.DiGraph([(1, 2, {"weight": 2}), (2, 3)])
    nx.set_node_attributes(graph, {1: np.float64(3), 2: np.nan, 3: -3}, name)
    network, notes = from_graph(graph, ReadOptions(supply_column=option))
    assert [node.supply for node in network.nodes] == [3 * sign, 0, -3 * sign]
    assert any("took no costs from 'weight'" in note for note in notes)


def test_supplies_under_an_unknown_name_are_not_dropped_in_silence():
    graph = nx.DiGraph([(1, 2)])
    nx.set_node_attributes(graph, {1: 3, 2: -3}, "net_supply")
    [note] = from_graph(graph).notes
    assert "'net_supply'" in note and "--supply-column" in note


@pytest.mark.parametrize(("unit", "is_noted"), [("(Mbps)", True), ("[Gbps]", False), ("", False)])
def test_bounds_in_unlike_units_are_noted(unit, is_noted):
    graph = nx.DiGraph([(1, 2, {"lower (Gbps)": 1, f"upper {unit}": 5})])
    assert any("different units" in note for note in from_graph(graph).notes) == is_noted


def test_equal_nodes_that_print_differently_are_one_node():
    assert [edge[:2] for edge in edges(nx.DiGraph([(1, 2), (2.0, 1.0)]))] == [("1", "2"), ("2", "1")]


@pytest.mark.parametrize(
    ("edge_list", "message"),
    [
        ([(1, "1")], "would both be called '1'"),
        ([(1, math.nan)], "NaN for a node"),
        ([(1, 2, {"upper": True})], "the edge from '1' to '2', attribute 'upper'"),
        ([(1, 2, {"upper": [1, 2]})], r"not '\[1, 2\]'"),
        ([(1, 2, {"upper": 1}), (2, 1, {"capacity": 1})], "--upper-column"),
        ([], "no edges"),
    ],
)
def test_faults_name_their_cause(edge_list, message):
    with pytest.raises(InputError, match=message):
        from_graph(nx.DiGraph(edge_list))
