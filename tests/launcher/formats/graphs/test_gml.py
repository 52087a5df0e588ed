import math

import networkx as nx
import pytest

SAMPLE = """Creator "me"
graph [
  directed 1
  node [ id 0 label "node [ a" supply 2 graphics [ x 1.5 y 2 ] ]
  node [ id 1 label "Z&#252;rich" supply -2 ]
  # edge [
  edge [ source 1 target 0 capacity 1e+03 ]
  edge [ source 0 target 1 capacity 5 ]
  edge [ source 1 target 0 ]
]
"""
A, Z = "node [ a", "Zürich"


def test_labels_order_and_parallel_edges(read):
    reading = read(SAMPLE)
    assert reading.edges == [(Z, A, None, 1000), (A, Z, None, 5), (Z, A, None, None)]
    assert reading.supplies == {A: 2, Z: -2} and reading.network.nodes[0].x == 1.5


def test_a_graph_is_undirected_unless_it_says_otherwise(read):
    for word in ("", "directed 0"):
        assert [edge[0] for edge in read(SAMPLE.replace("directed 1", word)).edges] == [Z, A, A, Z, Z, A]


def test_ids_stand_in_for_repeated_labels(read):
    reading = read(SAMPLE.replace("Z&#252;rich", A))
    assert list(reading.supplies) == ["0", "1"] and "named by id" in reading.notes


def test_what_networkx_writes(read):
    graph = nx.MultiDiGraph([("a", "b", {"upper": 2.5}), ("a", "b", {"upper": math.inf})])
    assert read("\n".join(nx.generate_gml(graph))).edges == [("a", "b", None, 2.5), ("a", "b", None, None)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity 5", 'capacity "wide"', "line 8, attribute 'capacity'"),
        ("capacity 5", "capacity ?", "line 8: not valid GML"),
        ("target 1", "target 9", "undefined target 9"),
        ("0 ]\n]", "0", "cut short"),
        ("directed 1", "node 5", "not valid GML"),
    ],
)
def test_faults(refusal, old, new, message):
    assert message in refusal(SAMPLE.replace(old, new))


def test_a_complaint_that_quotes_much_of_the_file_is_cut_short(refusal):
    message = refusal(SAMPLE.replace("target 1", "target 1 " * 5000))
    assert "undefined target" in message
    assert len(message) < 1500
