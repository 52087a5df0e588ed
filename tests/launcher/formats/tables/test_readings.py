"""`--counts`: readings that are kept apart from the network."""

import random
from decimal import Decimal

import networkx as nx
import pytest

from support.workbooks import workbook
from wbagent import InputError
from wbagent.model import limits
from wblaunch import ReadOptions, read_intervals
from wblaunch.formats import from_graph, read_network
from wblaunch.formats.values import readings as values

TABLE = "name,from,to,sigma\nFT1,a,b,10%\nFT2,b,a,2\n"
NATIVE = "edges: [{name: FT1, from: a, to: b, sigma: 10%}, {name: FT2, from: b, to: a, sigma: 2}]"


@pytest.fixture
def with_readings(here):
    def with_readings(readings, network=TABLE, by=None, **options):
        for name, content in (("net", network), ("readings", readings)):
            (here / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_intervals("net", ReadOptions(counts="readings", **options), by)

    return with_readings


def meters(intervals):
    return {label: [(e.count, e.sigma) for e in network.edges] for label, (network, _) in intervals.items()}


def notes(intervals):
    return "\n".join(next(iter(intervals.values())).notes)


@pytest.mark.parametrize(
    "network", [TABLE, "Road,Site ID,from,to,sigma\nA1,FT1,a,b,10%\nA1,FT2,b,a,2\n", NATIVE]
)
def test_each_row_is_an_interval(with_readings, network):
    intervals = with_readings("hour,FT2,TI9,ft1 (t/h)\n9,20,3,30\n8,Bad,3,50 ± 1\n7,-4,3,0\n", network)
    assert intervals.column == "hour" and list(intervals) == ["9", "8", "7"]
    assert meters(intervals) == {
        "9": [(30, 3), (20, 2)],
        "8": [(50, 1), (None, None)],
        "7": [(0, 4), (-4, 2)],
    }
    assert [network.edges[1].low < 0 for network, _ in intervals.values()] == [False, False, True]
    assert "name no edge, and were not used: 'TI9'" in notes(intervals)
    assert "line 3 ('Bad' for FT2)" in notes(intervals)


def test_an_export_with_a_title_a_date_a_time_and_units(with_readings):
    intervals = with_readings("Export\n\nDate;Time;FT1;FT2\n;;t/h;t/h\n1.5.;8:00;1,5;2\n1.5.;9:00;3;4\n")
    assert intervals.column == "Date Time" and list(intervals) == ["1.5. 8:00", "1.5. 9:00"]
    assert meters(intervals)["1.5. 8:00"][0] == (1.5, Decimal("0.15"))


def test_labels_that_come_last_and_totals_and_remarks_at_the_end(with_readings):
    intervals = with_readings("FT1,FT2,Time\n1,2,8:00\n,,9:00\n1,2,Total\n,,Checked\n")
    assert list(intervals) == ["8:00", "9:00"] and "line 4 ('1'), line 5 ('Checked')" in notes(intervals)


def test_one_workbook_may_hold_both_and_names_may_be_numbers(with_readings):
    edges = [["from", "to", "link_id"], ["a", "b", 1], ["b", "a", 2]]
    book = workbook(Edges=edges, Day=[[None, 1, 2], [8, 2, 1]])
    intervals = with_readings(book, book)
    assert intervals.column == "interval" and meters(intervals) == {"8": [(2, None), (1, None)]}


def test_what_the_readings_do_not_cover_is_said(with_readings):
    network = "name,from,to,count\nFT1,a,b,1\nFT2,b,c,2\nFT3,c,a,\n"
    intervals = with_readings("t,FT1\n8,5\n9,\n", network)
    assert [[count for count, _ in each] for each in meters(intervals).values()] == [
        [5, 2, None],
        [None, 2, None],
    ]
    for note in ("own counts: FT1", "keep their own count: FT2", "are not measured: FT3"):
        assert note in notes(intervals)
    assert "nothing was measured in 9" in notes(with_readings("t,FT1\n8,5\n9,-\n"))


@pytest.mark.parametrize(
    ("readings", "network", "cause"),
    [
        ("t,FT1\n8,5\n9,five\n", TABLE, "readings, line 3, column 'FT1': expected a finite number"),
        ("t,FT1\n8,5\n8,6\n", TABLE, "line 3, column 't': '8' also labels line 2"),
        ("t,FT1\n,5\n", TABLE, "line 2, column 't': the cell is blank"),
        ("t,FT1\n", TABLE, "there are no readings"),
        ("FT1,FT2\n5,6\n", TABLE, "the first column labels the intervals"),
        ("t,FT1,ft1\n8,5,6\n", TABLE, "column 'FT1' counts the same edge"),
        ("t,tag,value\n8,FT1,5\n", TABLE, "no header names an edge of net, such as 'FT1'"),
        ("t,FT1 (t/h),FT2 (kg/h)\n8,5,6\n", TABLE, "the unit is 'kg/h', but it is 't/h'"),
        ("t,FT1 (t/h)\n8,5\n", TABLE.replace("sigma", "sigma (kg/h)"), "the unit is 't/h', but it is 'kg/h'"),
        ("t,FT1\n8,5\n", TABLE.replace("FT2", "FT1"), "2 edges of net have this name"),
        ("t,FT1\n8,5\n", "from,to\na,b\n", "--counts finds edges by their names, and net has none"),
        ("t,FT1\n8,5\n", NATIVE.replace("10%", "low"), "net, line 1 (edges[0].sigma)"),
    ],
)
def test_what_is_refused(with_readings, readings, network, cause):
    with pytest.raises(InputError) as caught:
        with_readings(readings, network)
    assert cause in str(caught.value)


def test_one_network_takes_one_row(with_readings, here):
    with_readings("t,FT1\n8,5\n")
    graph = nx.DiGraph([("a", "b", {"name": "FT1"})])
    assert from_graph(graph, ReadOptions(counts="readings")).network.edges[0].count == 5
    with_readings("t,FT1\n8,5\n9,6\n")
    with pytest.raises(InputError, match="has 2 rows of readings, and this takes one network"):
        read_network(here / "net", ReadOptions(counts="readings"))


def test_limits(with_readings, monkeypatch):
    with pytest.raises(InputError, match="--by and --counts each give the intervals"):
        with_readings("t,FT1\n8,5\n", by="name")
    monkeypatch.setattr(limits, "MAX_EDGES", 3)
    with pytest.raises(InputError, match="over all intervals, there are more than 3 edges"):
        with_readings("t,FT1\n8,5\n9,6\n")


def test_the_hour_when_the_clocks_go_back_is_two_intervals(with_readings):
    intervals = with_readings(
        "Datum,Uhrzeit,FT1\n" + "".join(f"25.10.2026,0{h}:00,{n}\n" for n, h in enumerate("1223", 1))
    )
    assert list(intervals)[1:3] == ["25.10.2026 02:00", "25.10.2026 02:00 (repeated)"]
    assert [counts[0][0] for counts in meters(intervals).values()] == [1, 2, 3, 4]
    assert "the clocks go back" in notes(intervals)


def test_running_totals_get_a_note(with_readings):
    table = "n,FT1,FT2\n" + "".join(f"{n},{1000 + 7 * n},{7 + n % 2}\n" for n in range(24))
    assert "give their differences instead: FT1\n" in notes(with_readings(table))


@pytest.mark.parametrize("seed", range(25))
def test_a_sample_of_the_rows_settles_all_as_the_whole_table_would(with_readings, monkeypatch, seed):
    chance = random.Random(seed)

    def cell():
        if chance.random() < 0.04:
            return chance.choice(["", "Bad", "0", "-3", "0.07", "12.5", "123456.789", "5.5e-17"])
        return str(chance.randint(20, 900))

    network = "name,from,to,sigma,lower,upper\nFT1,a,b,10%,,\nFT2,b,a,2,,\nFT3,a,b,0,,\nfixed,b,a,,{0},{0}\n"
    network = network.format(chance.choice(["4", "0.3333333333333333"]))
    table = "n,FT1,FT2,FT3\n" + "".join(f"{row},{cell()},{cell()},{cell()}\n" for row in range(40))
    sampled = with_readings(table, network)
    monkeypatch.setattr(values, "_sample", lambda _, size: list(range(size)))
    whole = with_readings(table, network)
    assert [each.network for each in sampled.values()] == [each.network for each in whole.values()]
    assert len(sampled["0"].notes) == len(whole["0"].notes)
