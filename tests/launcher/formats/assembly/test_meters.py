"""Counts and sigmas as tables have them."""

from decimal import Decimal

import networkx as nx
import pytest

from wbagent import InputError
from wblaunch.formats import ReadOptions, from_graph

HEADER = "from,to,count,sigma\n"


def meters(reading):
    """Each count and sigma, as floats."""
    pairs = ((edge.count, edge.sigma) for edge in reading.network.edges)
    return [tuple(None if value is None else float(value) for value in pair) for pair in pairs]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("count;sigma", "250,5;2%"),
        ("count;sigma", "250.5;± 2 %"),
        ("count;sigma", "250,5;2.0%"),
        ("count;sigma\n;;-;-", "250,5;5,01"),
        ("count;sigma [%]", "250,5;2,0"),
        ("count;sigma (%)", "250.5;2%"),
        ("count;sigma_pct", "250.5;2"),
        ("count;% error", "250.5;2"),
        ("count;Relative uncertainty", "250.5;2%"),
        ("count;sigma;sigma unit", "250.5;2;%"),
        ("count;±", "250.5;5.01"),
        ("count", "250.5 ± 5.01"),
        ("count", "250,5+-2%"),
        ("count", "(250.5 +/- 5.01) kg/h"),
        ("count;sigma", "250.5 ± 5.01;5.01"),
        ("count;sigma", "250.5 kg/h;5.01 kg per hour"),
        ("value;Std. Error", "250.5;5.01"),
        ("flow_kg_h;Tolerance in kg/hr", "250.5;5.01"),
        ("Mass flow (Nm³/h);Accuracy (Nm3/h, 1 sd)", "250.5;5.01"),
        ("count (AM peak);sigma (veh)", "250.5;5.01"),
        ("count (t/h);sigma (abs);unit", "250.5;5.01;tph"),
        ("Reading;Uncertainty\n;;(t/h);%", "250.5;2"),
    ],
)
def test_ways_to_write_a_count_and_its_error(read, header, cells):
    assert meters(read(f"from;to;{header}\na;b;{cells}\n")) == [(250.5, 5.01)]


@pytest.mark.parametrize("mark", ["Bad", "-", "—", "n/a", "#N/A", "NaN", "I/O Timeout", "No Data", "?"])
def test_a_mark_is_no_reading_however_many_there_are(read, mark):
    reading = read(f"{HEADER}a,b,5,1\nb,c,{mark},#VALUE!\nc,a,{mark},2%\n")
    assert meters(reading) == [(5, 1), (None, None), (None, None)]
    assert f"line 3 ('{mark}'), line 4" in reading.notes


