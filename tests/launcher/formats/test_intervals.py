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
        [(0, 5), (0, 6)],
        [(0, None), (0, None)],
    ]
    assert [net.open_nodes for net in networks.values()] == [{"out"}, set()]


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
    column, networks = many(net=tmp_path / "net", by="hour")
    assert (column, list(networks)) == ("hour", ["9", "10"])
    assert capsys.readouterr().err.count("get 0") == 1
    assert list(many(net=tmp_path / "net").networks) == [""]
