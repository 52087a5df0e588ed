"""Drifts and leaks over many intervals, in generated readings whose faults are known."""

import csv
import random

import numpy as np
import pytest

from benchmarks.readings import SHAPES, Fault, Plant, write_readings
from wblaunch import ReadOptions, read_intervals, reconcile, runner
from wblaunch.records.series import edge_keys
from wblaunch.runs.series import index_of
from wblaunch.statistics import stacked
from wblaunch.statistics.series import MeasurementSeries
from wblaunch.wording.findings import lines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPTIONS = ReadOptions(counts="readings.csv", nodes="nodes.csv", open_ends=True)
HOURS = 96


@pytest.fixture
def search(here):
    """`edit` is given each hour and its row, by the names of the columns."""

    def search(faults=(), shape="tanks", seed=0, edit=None, hours=HOURS, **readings):
        chance = random.Random(seed)
        write_readings(
            here, Plant.drawn(shape, chance, seed % 2 == 0, zones=4), hours, faults, chance, **readings
        )
        rows = list(csv.DictReader((here / "readings.csv").read_text().splitlines()))
        for hour, row in enumerate(rows if edit else ()):
            edit(hour, row)
        (here / "readings.csv").write_text(
            "\n".join(",".join(row) for row in [rows[0], *map(dict.values, rows)])
        )
        return reconcile("network.csv", OPTIONS)

    return search


def told(series):
    """The best explanation of each finding, with its hours."""
    hours = {label: hour for hour, label in enumerate(series.outcomes)} | {None: len(series.outcomes) - 1}
    best = {row["finding"]: row for row in reversed(series.findings)}
    return [
        (row["kind"], row["name"], hours[row["since"]], hours[row["until"]] + 1, row["size"])
        for _, row in sorted(best.items())
    ]


def near(*faults):
    return [
        (kind, name, pytest.approx(start, abs=3), pytest.approx(stop, abs=3), pytest.approx(size, rel=0.15))
        for kind, name, start, stop, size in faults
    ]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", [0, 1])
def test_sound_meters_are_not_accused_for_their_calibration_or_for_dropping_out(search, shape, seed):
    series = search(shape=shape, seed=seed, noise=1, blank=0.05, dropped=0.02)
    assert series.findings == []
    assert any(note.startswith("Isolated gross readings") for note in series.notes)


@pytest.mark.parametrize(
    "faults",
    [
        [Fault("meter", "M1", 30, HOURS, 0.05)],
        [Fault("meter", "D3", 30, 60, -1)],
        [Fault("meter", "D1", 30, 70, -0.35)],
        [Fault("meter", "M1", 0, HOURS, 9)],
        [Fault("meter", "M2", 0, HOURS, -2)],
        [Fault("leak", "z1", 24, 60, 20)],
        [Fault("leak", "z0", 40, 60, 900)],
        [Fault("leak", "z0", 24, HOURS, 80)],
        [Fault("leak", "z2", 0, HOURS, -50)],
        [Fault("meter", "M2", 20, 70, -0.08), Fault("leak", "z2", 45, HOURS, 25)],
    ],
)
@pytest.mark.parametrize("seed", [2, 3])
def test_each_fault_is_found_with_its_times_and_size_and_nothing_else(search, faults, seed):
    series = search(faults, seed=seed, blank=0.03, dropped=0.005)
    assert told(series) == near(*faults)
    assert not any("Suspect" in note for note in series.notes)


def test_dropouts_beside_a_tank_that_hardly_moves_are_not_one_long_failure(here):
    chance = random.Random(0)
    (here / "network.csv").write_text("name,from,to,sigma\nA,in,n,5\nB,n,out,5\n")
    (here / "nodes.csv").write_text("id,stock,stock_sigma\nn,L,2\n")
    rows = (
        f"{n},{chance.gauss(500, 5) * (n % 8 > 0):.1f},{chance.gauss(500, 5):.1f},{chance.gauss(90, 2):.1f}\n"
        for n in range(1, 160)
    )
    (here / "readings.csv").write_text("n,A,B,L\n" + "".join(rows))
    series = reconcile("network.csv", OPTIONS)
    assert series.findings == [] and "19, of A (19)" in series.notes[0]


