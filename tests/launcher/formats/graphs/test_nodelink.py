import json

import pytest

LINKS = [{"source": 1, "target": [0, 1], "key": 0, "capacity": 5, "cost": 0.5}]
GRAPH = {
    "directed": True,
    "multigraph": True,
    "nodes": [{"id": 1, "demand": -2}, {"id": [0, 1], "demand": 2}],
}


@pytest.mark.parametrize("key", ["edges", "links"])
def test_what_networkx_writes(read, key):
    reading = read(json.dumps(GRAPH | {key: LINKS}), "net.json")
    assert reading.edges == [("1", "(0, 1)", None, 5)] and reading.network.edges[0].cost == 0.5
    assert reading.supplies == {"1": 2, "(0, 1)": -2}


def test_d3_says_neither_ids_nor_direction(read, refusal):
    content = json.dumps({"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]})
    assert "--undirected" in refusal(content)
    assert [edge[:2] for edge in read(content, undirected=True).edges] == [("1", "0"), ("0", "1")]


def test_a_network_file_may_have_a_node_called_source(read):
    assert read('{"edges": [{"from": "source", "to": "multigraph"}]}').edges[0][0] == "source"


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([{"source": 1}], "(links[0]): the key 'target' is missing"),
        ([{"source": 1, "target": 2}], "(links[0]), to: node 2 is not declared"),
        ([{"source": 1, "target": {}}], "not a mapping"),
        ([3], "expected a list of mappings"),
    ],
)
def test_faults(refusal, links, message):
    assert message in refusal(json.dumps(GRAPH | {"links": links}))
