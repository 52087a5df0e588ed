"""Small files that are easy to misread, each with the result that a separate solver gives."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wbagent import InputError
from wblaunch.cli.application import application


@pytest.fixture
def check(here):
    """Gives the result of each interval, and the notes."""
    shutil.copytree(Path(__file__).with_name("reports"), here, dirs_exist_ok=True)

    def check(arguments):
        words = ["check", "--json", *shlex.split(arguments)]
        done = CliRunner().invoke(application("check"), words, catch_exceptions=False)
        assert done.exit_code == 0
        return [json.loads(line) for line in done.stdout.splitlines()], done.stderr

    return check


def flows(result):
    return [flow["flow"] for flow in result["flows"]]


@pytest.mark.parametrize(
    ("arguments", "expected", "cost"),
    [
        ("no-minimum.csv --any-solution", [0, 0, 0], 0),
        ("unbounded.min --any-solution", [0, 0, 0], 0),
        ("inf-sigma.graphml --open-ends", [100, 60, 40], 0),
        ("inf-sigma.csv --open-ends", [100, 60, 40], 0),
        ("zero-sigma.graphml --open-ends --resolution 0.1", [102.5, 57.5, 45], 12.5),
        ("negative-count.json --open-ends", [120, 110, 30, -20], 0),
        ("percent-as-text-format.ods --open-ends", [10098, 5965, 4133], 0.367),
        ("weight-and-demand.json --cost-column weight --default-lower 0", [0, 4, 4], 8),
        ("dust.csv --open-ends", [10.1667, 10.1333, 0.0333], 0.333),
        ("float-demands.json --resolution 0.1", [0.1, 0.2], 0.7),
        ("igraph-inf.gml", [0, 4, 4], 8),
        ("matlab-edges.csv", [4, 4, 4], None),
        ("pandas-edges.csv --nodes pandas-nodes.csv", [3, 3], 6),
        (
            "sankey.json --directed --count-column value --open-ends --resolution 0.01",
            [101.48, 60.1, 41.38],
            0.044,
        ),
    ],
)
def test_the_right_flows(check, arguments, expected, cost):
    [result], _ = check(arguments)
    assert flows(result) == pytest.approx(expected, abs=0.001)
    assert result.get("cost") == pytest.approx(cost, abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("no-minimum.csv", "no-minimum.csv, line 2: the cost has no minimum"),
        ("unbounded.min", "unbounded.min, line 2: the cost has no minimum"),
        ("inf-cost.graphml", "line 10, attribute 'cost': expected a finite number, not 'inf'"),
        ("hex-cost.graphml", "line 10, attribute 'cost': expected a finite number, not '0x10'"),
        (
            "repeated-hour.csv --by time",
            "interval '01:00': every pair of nodes comes at least twice as often",
        ),
        ("half-width.csv", "line 1, column 'HalfWidth Confidence Interval': .* one standard deviation"),
        ("u95.csv", "line 1, column 'U95': .* one standard deviation"),
        ("k-196.csv", r"line 1, column 'Uncertainty \(k=1.96\)': .* one standard deviation"),
        (
            "ninety-five-percent.csv",
            r"line 1, column 'Uncertainty \(95 percent\)': .* one standard deviation",
        ),
        ("percent-of-range.csv", r"line 1, column 'Accuracy \(% URV\)': .* in % of the count"),
        ("unit-case.csv", "line 4, column 'count': the unit is 'mW', but it is 'MW'"),
        ("bytes-and-bits.csv", "line 3, column 'count': the unit is 'Mb/s', but it is 'MB/s'"),
        ("error-in-german.ods", "row 3, column 'upper': expected a finite number, not 'Fehler:502'"),
        ("error-with-comment.ods", "row 3, column 'upper': expected a finite number, not '#DIV/0!'"),
        ("units-in-formats.ods", "row 4, column 'count': the unit is 'kg/h', but it is 't/h'"),
        (
            "blank-supply.csv --nodes blank-supply-nodes.csv",
            "^blank-supply-nodes.csv: the supplies add up to 4.* blank .* node c .*nodes.csv, line 4$",
        ),
        ("sankey.json", "use --directed or .* --count-column value"),
        ("float-demands.json", "set --resolution 0.1$"),
    ],
)
def test_refusals(check, arguments, message):
    with pytest.raises(InputError, match=message):
        check(arguments)


def test_a_missing_row_is_an_unmeasured_edge_after_the_others(check):
    (_, second), notes = check("missing-row.csv --by hour --open-ends")
    assert [(flow["from"], flow["flow"]) for flow in second["flows"]] == [("in", 67), ("b", 67), ("a", 67)]
    assert "not measured there: a -> b in 2" in notes and "opened the ends: in, out\n" in notes


def test_a_sentinel_gets_a_note(check, here):
    assert "if a count of -999999 stands for no reading" in check("sentinel.csv --open-ends")[1]
    (here / "blanked.csv").write_text((here / "sentinel.csv").read_text().replace("-999999", ""))
    assert flows(check("blanked.csv --open-ends")[0][0]) == [420, 90, 510]


def test_one_note_offers_all_that_a_problem_from_networkx_needs(check):
    assert "--cost-column weight --default-lower 0 " in check("weight-and-demand.json")[1]


def test_the_nodes_of_a_sankey_diagram_go_by_name(check):
    [result], _ = check("sankey.json --directed --count-column value --open-ends")
    assert [flow["to"] for flow in result["flows"]] == ["tee", "north", "south"]


def test_a_leak_is_offered_beside_the_meters_that_it_would_get_blamed(check):
    [result], words = check("leak.csv --open-ends")
    [leak] = result["statistics"]["leaks"]
    assert leak == {"node": "south", "size": pytest.approx(138, abs=0.5), "z": pytest.approx(21.8, abs=0.1)}
    assert result["statistics"]["suspects"] == [[5, 6]]
    assert "a leak of 138 at south" in words and "--open south" in words


def test_a_tank_that_fills_gets_no_meter_blamed(check):
    results, _ = check(
        "tank-net.csv --counts tank-readings.csv --nodes tank-nodes.csv --open-ends --resolution 0.01"
    )
    assert [result["statistics"]["suspects"] for result in results] == [[], [], []]
    assert flows(results[1]) == [500.67, 500.67, 379.79, 120.88]
    assert results[1]["flows"][-1]["to"] == "(stock)"
