from decimal import Decimal

import networkx
import pytest

from wbagent import InputError, Network
from wbagent.experiment.view import ProgramNetwork
from wbagent.files.netfile import amend
from wblaunch.formats import ReadOptions, read_given


@pytest.fixture(params=["table", "graph", "graphml"])
def given(request, here):
    """Reads a ring whose two nodes have these attributes."""

    def read(columns, for_program=False, **options):
        graph = networkx.DiGraph([("a", "b", {"cost": 1}), ("b", "a", {"cost": 2})])
        for name, cells in columns.items():
            networkx.set_node_attributes(graph, dict(zip("ab", cells, strict=True)), name)
        if request.param == "graphml":
            networkx.write_graphml(graph, here / "net.graphml")
            graph = here / "net.graphml"
        elif request.param == "table":
            rows = [["id", *columns], *zip("ab", *columns.values(), strict=True)]
            options["nodes"] = here / "nodes.csv"
            options["nodes"].write_text("\n".join(",".join(map(str, row)) for row in rows))
            (graph := here / "net.csv").write_text("from,to,cost\na,b,1\nb,a,2\n")
        return read_given(graph, ReadOptions(default_lower=0, **options), amend, for_program=for_program)

    return read


def values(loaded):
    return [node.value for node in loaded.network.nodes]


def test_unasked_it_is_offered_and_the_version_stays(given):
    loaded = given({"value": ["high", "low"]})
    assert (values(loaded), loaded.network.version) == ([None, None], 2)
    assert "--value-column value" in loaded.notes[-1]


def test_it_is_read_when_named_or_for_a_program_and_is_no_flow(given):
    for loaded in (
        given({"Value": [0.125, -3.0]}, for_program=True),
        given({"cost": [0.125, -3.0]}, value_column="cost"),
    ):
        assert (values(loaded), loaded.notes) == ([Decimal("0.125"), -3], [])
        assert (loaded.network.resolution, [edge.cost for edge in loaded.network.edges]) == (1, [1, 2])


def test_a_program_can_do_without(given):
    assert values(given({"supply": [0, 0]}, for_program=True)) == [None, None]
    assert values(given({"value": ["high", "low"]}, for_program=True, value_column="")) == [None, None]
    assert values(given({"value": [1, -1]}, for_program=True, supply_column="value")) == [None, None]


def test_a_column_of_blanks_gets_a_note(given):
    loaded = given({"value": ["NA", "NA"]}, for_program=True)
    assert loaded.notes[-1].startswith("no node has a value, since ")


def test_a_bad_one_is_an_error_with_its_place(given):
    with pytest.raises(InputError, match=r"(line \d|node 'a'), \w+ 'value': expected a finite"):
        given({"value": ["high", "low"]}, for_program=True)
    with pytest.raises(InputError, match="--value-column names 'load'"):
        given({"value": [1, 2]}, value_column="load")


def test_a_network_is_of_its_kind_before_it_gets_its_links():
    pair = Network(edges=[{"from": "a", "to": "b"}])
    network, _ = read_given(pair, None, amend, communication="along-edges", kind=ProgramNetwork)
    assert (type(network), network.links) == (ProgramNetwork, {("a", "b")})
    with pytest.raises(InputError, match=r"^network\.communication: node b cannot reach"):
        read_given(network, None, amend)
