import re

import pytest

from support.networks import network
from wbagent import InputError, Network
from wblaunch.records.result import as_flows
from wblaunch.runs.flowfile import flows_as_csv, flows_header, flows_rows, read_flows

NET = network(("a", "b"), ("b", "a"), ("a", "b"))


def read(tmp_path, text, net=NET):
    (tmp_path / "flows").write_text(text, "utf-8")
    return read_flows(tmp_path / "flows", net)


COUNTED = Network(
    edges=[
        {"from": "a", "to": "b", "count": "1e2", "name": "=north"},
        {"from": "b", "to": "a", "count": "122.5", "sigma": 2, "cost": "-0.25", "upper": 500},
        {"from": "c", "to": "c"},
    ]
)


def test_a_plain_network_has_five_columns():
    text = flows_as_csv(NET, as_flows(NET, [1, 3, 2]))
    assert text == "from,to,flow,lower,upper\na,b,1,1,\nb,a,3,1,\na,b,2,1,\n"


def test_counts_bring_their_columns_and_the_table_is_still_read(tmp_path):
    text = flows_as_csv(COUNTED, as_flows(COUNTED, [120, 120, 0]))
    assert text.splitlines() == [
        "from,to,flow,lower,upper,name,cost,count,sigma,"
        "change,change_in_sigmas,geh,determined,mismatch_at_from,mismatch_at_to,flow_sigma,z,suspect,excluded",
        "a,b,120,0,,'=north,,100,,20,2.00,1.91,yes,22.5,-22.5,,,,",
        "b,a,120,0,500,,-0.25,122.5,2,-2.5,1.25,0.23,yes,-22.5,22.5,,,,",
        "c,c,0,0,,,,,,,,,no,0,0,,,,",
    ]
    assert read(tmp_path, text, COUNTED) == [120, 120, 0]


def test_one_header_serves_many_networks():
    named = Network(edges=[{"from": "a", "to": "a", "name": "loop"}])
    assert flows_header([named, NET])[5:] == ["name"]
    header = flows_header([named, COUNTED])
    assert list(flows_rows(named, as_flows(named, [1]), None, header)) == [
        ["a", "a", 1, 1, None, "loop", *[None] * 13]
    ]


def test_names_stay_text_in_a_spreadsheet_and_come_back_whole(tmp_path):
    names = ["=1+1", "+x", "@a", "-x", "-7", "'=b", "'c", 'd,"e"', "#f", "日本"]
    net = network(*[(name, "hub") for name in names])
    text = flows_as_csv(net, as_flows(net, range(10)))
    assert [line.partition(",")[0] for line in text.split("\n")[1:6]] == ["'=1+1", "'+x", "'@a", "'-x", "-7"]
    assert read(tmp_path, text, net) == list(range(10))


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffFlow;Source;Target\r\n2;b;a\r\n1;a;b\r\n3.0;a;b\r\n",
        '{"flows": [{"from": "a", "to": "b", "flow": 1}, {"from": "b", "to": "a", "flow": 2},'
        '{"from": "a", "to": "b", "flow": 3}]}',
    ],
)
def test_rows_may_come_in_any_order(tmp_path, text):
    assert read(tmp_path, text) == [1, 2, 3]


def test_a_table_that_excel_saved_in_windows_1252_is_read(tmp_path):
    path, net = tmp_path / "flows.csv", network(("Zürich", "Genève"), ("Genève", "Zürich"))
    path.write_text("from;to;flow\nGenève;Zürich;4\nZürich;Genève;3\n", "cp1252")
    assert read_flows(path, net) == [3, 4]
    path.write_text("from;to;flow\nŁódź;Zürich;4\n", "cp1250")
    with pytest.raises(InputError, match=r"line 2: the network has no edge .* read as Windows-1252"):
        read_flows(path, net)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,flow\na,b,1\nb,a,1\n", "no flow for edges[2] (a -> b)"),
        ("from,to,flow\na,c,1\n", "line 2: the network has no edge from 'a' to 'c'"),
        ("from,to,flow\nb,a,1\nb,a,1\n", "line 3: there is already a flow"),
        ("from,to,flow\na,b,1.5\n", "line 2: a flow is a whole number"),
        ("from,to,flow\na,b,1.000\n", "line 2: a flow is a whole number"),
        (f"from,to,flow\na,b,-{10**31}\n", "line 2: a flow has at most 31 digits"),
        ("from,to,flow\na,b\n", "line 2: the row ends early"),
        ("from,to,upper\na,b,1\n", "no column named 'flow'"),
        ('[{"from": "a", "to": "b", "flow": true}]', "(flows[0]): a flow is a whole number"),
        ('{"flows": 3}', "expected a list"),
        ('{"flows": [', "not valid JSON"),
    ],
)
def test_bad_flows_are_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, text)
