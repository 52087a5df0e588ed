"""`stock`, `stock_sigma` and `stock_factor`."""

import math

import pytest

from wbagent import InputError, load_network
from wbagent.files.writing import dump_network
from wblaunch import ReadOptions, balance, read_intervals
from wblaunch.formats import read_network

EDGES = "name,from,to,sigma\nin,well,tank,1\nout,tank,town,1\n"
NODES = "id,stock,stock_sigma,stock_factor\ntank,LT,2,\n"
READINGS = "time,in,out,LT\n07:00,9,9,100\n08:00,30,9,121\n09:00,9,20,110\n"
NATIVE = """
nodes: [{id: well}, {id: tank, stock: LT, stock_sigma: 2}, {id: town}]
edges: [{name: in, from: well, to: tank}, {name: out, from: tank, to: town}]
"""


@pytest.fixture
def read(here):
    def read(readings=READINGS, nodes=NODES, edges=EDGES, **options):
        for name, text in (("net", edges), ("nodes", nodes or ""), ("readings", readings)):
            (here / name).write_text(text)
        return read_intervals(
            "net", ReadOptions(counts="readings", nodes=nodes and "nodes", open_ends=True, **options)
        )

    return read


def changes(intervals):
    return [network.edges[-1].count for network, _ in intervals.values()]


def notes(intervals):
    return "\n".join(next(iter(intervals.values())).notes)


@pytest.mark.parametrize("given", [{}, {"nodes": None, "edges": NATIVE}])
def test_a_change_of_level_is_a_last_edge_that_may_run_backwards(read, given):
    intervals = read(**given)
    network = intervals["09:00"].network
    edge = network.edges[-1]
    assert changes(intervals) == [None, 21, -11]
    assert (edge.tail, edge.head, edge.name, float(edge.sigma)) == (
        "tank",
        "(stock)",
        "LT",
        pytest.approx(math.sqrt(8)),
    )
    assert [flow.flow for flow in balance(network, simulate=True).flows] == [9, 20, -11]
    assert "neighbours share the error of a level" in notes(intervals) and "name no edge" not in notes(
        intervals
    )
    assert network.version == 2  # so that agents of earlier releases can run it


def test_the_factor_scales_the_change_and_its_sigma_and_may_be_negative(read):
    intervals = read(nodes="id;stock;stock_sigma;stock_factor\ntank;lt;0,5;-2,5\n")
    assert changes(intervals) == [None, -52.5, 27.5]
    assert float(intervals["08:00"].network.edges[-1].sigma) == pytest.approx(1.25 * math.sqrt(2))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("01:00=1 02:00=3 03:00= 04:00=7 05:00=Bad 06:00=9 07:00=8", [None, 2, None, None, None, None, -1]),
        ("01:00=1 02:00=3 04:00=4 05:00=7", [None, 2, None, 3]),
        ("03:00=7 02:00=3 01:00=1", [4, 2, None]),
        ("01:00=1 02:00=3 02:00=6 03:00=10", [None, 2, 3, 4]),
        ("9=1 2=3 40=6", [None, 2, 3]),
    ],
)
def test_a_change_needs_the_level_of_the_interval_just_before(read, rows, expected):
    table = "time,LT,in,out\n" + "".join(f"{row.replace('=', ',')},5,5\n" for row in rows.split())
    assert changes(read(table)) == expected


def test_a_level_has_a_unit_of_its_own(read):
    readings = READINGS.replace("in,out,LT", "in (m3/h),out (m3/h),LT (m3)")
    assert changes(read(readings)) == [None, 21, -11]
    with pytest.raises(InputError, match=r"'stock_sigma \(l\)' must be in the unit of this level"):
        read(readings, NODES.replace("stock_sigma", "stock_sigma (l)"))


def test_a_level_that_hardly_moves_asks_for_no_finer_step(read):
    intervals = read("time,in,out,LT\n07:00,9.5,9.5,100\n08:00,9.5,9.5,100.000001\n")
    assert float(intervals["08:00"].network.resolution) == 0.01


def test_a_tank_at_an_end_stays_closed_and_an_unknown_change_stays_at_0(read):
    intervals = read("time,in,LT\n07:00,,100\n08:00,21,121\n", edges="name,from,to,sigma\nin,well,tank,1\n")
    first = intervals["07:00"].network
    assert first.open_nodes == {"well", "(stock)"}
    assert [flow.flow for flow in balance(first, simulate=True).flows] == [0, 0]


@pytest.mark.parametrize("stock", ["40", "yes", "out"])
def test_a_stock_that_names_no_level_leaves_the_table_as_it_was(read, stock):
    with_stock = read(nodes=f"id,stock\nwell,{stock}\ntank,{stock}\n")
    assert f"names no column of levels in readings was not used: well ('{stock}')" in notes(with_stock)
    assert with_stock["08:00"].network == read(nodes="id\nwell\ntank\n")["08:00"].network


def test_without_readings_only_a_network_file_keeps_its_stock(here):
    for name, text in (("net", "from,to\ntank,town\ntown,tank\n"), ("nodes", NODES), ("net.yaml", NATIVE)):
        (here / name).write_text(text)
    table, native = read_network(here / "net", ReadOptions(nodes="nodes")), read_network(here / "net.yaml")
    assert (table.network.version, native.network.version) == (1, 4)
    assert all("so it is not used without one" in "".join(each.notes) for each in (table, native))
    (here / "again.yaml").write_text(dump_network(native.network))
    assert load_network("again.yaml") == native.network


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("tank,LT,,", "nodes, line 2: node tank has a stock, so it needs a stock_sigma"),
        ("Tank,LT,2,", "line 2: node 'Tank' has a stock, but no edge names it"),
        ("tank,LT,-1,", "line 2, column 'stock_sigma': it must be positive"),
        ("tank,LT,2%,", "column 'stock_sigma': expected a finite number, not '2%'"),
        ("tank,LT,2,0", "column 'stock_factor': .* cannot be 0"),
        ("tank,LT,2,big", "column 'stock_factor': expected a finite number"),
        ("tank,LT,2,\ntown,LT,2,", "column 'LT': 2 nodes have this as their stock"),
    ],
)
def test_a_tank_that_cannot_be_read_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(nodes=f"id,stock,stock_sigma,stock_factor\n{rows}\n")
