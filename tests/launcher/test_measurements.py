"""Tables as engineers have them, from the command line to the answer.

In each, a balance could be proved that answers the wrong question. The right values come from a separate
least-squares solver.
"""

import json
from typing import NamedTuple

import pytest
from pytest import approx
from typer.testing import CliRunner

import wblaunch
from support.networks import ROOT
from wbagent import InputError
from wblaunch.cli import app

SAMPLES = ROOT / "tests/samples/measurements"


class Answer(NamedTuple):
    status: int
    results: list[dict]
    words: str

    @property
    def result(self):
        [result] = self.results
        assert (self.status, result["outcome"]) == (0, "balanced")
        return result

    @property
    def flows(self):
        return flows_of(self.result)

    @property
    def statistics(self):
        return self.result["statistics"]


def flows_of(result):
    return [flow["flow"] for flow in result["flows"]]


@pytest.fixture
def simulate(here):
    def simulate(line):
        words = [str(SAMPLES / word) if word.endswith((".csv", ".xlsx")) else word for word in line.split()]
        done = CliRunner().invoke(app, ["simulate", *words, "--json"], catch_exceptions=False)
        results = [json.loads(line) for line in done.stdout.splitlines()]
        return Answer(done.exit_code, results, done.stderr)

    return simulate


def refusal(name):
    with pytest.raises(InputError) as caught:
        wblaunch.balance(SAMPLES / name, simulate=True)
    return str(caught.value)


def test_decimal_counts_give_decimal_flows(simulate):
    answer = simulate("decimals.csv --open-ends")
    assert answer.flows == approx([0.4067, 0.1533, 0.2533], abs=5e-5)
    assert answer.statistics["flow_sigma"] == approx([0.0058, 0.0046, 0.0046], abs=5e-5)
    assert answer.statistics["chi_square"] == approx(2.667, abs=5e-4)
    assert answer.statistics["degrees_of_freedom"] == 1


def test_the_bypass_of_narasimhan_and_jordache(simulate):
    answer = simulate("bypass.csv --open outside")
    assert answer.flows == approx([100.22, 64.5, 35.72, 64.5, 35.72, 100.22], abs=5e-3)
    assert answer.statistics["chi_square"] == approx(6.41, abs=5e-3)
    assert answer.statistics["z"] == approx([2.07, 0.06, 1.31, 0.37, 0.88, 1.64], abs=5e-3)
    assert (answer.statistics["degrees_of_freedom"], answer.statistics["suspects"]) == (4, [])


def test_decimal_bounds_that_hold_no_whole_number_in_common(simulate):
    assert simulate("decimal-bounds.csv --open-ends").flows == approx([10.5, 10.5], abs=5e-3)


def test_a_dead_counter_is_the_one_suspect(simulate):
    statistics = simulate("dead-counter.csv --open-ends").statistics
    assert statistics["suspects"] == [[2]] and statistics["z"][2] == approx(63.2, abs=0.05)
    assert simulate("dead-counter.csv --open-ends --exclude-suspects").flows == [1001] * 5


def test_a_dead_counter_whose_sigma_is_a_percentage_is_found_too(simulate):
    answer = simulate("dead-counter.csv --open-ends --sigma 2% --exclude-suspects")
    assert answer.flows == [1001] * 5 and answer.statistics["excluded"] == [2]


@pytest.mark.parametrize(
    "name",
    ["percent-header.csv", "percent-format.xlsx", "percent-cells.csv", "plus-minus.csv", "other-headers.csv"],
)
def test_one_separator_written_in_five_ways(simulate, name):
    answer = simulate(f"{name} --open-ends")
    assert answer.flows == [10193, 3352, 4797, 2044]
    assert answer.statistics["chi_square"] == approx(2.90, abs=5e-3)


def test_a_bad_reading_is_not_measured(simulate):
    answer = simulate("bad-reading.csv --open-ends")
    assert answer.flows == [10000, 3500, 4800, 1700]
    assert "not measured" in answer.words and "line 5 ('Bad')" in answer.words


def test_a_sigma_of_zero_is_exact(simulate):
    answer = simulate("sigma-zero.csv --open-ends")
    assert answer.flows[0] == 10000 and answer.flows[1:] == approx([3281.5, 4795.9, 1922.6], abs=0.7)
    assert (answer.statistics["degrees_of_freedom"], answer.statistics["flow_sigma"][0]) == (1, 0)


@pytest.mark.parametrize("name", ["mixed-units.csv", "units-in-headers.csv"])
def test_units_that_differ_are_refused(name):
    assert "the unit is 'kg/h', but it is 't/h'" in refusal(name)


def test_a_tank_may_drain(simulate):
    answer = simulate("tank.csv --open outside")
    assert answer.flows == approx([5009, 5391, -382], abs=1)
    assert "may run backwards" in answer.words and "--open-ends" not in answer.words


@pytest.mark.filterwarnings("ignore:there are counts")
def test_flows_that_the_counts_do_not_determine(simulate):
    answer = simulate("undetermined.csv --open outside")
    read = wblaunch.ReadOptions(open=["outside"])
    in_python = wblaunch.balance(SAMPLES / "undetermined.csv", simulate=True, read=read).result
    assert answer.result["undetermined"] == in_python.undetermined == [1, 2, 3, 4]
    assert answer.statistics["flow_sigma"][1:5] == in_python.statistics.flow_sigma[1:5] == [None] * 4


def test_a_bound_makes_no_suspect(simulate):
    answer = simulate("leaks.csv --open outside")
    assert (answer.statistics["suspects"], answer.statistics["degrees_of_freedom"]) == ([], 0)
    assert answer.statistics["flow_sigma"][3::2] == approx([78.3, 98.5], abs=0.05)
    assert any("bound" in line and "leakB" in line for line in answer.words.splitlines())


def test_readings_apart_from_the_network(simulate, here):
    answer = simulate("readings-network.csv --counts readings.csv --open-ends --out day")
    assert [result["interval"] for result in answer.results] == ["2026-01-01 00:00", "2026-01-01 01:00"]
    first, second = map(flows_of, answer.results)
    assert first == approx([101.306, 60.590, 40.716], abs=1e-3)
    assert second == approx([99.871, 60.601, 39.269], abs=1e-3)
    assert (here / "day/flows.csv").read_text().startswith("timestamp,from,to,flow,")


def test_the_default_lower_bound_costs_something(simulate):
    answer = simulate("costs.csv --nodes costs-nodes.csv")
    assert answer.result["cost"] == 26 and "--default-lower 0 may be meant" in answer.words
    answer = simulate("costs.csv --nodes costs-nodes.csv --default-lower 0")
    assert answer.result["cost"] == 10 and "--default-lower" not in answer.words


def test_merged_cells_bound_every_edge():
    [(network, _)] = wblaunch.read_intervals(SAMPLES / "merged-cells.xlsx").values()
    assert [edge.upper for edge in network.edges] == [5, 5, 5]


def test_a_formula_that_was_not_computed_is_refused():
    words = refusal("formula-not-computed.xlsx")
    assert "row 3, column 'upper'" in words and "asks to be recalculated" in words and "save it" in words


def test_a_hidden_row_is_read_with_a_note(simulate):
    answer = simulate("hidden-row.xlsx")
    assert len(answer.flows) == 4 and "hidden rows like any other: row 5" in answer.words