def test_a_drift_that_worsens_is_told_in_stretches_with_their_whole_sizes(search):
    faults = [Fault("meter", "M1", 24, 60, 0.06), Fault("meter", "M1", 60, HOURS, 0.2)]
    assert told(search(faults)) == near(*faults)


def test_a_stuck_meter_is_named_and_gets_no_other_accused(search):
    series = search(edit=lambda hour, row: row.update({"D2": "80.5"} if hour >= 40 else {}))
    assert [each[:4] for each in told(series)] == [("meter", "D2", 40, HOURS)]
    assert "D2 is stuck at 80.5 since" in "".join(lines(index_of(series).findings))


def test_a_wrong_stock_factor_is_a_gain_of_the_level(search, here):
    def doubled(_, row):
        row.update({name: str(2 * float(cell)) for name, cell in row.items() if name == list(row)[-1]})

    [(kind, name, start, stop, size)] = told(series := search(edit=doubled))
    assert "may have the wrong stock_factor" in "".join(series.notes)
    assert (kind, name[0], start < 4, stop, size) == ("meter", "L", True, HOURS, pytest.approx(1, abs=0.15))


def test_a_level_that_is_not_found_is_named_beside_the_leaks_that_it_seems_to_have(search):
    series = search(edit=lambda _, row: row.update(other=row.pop(list(row)[-1])))
    assert series.findings and "A tank may look like a leak, and a stock that names no" in series.notes[-1]


def test_sigmas_that_are_too_small_get_a_note_and_no_finding(search):
    def noisy(_, row, chance=random.Random(0)):  # noqa: B008
        row.update(
            {name: f"{float(row[name]) * chance.gauss(1, 0.03):.2f}" for name in row if name[0] in "MD"}
        )

    series = search(shape="tree", edit=noisy)
    assert series.findings == [] and any("scatter at least" in note for note in series.notes)


def test_explanations_that_steady_flows_cannot_tell_apart_share_a_number(here):
    (here / "net.csv").write_text("name,from,to,sigma\nA,in,n,1\nB,n,out,1\n")
    (here / "r.csv").write_text("n,A,B\n" + "".join(f"{n},100,{100 if n < 20 else 80}\n" for n in range(40)))
    findings = reconcile("net.csv", ReadOptions(counts="r.csv", open_ends=True)).findings
    assert {row["name"]: row["size"] for row in findings} == pytest.approx(
        {"A": 0.25, "B": -0.2, "n": 20}, rel=0.03
    )
    assert {(row["finding"], row["since"], row["until"]) for row in findings} == {(1, "20", None)}


def test_a_meter_that_is_off_from_the_start_by_too_little_is_still_named_as_often_suspect(search):
    series = search([Fault("meter", "M1", 0, HOURS, 0.04)], shape="line")
    assert series.findings == []
    assert any(
        note.startswith("Suspect in more than one interval: z0 -> z1 (M1) in") for note in series.notes
    )


def test_a_network_that_is_too_large_keeps_its_totals(search, monkeypatch):
    monkeypatch.setattr(stacked, "MOST_PLACES", 3)
    series = search(hours=5)
    assert series.totals and series.notes[-1].endswith("the network is too large for that.")


@pytest.mark.parametrize("shape", SHAPES)
def test_all_intervals_at_once_give_the_tests_of_each_alone(here, shape):
    chance = random.Random(shape)
    write_readings(here, Plant.drawn(shape, chance, True), 12, [], chance, blank=0.2, dropped=0.05)
    series, alone = MeasurementSeries(), []
    for network, _ in read_intervals("network.csv", OPTIONS).values():
        statistics = runner.check(network).result.statistics
        series.add(
            network, edge_keys((edge.tail, edge.head, edge.name) for edge in network.edges), statistics
        )
        alone.append(statistics.z)
    stack = stacked.Stacked(series)
    together = np.abs(stack.standardised(stack.scores))[:, : stack.edges]
    np.testing.assert_allclose(together, np.array(alone, dtype=float), atol=1e-6)
