import networkx as nx
import pytest

from wblaunch.formats import ReadOptions, from_graph, open_ends


def values(reading, key):
    return [getattr(edge, key) for edge in reading.network.edges]


@pytest.mark.parametrize("name", ["count", "Observed", "measured", "Volume (veh/h)", "obs_volume"])
def test_a_blank_count_is_unmeasured_and_zero_is_a_count(read, name):
    reading = read(f"from,to,{name}\na,b,0\nb,c,\nc,a,7.5\n")
    assert values(reading, "count") == [0, None, 7.5]
    assert values(reading, "low") == [0, 0, 0]
    assert "no lower bound get 0; --default-lower" in reading.notes


def test_options_name_the_columns_or_none(read):
    content = "from,to,weight,n,err,count,street\na,b,2.5,10,3,1,High St\n"
    options = {"cost_column": "weight", "count_column": "n", "sigma_column": "err", "name_column": "street"}
    [edge] = read(content, **options).network.edges
    assert (edge.cost, edge.count, edge.sigma, edge.name) == (2.5, 10, 3, "High St")
    assert read(content, count_column="").network.version == 1


@pytest.mark.parametrize("name", ["weight", "time"])
def test_a_doubtful_name_is_no_cost(read, name):
    assert values(read(f"from,to,{name}\na,b,2\n"), "cost") == [None]


def test_a_column_that_is_named_for_a_bound_is_no_count(read):
    reading = read("from,to,volume\na,b,9\n", upper_column="volume")
    assert reading.edges == [("a", "b", None, 9)] and values(reading, "count") == [None]


def test_tntp_has_costs_only_when_asked(read):
    content = "<NUMBER OF LINKS> 1\n~\tinit_node\tterm_node\tcapacity\tcost\t;\n\t1\t2\t9\t4\t;\n"
    assert values(read(content), "cost") == [None]
    assert values(read(content, cost_column="cost"), "cost") == [4]


def test_the_id_of_a_link_outranks_its_name_and_need_not_be_unique(read):
    assert values(read("link_id,name,from,to\n7,High St,a,b\n7,Low St,b,a\n"), "name") == ["7", "7"]
    assert values(read("name,from,to\nNA,a,b\n,b,a\n"), "name") == ["NA", None]


@pytest.mark.parametrize(
    ("column", "cells", "cause"),
    [
        ("cost", ("", "high"), "line 3, column 'cost': expected a finite number, not 'high'"),
        ("cost", ("-", "-"), "not '-'"),
        ("count", ("few", "many"), "not 'few'"),
        ("sigma", ("5", "5"), "this edge has no count"),
        ("name", ("", "y" * 201), "longer than 200"),
    ],
)
def test_a_guess_that_cannot_be_used_is_given_up_unless_named(read, refusal, column, cells, cause):
    content = f"from,to,{column}\na,b,{cells[0]}\nb,a,{cells[1]}\n"
    reading = read(content)
    assert reading.network == read("from,to\na,b\nb,a\n").network
    assert f"went on without column '{column}'" in reading.notes and cause in reading.notes
    assert cause in refusal(content, **{f"{column}_column": column})


def test_only_the_faulty_guess_is_given_up(read):
    reading = read("from,to,cost,count,sigma\na,b,2,5,small\n")
    assert [values(reading, key) for key in ("cost", "count", "sigma")] == [[2], [5], [None]]
    reading = read("from,to,cost,count,sigma\na,b,2,two,1\n")
    assert [values(reading, key) for key in ("cost", "count", "sigma")] == [[2], [None], [None]]
    assert reading.notes.count("went on without") == 1


def test_a_guess_does_not_change_how_a_bound_reads(read):
    assert str(read('from,to,upper,cost\na,b,1.234,"2,5"\n').edges[0][3]) == "1.234"


