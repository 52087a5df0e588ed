"""The resolution that a table is given, and the warning that other formats get in its place."""

from decimal import Decimal

import networkx
import pytest

from wbagent import InputError
from wblaunch.formats import ReadOptions, from_graph, read_intervals, read_network


@pytest.fixture
def load(tmp_path):
    def load(text, nodes=None, name="net.csv", **options):
        (tmp_path / name).write_text(text)
        if nodes:
            (tmp_path / "nodes.csv").write_text(f"id,supply\n{nodes}")
            options["nodes"] = tmp_path / "nodes.csv"
        return read_network(tmp_path / name, ReadOptions(**options))

    return load


def ring(header, first, second):
    return f"from,to,{header}\na,b,{first}\nb,a,{second}\n"


@pytest.mark.parametrize(
    ("text", "resolution"),
    [
        (ring("count,sigma", "0.42,0.01", "0.15,0.005"), "0.00001"),
        (ring("count,sigma", "101.91,1", "64.45,1"), "0.01"),
        (ring("count,sigma", "10.5,9.9", "0,50"), "0.01"),
        (ring("count,sigma", "0.05,2", "900,30"), "0.0001"),
        (ring("count,sigma", "1000.5,0.1%", "990,2%"), "0.01"),
        (ring("count,sigma", "1000.5,10", "990,0.5"), "1"),
        (ring("count", "99.5", "98"), "0.01"),
        (ring("count", "100.5", "98"), "1"),
        (ring("count", "3.0", "2"), "1"),
        (ring("lower,upper", "2.125,2.125", "0,9"), "0.001"),
        (ring("lower,upper", "0.5,7.25", "0,9"), "1"),
        (ring("count,sigma", "1000.25,0", "990,200"), "0.01"),
        (ring("count,sigma", "1e-17,1", "5,1"), "1"),
        (ring("count,sigma", "1e-17,1", "5.5,1"), "0.01"),
        (ring("count,sigma", "5.000000000000001,1", "5,1"), "1"),
    ],
)
def test_a_table_gets_the_resolution_that_its_figures_need(load, text, resolution):
    network, notes = load(text)
    assert network.resolution == Decimal(resolution)
    said = [f"the table has decimals, so flows are multiples of {resolution}; --resolution sets another step"]
    assert [note for note in notes if "resolution" in note] == said * (resolution != "1")


def test_whole_counts_with_fine_sigmas_are_told_of_a_closer_fit(load):
    text = ring("count,sigma", "12,1%", "13,1%")
    network, notes = load(text)
    said = "flows are whole numbers, like the counts, but most sigmas are under 1"
    assert network.resolution == 1
    assert f"{said}; --resolution 0.001 gives a closer fit" in notes
    assert not any(said in note for note in load(text, resolution=1).notes)


def test_supplies_are_written_in_full(load):
    network, _ = load(ring("lower", 0, 0), nodes="a,1.125\nb,-1.125\n")
    assert (network.resolution, network.steps.supplies) == (Decimal("0.001"), {"a": 1125, "b": -1125})


def test_the_dust_of_a_spreadsheet_is_rounded_with_a_note(load):
    network, notes = load(ring("lower", 0, 0), nodes="a,0.30000000000000004\nb,-0.3\n")
    assert (network.resolution, network.steps.supplies) == (Decimal("0.1"), {"a": 3, "b": -3})
    assert any("0.30000000000000004 as 0.3" in note for note in notes)


@pytest.mark.parametrize(
    ("text", "resolution"),
    [
        (ring("count,sigma", "0.42,0.001", "5e9,1e6"), "0.01"),
        (ring("count,sigma,upper", "0.42,0.001,1e12", "0.4,0.001,"), "0.001"),
        (ring("count,sigma,upper", "0.42,0.001,1e15", "0.4,0.001,"), "1"),
    ],
)
def test_a_range_that_is_too_wide_is_said_to_be(load, text, resolution):
    network, notes = load(text)
    assert network.resolution == Decimal(resolution)
    assert any("call for a resolution of 0.00001" in note for note in notes)


def test_a_supply_is_never_rounded_to_make_room_for_a_bound(load):
    with pytest.raises(InputError, match=r"line 2, column 'supply': expected a whole number, not 0.5"):
        load(ring("lower,upper", "0,1e15", "0,"), nodes="a,0.5\nb,-0.5\n")


def test_the_option_decides_and_costs_no_column(load):
    text = ring("count", "0.42", "1500")
    network, notes = load(text, resolution=1)
    assert (network.resolution, [note for note in notes if "resolution" in note]) == (1, [])
    with pytest.raises(InputError, match=r"line 3, column 'count': 1500 is more than 10\^15 times"):
        load(text, resolution="1e-13")
    with pytest.raises(InputError, match=r"^--resolution: a resolution is a positive number"):
        load(text, resolution=0)


def test_all_intervals_share_one(tmp_path):
    (path := tmp_path / "day.csv").write_text("hour,from,to,count\n7,a,a,500\n8,a,a,0.5\n")
    loaded = read_intervals(path, ReadOptions(), "hour")
    assert [network.resolution for network, _ in loaded.values()] == [Decimal("0.001")] * 2


FILE = "edges: [{from: a, to: a, lower: 0, count: 0.42, sigma: 0.01, name: loop}]\n"


def test_files_and_graphs_stay_whole_and_name_the_option(load):
    graph = networkx.DiGraph([("a", "a", {"lower": 0, "count": 0.42, "sigma": 0.01})])
    for network, [warning] in (load(FILE, name="net.yaml"), from_graph(graph)):
        assert network.resolution == 1
        assert "flows are whole numbers" in warning
        assert "--resolution 0.0001," in warning


@pytest.mark.parametrize("resolution", ["1", "0.1"])
def test_a_file_that_states_one_is_left_alone(load, tmp_path, resolution):
    (readings := tmp_path / "readings.csv").write_text("time,loop\nnoon,0.37\n")
    for options in ({}, {"counts": readings}):
        network, notes = load(f"resolution: {resolution}\n{FILE}", name="net.yaml", **options)
        assert (str(network.resolution), [note for note in notes if "resolution" in note]) == (resolution, [])
