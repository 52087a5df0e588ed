import re

import pytest

from support.networks import network
from wbagent import InputError
from wblaunch.runs.flowfile import flows_as_csv, read_flows
from wblaunch.runs.result import as_flows

NET = network(("a", "b"), ("b", "a"), ("a", "b"))


def read(tmp_path, text, net=NET):
    (tmp_path / "flows").write_text(text, "utf-8")
    return read_flows(tmp_path / "flows", net)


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


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,flow\na,b,1\nb,a,1\n", "no flow for edges[2] (a -> b)"),
        ("from,to,flow\na,c,1\n", "line 2: the network has no edge from 'a' to 'c'"),
        ("from,to,flow\nb,a,1\nb,a,1\n", "line 3: there is already a flow"),
        ("from,to,flow\na,b,1.5\n", "line 2: a flow is a whole number"),
        ("from,to,flow\na,b,1.000\n", "line 2: a flow is a whole number"),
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
