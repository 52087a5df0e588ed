"""Small files of the kinds that people bring, each with the result that they expect."""

from pathlib import Path

import pytest

from wbagent import InputError
from wblaunch import balance
from wblaunch.formats import ReadOptions, open_ends, read_intervals, read_network

SAMPLES = Path(__file__).parent / "samples"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # `balance` advises on infeasible networks.


def load(name, **options):
    network, notes = read_network(SAMPLES / name, ReadOptions(**options))
    return network, "\n".join(notes)


def solved(network):
    return balance(network, simulate=True).result


@pytest.mark.parametrize(
    ("name", "edges", "outcome"),
    [
        ("direction-reversed.csv", "1>2 2>3 1>3", "infeasible"),
        ("oneway-column.csv", "1>2 2>1 2>3 3>2", "balanced"),
        ("oneway-both-rows.csv", "1>2 2>1", "balanced"),
        ("western-code-page.csv", "Zürich>Genève Genève>Zürich", "balanced"),
        ("node-link.json", "a>b b>a", "balanced"),
        ("two-nodes.gml", "0>1 1>0", "balanced"),
        ("gephi-size-column.graphml", "a>b b>a", "balanced"),
        ("yed-group.graphml", "n0::n0>n0::n1 n0::n1>n0::n0", "balanced"),
        ("glpk-dblmax.min", "1>2", "balanced"),
    ],
)
def test_edges_and_outcome(name, edges, outcome):
    network, _ = load(name, any_solution=True)
    assert [f"{edge.tail}>{edge.head}" for edge in network.edges] == edges.split()
    assert solved(network).outcome == outcome


def test_a_western_code_page_is_noted_with_a_name():
    network, notes = load("western-code-page.csv")
    assert "Windows-1252; if 'Zürich' is wrong, name the code page with --encoding" in notes
    assert [flow.flow for flow in solved(network).flows] == [2, 2]


def test_a_group_box_is_no_node():
    network, notes = load("yed-group.graphml")
    assert list(network.by_id) == ["n0::n0", "n0::n1"]
    assert "'nodegraphics'" in notes and "d6" not in notes


def test_the_largest_double_is_no_limit():
    assert load("glpk-dblmax.min")[0].edges[0].upper is None


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("huge-as-unlimited.csv", {}, "line 2, column 'upper': .* write inf or leave it blank"),
        ("no-break-space-id.yaml", {}, r"'old\\xa0mill' looks like it, but has U\+00A0 \(no-break space\)"),
        (
            "gephi-size-column.graphml",
            {"supply_column": "size"},
            "line 7: this node has two values for 'size'",
        ),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(InputError, match=message):
        load(name, **options)


@pytest.mark.parametrize(
    ("name", "lower", "starts"),
    [("counts-only.csv", 0, [1000, 940, 1030]), ("counts-with-bounds.csv", 900, [1000] * 3)],
)
def test_edges_start_at_their_counts(name, lower, starts):
    network, _ = load(name)
    assert network.starts == starts and network.is_optimised
    assert {edge.low for edge in network.edges} == {lower}


def test_a_corridor_has_open_ends():
    assert open_ends(load("open-corridor.csv")[0]) == ["west", "east", "ramp"]
    assert load("open-corridor.csv", open_ends=True)[0].open_nodes == {"west", "east", "ramp"}


def test_intervals_are_infeasible_apart():
    assert "use --by interval" in load("two-intervals.csv")[1]
    apart = read_intervals(SAMPLES / "two-intervals.csv", ReadOptions(), "interval")
    shortfalls = {label: solved(network).cut.shortfall for label, (network, _) in apart.items()}
    assert shortfalls == {"08:00": 90, "08:15": 90}