def test_rival_guesses(read):
    assert values(read("from,to,volume,count\na,b,1,2\n"), "count") == [2]
    reading = read("from,to,volume,observed\na,b,1,2\n")
    assert values(reading, "count") == [None] and "choose one with --count-column" in reading.notes


@pytest.mark.parametrize(
    "content",
    [
        "p min 2 2\na 1 2 0 -1 -3\na 2 1 0 -1 1\n",
        "from,to,cost\na,b,-3\nb,a,1\n",
        "edges: [{from: a, to: b, cost: -3}, {from: b, to: a}]",
    ],
)
def test_costs_without_a_minimum_are_refused_unless_any_solution_will_do(read, refusal, content):
    assert "the cost has no minimum" in refusal(content)
    assert read(content, any_solution=True).network.edges[0].cost == -3


def test_a_bad_name_costs_only_itself(read):
    reading = read(f"from,to,name\na,b,x\nb,a,{'y' * 201}\n")
    assert values(reading, "name") == ["x", None]
    assert "took for a blank" in reading.notes and "line 3, column 'name'" in reading.notes


@pytest.mark.parametrize(
    "content", ["from,to,count\na,b,-4\nb,a,\n", "edges: [{from: a, to: b, count: -4}, {from: b, to: a}]"]
)
def test_the_default_lower_bound_with_counts(read, content):
    assert "get 0" in read(content).notes and "negative count" in read(content).notes
    reading = read(content, default_lower=-9)
    assert values(reading, "low") == [-9, -9] and reading.notes == ""


def test_settings_replace_the_files(read, refusal):
    content = "fit: absolute\nany_solution: true\nedges: [{from: a, to: b}]"
    network = read(content, fit="squares", gap=0.5).network
    assert (network.fit, network.any_solution, network.gap) == ("squares", True, 0.5)
    assert refusal(content, gap=2).startswith("--gap: a gap is a share")


SUPPLIED = "nodes: [{id: a, supply: 5}, {id: b}, {id: out}]\nedges: [{from: a, to: b}, {from: b, to: out}]"


def test_nodes_are_opened_before_supplies_are_checked(read, refusal):
    assert "add up to 5" in refusal(SUPPLIED)
    assert read(SUPPLIED, open="out").network.open_nodes == {"out"}
    reading = read(SUPPLIED, open_ends=True)
    assert reading.network.open_nodes == {"out"} and "stay closed: a" in reading.notes
    assert read("p min 2 1\nn 1 5\na 1 2 0 9 0\n", open=[2]).network.open_nodes == {"2"}


def test_what_cannot_be_opened(refusal):
    assert "node a is open, so it has no supply" in refusal(SUPPLIED, open=["a"])
    assert "no node 'B'; 'b' looks like it" in refusal("from,to\na,b\n", open=["B"])


def test_ends_have_one_neighbour_or_one_direction(read):
    pairs = "a,b b,c c,a a,spur spur,a spur,spur in,a in,b b,out c,out"
    network = read("from,to\n" + "\n".join(pairs.split())).network
    assert open_ends(network) == ["spur", "in", "out"]


def test_attributes_of_a_graph():
    graph = nx.DiGraph([(1, 2, {"cost": 0.5, "volume": 7, "sigma": 2, "name": "Main"})])
    graph.add_nodes_from([(1, {"open": True, "Longitude": -112.5, "Latitude": 33}), (2, {"open": False})])
    network = from_graph(graph).network
    assert [(node.open, node.x, node.y) for node in network.nodes] == [
        (True, -112.5, 33),
        (False, None, None),
    ]
    assert [(edge.cost, edge.count, edge.sigma, edge.name) for edge in network.edges] == [(0.5, 7, 2, "Main")]
    graph.nodes[1].update(open="9 to 5", Longitude="west")
    graph.nodes[2].update(open="weekdays")
    network = from_graph(graph, ReadOptions(open=[2])).network
    assert [(node.open, node.x, node.y) for node in network.nodes] == [
        (False, None, None),
        (True, None, None),
    ]
