import inspect
from typing import get_args

import pytest

from wbagent import InputError
from wblaunch.cli.options import Net, Nets
from wblaunch.formats import ReadOptions, read_intervals

TABLE = "hour,from,to,count\n9,a,b,5\n10,a,b,\n9,b,out,6\n10,b,a,\n"


@pytest.fixture
def apart(tmp_path):
    def apart(content, column="hour", **options):
        (tmp_path / "net").write_text(content)
        loaded = read_intervals(tmp_path / "net", ReadOptions(**options), column)
        return {label: each.network for label, each in loaded.items()}

    return apart


def test_every_interval_is_read_alike(apart):
    networks = apart(TABLE, "Hour", open=["out"])
    assert list(networks) == ["9", "10"]
    assert [[(edge.low, edge.count) for edge in net.edges] for net in networks.values()] == [
        [(0, 5), (0, 6), (0, None)],
        [(0, None), (0, None), (0, None)],
    ]
    assert [net.open_nodes for net in networks.values()] == [{"out"}, {"out"}]


def rows(network):
    return [(edge.name or edge.tail + edge.head, edge.count) for edge in network.edges]


def day(*hours, header="from,to,count"):
    return f"hour,{header}\n" + "".join(
        f"{n},{row}\n" for n, hour in enumerate(hours) for row in hour.split()
    )


def test_one_of_two_parallel_rows_may_be_missing(apart):
    both = "a,b,5,P1 a,b,6,P2 b,a,11,back"
    assert rows(apart(day(both, "a,b,7,P2", "a,b,8,P1", header="from,to,count,name"))["1"]) == [
        ("P2", 7),
        ("P1", None),
        ("back", None),
    ]
    both = "a,b,5 a,b,6 b,c,11"
    assert rows(apart(day(both, "a,b,7 b,c,9", both))["1"]) == [("ab", 7), ("bc", 9), ("ab", None)]


def test_a_pair_that_repeats_in_one_interval_is_parallel_there_alone(apart):
    networks = apart(day("a,b,5 b,c,5", "a,b,2 a,b,3 b,c,5", "a,b,4 b,c,5"))
    assert [len(network.edges) for network in networks.values()] == [2, 3, 2]


def test_ids_of_rows_make_no_edge_missing(apart):
    networks = apart(day("a,b,5,1 b,c,5,2", "a,b,4,3 b,c,5,4", header="from,to,count,id"))
    assert [len(network.edges) for network in networks.values()] == [2, 2]


@pytest.mark.parametrize("header", ["count,upper", "count,cost", "lower,upper"])
def test_beside_bounds_or_costs_a_missing_row_is_a_closed_road_but_makes_no_end(apart, header):
    content = day("in,a,1,9 a,b,1,9 b,out,1,9", "in,a,1,9 b,out,1,9", header=f"from,to,{header}")
    closed = apart(content, open_ends=True)["1"]
    assert (len(closed.edges), closed.open_nodes) == (2, {"in", "out"})


@pytest.mark.parametrize("usual", ["a,b,5 b,c,5", "a,b,2 a,b,3 b,c,5"])
@pytest.mark.parametrize("pattern", [(1, 2), (1, 2, 1), (1, 2, 2, 1), (1, 3, 1)])
def test_an_interval_that_is_two_is_refused(apart, usual, pattern):
    with pytest.raises(InputError, match="interval '1': every pair of nodes comes at least twice as often"):
        apart(day(*(f"{usual} " * times for times in pattern)))


def test_parallel_rows_in_every_interval_are_no_repeat(apart):
    assert len(apart(day("a,b,5 a,b,6", "a,b,7 a,b,8"))["1"].edges) == 2


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (TABLE, "day", "--by names 'day', but the names are 'hour'"),
        (TABLE, "from", "--by names 'from', which is 'from'"),
        (TABLE + ",a,b,1\n", "hour", "line 6, column 'hour': the cell is blank"),
        ("edges: [{from: a, to: b}]", "hour", "--by does not apply"),
    ],
)
def test_refusals(apart, content, column, message):
    with pytest.raises(InputError, match=message):
        apart(content, column)


@pytest.mark.parametrize(
    ("content", "is_warned"),
    [
        (TABLE, True),
        ("date,from,to\n1 May,a,b\n2 May,b,a\n", False),
        ("time,from,to\n08:00,a,b\n08:15,a,b\n", True),
        ("time,from,to\n3,a,b\n4,a,b\n3,b,c\n3,c,a\n", False),
    ],
)
def test_repeated_pairs_are_warned_of(read, content, is_warned):
    assert ("use --by" in read(content).notes) == is_warned


def test_the_option_group_prints_each_note_once(tmp_path, capsys):
    (tmp_path / "net").write_text(TABLE)
    one, many = (get_args(group)[1].make for group in (Net, Nets))
    assert list(inspect.signature(many).parameters) == [*inspect.signature(one).parameters, "by"]
    networks = many(net=tmp_path / "net", by="hour")
    assert (networks.column, list(networks)) == ("hour", ["9", "10"])
    assert capsys.readouterr().err.count("get 0") == 1
    assert list(many(net=tmp_path / "net")) == [""]