@pytest.mark.parametrize(
    ("role", "cell"),
    [
        *(
            ("count", cell)
            for cell in ("many", "~5", "<5", "5%", "5k", "5 ±", "± 5", "#DIV/0!", "1e99", "inf")
        ),
        *(("sigma", cell) for cell in ("Bad", "-1", "-1%", "1e-12", "1 ± 1")),
        *(("cost", cell) for cell in ("high", "-", "1e99", "5%")),
    ],
)
def test_one_bad_cell_is_refused_and_never_drops_its_column(refusal, role, cell):
    row = {"count": 5, "sigma": 1, "cost": 2} | {role: cell}
    content = "from,to,count,sigma,cost\na,b,5,1,2\nb,a,{count},{sigma},{cost}\n".format(**row)
    assert f"line 3, column '{role}'" in refusal(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('count\na,b,5\nb,a,"1,234"', "line 3, column 'count': '1,234' is ambiguous"),
        ("upper\na,b,-", "line 2, column 'upper': expected a finite number, not '-'; leave it blank"),
        ("count,sigma\na,b,5 ± 1,2", "gives the error as 1, but column 'sigma' as 2"),
        ("count,Uncertainty (95%)\na,b,5,2", "sigma is one standard deviation"),
        ("count,Accuracy (% of span)\na,b,5,2", "sigma is one standard deviation"),
        ("count,sigma (k=2)\na,b,5,2", "sigma is one standard deviation"),
        ("count,rel. error\na,b,5,0.5", "could be 0.5% or 50%"),
        ("count (%),sigma (%)\na,b,50,2", "could be points or shares"),
        ("count,sigma,upper\na,b,5,0,4", "line 2, column 'count': a sigma of 0 fixes the flow at 5"),
        ("count\na,b,5 t/h\nb,a,5 kg/h", "the unit is 'kg/h', but it is 't/h'"),
        ("count (1000 t),sigma (t)\na,b,5,2", "the unit is 't', but it is '1000 t'"),
        ("count (boxes),sigma (pallets)\na,b,5,2", "the unit is 'pallets', but it is 'boxes'"),
        ("count (t/h),UoM\na,b,5,kg/h", "the unit is 'kg/h', but it is 't/h'"),
        ("count,sigma\n,,t/h,kg/h\na,b,5,2", "the unit is 'kg/h', but it is 't/h'"),
        ("capacity,unit\na,b,5,MW\nb,a,5,kW", "the unit is 'kW', but it is 'MW'"),
        ("cost\na,b,$5\nb,a,5 €", "the unit is '€', but it is '$'"),
        ("count\na,b,5\n#REF!,a,5\nb,#REF!,5", "line 3, column 'from': '#REF!' is what a formula gives"),
    ],
)
def test_what_is_refused(refusal, content, cause):
    assert cause in refusal(f"from,to,{content}\n")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("flow,capacity\na,b,5,9", "took no counts from 'flow'; --count-column"),
        ("flow,value\na,b,5,9", "took no counts from 'flow', 'value'"),
        ("count,error,accuracy\na,b,5,1,2", "could each be 'sigma', so none was used"),
        ("count,error\na,b,5,0\nb,a,5,1", "did not use 'error'"),
        ("count,unit\na,b,5,CDU\nb,a,5,FCC", "if those are units, none was converted"),
        ("count (t/h),capacity (t/d)\na,b,5,9", "in different units"),
        ("count,sigma\na,b,5,1\nb,a,5,", "no sigma, and are weighed by the default: b -> a; --sigma"),
        ("count,sigma\na,b,10000,0.02\nb,a,3500,0.05", "such as 0.02 on 10000; if they are shares"),
        ("count\na,b,Bad", "nothing was measured"),
        ("count\na,b,-9999\nb,a,5", "if a count of -9999 stands for no reading"),
        ("count\na,b,100\na,b,98\nb,a,99", "parallel edges, whose flows add up: a -> b"),
        ("count\na,-,5\n-,a,5", "'-' looks like a blank"),
        ("count,sigma\na,b,0,0\nb,a,5,1", "no flow may pass a -> b"),
        ("cost\na,b,$5\nb,a,", "a blank cost are free: b -> a"),
    ],
)
def test_what_gets_a_note(read, content, note):
    assert note in read(f"from,to,{content}\n").notes


def test_flow_is_the_count_only_where_nothing_else_is_stated(read):
    for other in ("lower", "capacity", "cost"):
        assert meters(read(f"from,to,flow,{other}\na,b,5,1\n")) == [(None, None)]
    assert meters(read("from,to,flow,volume\na,b,5,1\n")) == [(1, None)]
    assert meters(read("from,to,flow\na,b,5\n", count_column="")) == [(None, None)]
    assert read("id,from,to,error\n7,a,b,1\n").network.version == 1


def test_an_exact_count_fixes_the_flow(read):
    reading = read(f"{HEADER}a,b,-5,0\nb,a,7,0%\nb,a,,\n")
    assert reading.edges == [("a", "b", -5, -5), ("b", "a", 7, 7), ("b", "a", 0, None)]


def test_a_share_of_no_flow_does_not_fix_it(read):
    reading = read(f"{HEADER}a,b,100,1%\nb,c,0,2%\nc,d,300,1%\nd,a,1e-17,2%\n")
    assert [sigma for _, sigma in meters(reading)] == [1, 4, 3, 4]
    assert reading.edges[1] == ("b", "c", 0, None) and "may be a dead meter" in reading.notes


def test_only_an_edge_with_a_negative_count_and_no_lower_bound_runs_backwards(read):
    content = "from,to,count,lower\na,b,-4,\nb,c,-4,-1\nc,a,900,\n"
    assert [lower for _, _, lower, _ in read(content).edges] == [-10_000, -1, 0]
    assert [lower for _, _, lower, _ in read(content, default_lower=0).edges] == [0, -1, 0]


