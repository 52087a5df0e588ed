import json

import networkx as nx
import pytest

from wblaunch.formats import ReadOptions, from_graph

EDGES = "from,to\na,b\nb,c\nc,d\nd,a\n"


@pytest.fixture
def table(tmp_path):
    def table(content, column="owner"):
        (tmp_path / "nodes.csv").write_text(content)
        return {"nodes": tmp_path / "nodes.csv", "owner_column": column}

    return table


@pytest.fixture
def graph():
    graph = nx.DiGraph([("a", "b", {"name": "main"}), ("b", "c"), ("c", "a")])
    nx.set_node_attributes(graph, {"a": "north", "b": "north"}, "name")
    return graph


def owners(reading):
    return [node.owner for node in reading.network.nodes]


@pytest.mark.parametrize("column", ["owner", "Operator ID"])
def test_a_column_that_no_option_names_is_only_offered(read, table, column):
    options = table(f"id,{column}\na,north\n", None)
    reading = read(EDGES, **options)
    assert (reading.network.has_owners, reading.network.version) == (False, 1)
    assert f"took no owners from '{column}'; --owner-column" in reading.notes
    for other in ({"owner_column": ""}, {"owners": 2}):
        assert "--owner-column" not in read(EDGES, **options | other).notes


def test_blank_cells_and_missing_rows_mean_no_owner(read, table):
    reading = read(EDGES, **table("id;Held by\na; north \nb;007\nc;\nz;idle\n", "held BY"))
    assert owners(reading) == ["north", "007", None, None]
    assert "have no supply and no owner: d" in reading.notes
    assert "each gets an agent of its own: c, d" in reading.notes


def test_likely_slips_are_noted_and_not_mended(read, table):
    reading = read(EDGES, **table("id,owner\na,North\nb,north\nc,NA\nd,south\n"))
    assert owners(reading) == ["North", "north", "NA", "south"]
    assert "kept apart: 'North', 'north'" in reading.notes
    assert "took 'NA' for an owner's name" in reading.notes


@pytest.mark.parametrize(
    ("addresses", "kept", "note"),
    [
        ("h:1,h:1,h:2,h:3", {"n": "h:1", "s": "h:2", "d": "h:3"}, "for the owner's: n, s"),
        (",h:1,,", {"n": "h:1"}, "for the owner's: n"),
        ("h:1,h:2,h:3,", {"s": "h:3"}, "left out the several of n"),
        ("h:1,h:1,h:2,h:2", {"n": "h:1"}, "left out those of s, d"),
    ],
)
def test_an_owner_gets_the_one_address_that_its_nodes_give(read, table, addresses, kept, note):
    rows = "id,owner,address\na,n,{}\nb,n,{}\nc,s,{}\nd,,{}\n".format(*addresses.split(","))
    reading = read(EDGES, **table(rows))
    assert {name: each.address for name, each in reading.network.agents.items() if each.address} == kept
    assert note in reading.notes
    assert "cannot be used" not in reading.notes


def test_a_graph_has_them_in_an_attribute_that_its_edges_may_have_too(read, graph):
    options = ReadOptions(owner_column="name")
    texts = ("\n".join(nx.generate_graphml(graph)), "\n".join(nx.generate_gml(graph)))
    edges = [{"source": a, "target": b, **more} for a, b, more in graph.edges(data=True)]
    nodes = [{"id": name, **more} for name, more in graph.nodes(data=True)]
    texts += (json.dumps({"directed": True, "nodes": nodes, "edges": edges}),)
    for reading in (from_graph(graph, options), *(read(text, owner_column="name") for text in texts)):
        assert owners(reading) == ["north", "north", None]
        assert reading.network.edges[0].name == "main"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            "id,holder\na,n\n",
            "nodes.csv, line 1: --owner-column names 'owner', but the names are 'id', 'holder'",
        ),
        ("id,owner\nb,\na,b\n", "nodes.csv, line 3, column 'owner': node b has no owner, and so is its own"),
        (f"id,owner\na,{'x' * 201}\n", "nodes.csv, line 2, column 'owner': the owner 'xxx"),
    ],
    ids=["no column", "clash", "too long"],
)
def test_a_fault_in_the_table_names_its_place(refusal, table, rows, cause):
    assert cause in refusal(EDGES, **table(rows))


def test_the_option_is_refused_where_it_cannot_apply(refusal, table):
    assert "it is for a table of nodes, given with --nodes" in refusal(EDGES, owner_column="owner")
    assert "which is a network file" in refusal("edges: [{from: a, to: b}]", owner_column="owner")
    assert "which is a DIMACS file" in refusal("p min 2 1\na 1 2 0 1 0\n", owner_column="owner")
    assert refusal(EDGES, owners=2, **table("id,owner\na,n\n")) == "--owners does not go with --owner-column"
