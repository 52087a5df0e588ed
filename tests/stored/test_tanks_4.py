"""Tanks in version 4 of the network file, and folders of intervals with and without their findings.

Never rewrite the files.
"""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wbagent import load_network
from wbagent.files.writing import dump_network
from wblaunch import ReadOptions, reconcile
from wblaunch.cli import app
from wblaunch.runs.intervals import open_series

STORED = Path(__file__).parent
TANKS = STORED / "version-4/tanks"


def test_the_network_opens_whole_and_is_written_the_same():
    network = load_network(path := TANKS / "network.yaml")
    tower = network.by_id["tower"]
    assert (tower.stock, float(tower.stock_sigma), tower.stock_factor) == ("LT1", 0.02, 50)
    assert dump_network(network) == path.read_text()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_folder_has_the_findings_and_totals_that_its_readings_give():
    stored = open_series(TANKS / "series", print)
    again = reconcile(TANKS / "network.yaml", ReadOptions(counts=TANKS / "readings.csv", sigma=1))
    [finding] = stored.findings
    assert (finding["name"], finding["since"], round(finding["size"])) == ("tower", "2026-06-01 08:00", 20)
    assert [row["name"] for row in again.findings] == ["tower"] and stored.totals == again.totals


def test_a_folder_that_has_only_its_runs_gets_totals_and_an_overview(tmp_path):
    day = shutil.copytree(STORED / "intervals-1/day", tmp_path / "day")
    series = open_series(day, print)
    assert series.outcomes == {"07:00": "balanced", "08:00": "balanced"}
    assert [(row["count"], row["flow"]) for row in series.totals] == [(240, 240), (241, 240)]
    assert CliRunner().invoke(app, ["report", str(day), "--overview"]).exit_code == 0