NATIVE = "edges: [{from: a, to: b, count: 50}, {from: b, to: a, count: 40, sigma: 3}, {from: a, to: b}]"


@pytest.mark.parametrize("content", [f"{HEADER}a,b,50,\nb,a,40,3\na,b,,\n", NATIVE])
@pytest.mark.parametrize(("sigma", "size"), [("2%", 1), ("2 %", 1), ("2", 2), (0.5, 0.5)])
def test_the_option_gives_a_sigma_to_counts_that_state_none(read, content, sigma, size):
    assert meters(read(content, sigma=sigma)) == [(50, size), (40, 3), (None, None)]


def test_the_option_is_never_ignored_in_silence(read, refusal):
    for sigma in ("two", "-1%", "%", "", True):
        assert refusal(NATIVE, sigma=sigma).startswith("--sigma: expected a number or a percentage")
    assert "has none" in refusal("from,to\na,b\n", sigma="2%")
    assert "--sigma was not used" in read(f"{HEADER}a,b,5,1\n", sigma="2%").notes


def test_a_graph_is_read_as_a_table_is_but_for_the_names_of_meters():
    graph = nx.DiGraph([(1, 2, {"count": -5, "sigma (%)": 2, "upper": float("nan")}), (2, 1, {})])
    network, notes = from_graph(graph)
    assert [(edge.low, edge.sigma) for edge in network.edges] == [(-100, Decimal("0.1")), (0, None)]
    assert "'nan' counts as a blank: the edge from '1' to '2', attribute 'upper'" in notes
    graph = nx.DiGraph([(1, 2, {"flow": 5})])
    network, notes = from_graph(graph)
    assert not network.is_priced and "took no counts from 'flow'" in str(notes)
    network, _ = from_graph(graph, ReadOptions(count_column="flow", sigma="2%"))
    assert network.edges[0].sigma == Decimal("0.1")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("edges: [{from: a, to: b, cost: 2}, {from: b, to: a}]", "--default-lower 0 may be meant"),
        ("<NUMBER OF LINKS> 1\n~\tfrom\tto\tcapacity\tvolume\t;\n1\t2\t9\t4\t;\n", "no counts from 'volume'"),
        ('graph [ directed "false" node [ id 1 ] edge [ source 1 target 1 ] ]', "only 0 means undirected"),
        (
            '{"directed": true, "fit": "absolute", "links": [{"source": 1, "target": 2}]}',
            "did not use the file's 'fit'",
        ),
    ],
)
def test_other_formats_say_what_they_assume(read, content, note):
    assert note in read(content).notes


def test_a_table_of_nodes_is_held_to_the_same_rules(read, refusal, tmp_path):
    edges, nodes = "from,to,count (t/h)\na,b,5\nb,c,5\n", tmp_path / "nodes.csv"
    nodes.write_text("id,open\na,yes\nb,no\nc,yse\n")
    assert "line 4, column 'open'" in refusal(edges, nodes=nodes)
    nodes.write_text("id,supply (kg/h)\na,5\nc,-5\n")
    assert "the unit is 'kg/h', but it is 't/h'" in refusal(edges, nodes=nodes)
    nodes.write_text("id,supply,unit\na,5,t/h\nc,-5 t/h,\n")
    assert read(edges, nodes=nodes).supplies == {"a": 5, "b": 0, "c": -5}


@pytest.mark.parametrize(
    ("header", "cells"), [("Tag,PV", "FT-1,120.4"), ("Tag,PV,Accuracy (%),max", "FT-1,120.4,1,200")]
)
def test_readings_under_an_unknown_header_are_offered_as_counts(read, header, cells):
    assert "took no counts from 'PV'; --count-column" in read(f"from,to,{header}\na,b,{cells}\n").notes


def test_a_list_of_bounds_is_not_asked_for_counts(read):
    assert "--count-column" not in read("from,to,upper,length\na,b,5,120\n").notes


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("tag,from,to,count\nFT-1,,tee,120.4\nFT-2,tee,out,120\n", "such as outside and add --open outside"),
        ("Timestamp,FT-1,FT-2\n08:00,120.4,80.3\n", "beside a list of edges, with --counts"),
    ],
)
def test_what_an_engineer_would_write_is_refused_with_the_way_to_write_it(read, text, advice):
    with pytest.raises(InputError, match=advice):
        read(text)
