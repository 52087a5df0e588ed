import networkx as nx
import pytest

SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="c" for="edge" attr.name="Capacity"><default>9</default></key>
<key id="s" for="node" attr.name="supply"/><key id="l" for="node" attr.name="label"/>
<graph edgedefault="directed">
<node id="a"><data key="s">2</data><data key="l">Zürich</data></node>
<node id="b"><data key="s">-2</data><data key="l">Zürich</data></node>
<edge source="b" target="a"><data key="c">4.5</data></edge>
<edge source="a" target="b" directed="false"/>
<edge source="b" target="a"><data key="c">Infinity</data></edge>
</graph></graphml>
"""
EDGES = [("b", "a", None, 4.5), ("a", "b", None, 9), ("b", "a", None, 9), ("b", "a", None, None)]


def test_order_defaults_parallel_and_mixed_edges(read):
    reading = read(SAMPLE, "net.graphml")
    assert reading.edges == EDGES
    assert reading.supplies == {"a": 2, "b": -2}


@pytest.mark.parametrize("content", [SAMPLE.encode("utf-16"), SAMPLE.encode("cp1252"), "\n\n" + SAMPLE])
def test_saved_forms(read, content):
    assert read(content).edges == EDGES


def test_a_declared_encoding_is_used(read):
    content = SAMPLE.replace("UTF-8", "Shift_JIS").replace("ü", "u").replace('"a"', '"東京"')
    assert list(read(content.encode("shift_jis")).supplies) == ["東京", "b"]


def test_nested_graphs_are_flattened(read):
    content = SAMPLE.replace('<node id="a">', '<node id="a"><graph><node id="c"/></graph>')
    assert list(read(content).supplies) == ["a", "c", "b"]


def test_what_networkx_writes(read):
    graph = nx.MultiDiGraph([(1, 2, {"upper": 3}), (1, 2, {"upper": 2.5}), (2, 1, {})])
    assert [edge[3] for edge in read("\n".join(nx.generate_graphml(graph))).edges] == [3, 2.5, None]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.5", "wide", "line 8, attribute 'Capacity'"),
        ("4.5</data>", '4.5</data><data key="c">5</data>', "line 8: this edge has two values"),
        ('target="b"', 'target="z"', "line 9, to: node z is not declared"),
        ('target="b"', "", "line 9: <edge> has no 'target'"),
        ('id="b"', 'id="a"', "line 7, id: the id a is repeated"),
        (' edgedefault="directed"', "", "--undirected"),
        ("</graph>", "<hyperedge/></graph>", "hyperedge"),
        ("</graph>", "</graph><graph/>", "has 2 graphs"),
        ("</graph></graphml>", "", "cut short"),
        ("Zürich", "A & B", "line 6: not valid XML"),
        ("<graphml ", '<!DOCTYPE graphml [<!ENTITY e "ee">]><graphml ', "the entity 'e' is not expanded"),
        ("graphml", "gexf", "looks like GEXF"),
    ],
)
def test_faults_name_their_line(refusal, old, new, message):
    assert message in refusal(SAMPLE.replace(old, new))


def test_a_key_that_is_declared_twice_matters_only_if_it_is_used(read, refusal):
    again = '<key id="{}" attr.name="other"/><graph '
    assert read(SAMPLE.replace("<graph ", again.format("l"))).edges == EDGES
    assert "line 5: the key 'c' is declared twice" in refusal(SAMPLE.replace("<graph ", again.format("c")))


def test_a_box_with_a_supply_is_not_left_out(refusal):
    box = '<node id="box"><data key="s">3</data><graph/></node></graph>'
    assert "add up to 3 in the connected part that holds box" in refusal(SAMPLE.replace("</graph>", box))
