import csv
import json
from importlib import metadata

import yaml

import wbagent
from support.commands import call
from support.networks import ROOT, network
from wblaunch import balance, load_run

RELEASE = wbagent.__version__


def test_the_commands_and_the_installed_package_tell_the_release():
    assert metadata.version("wbagent") == RELEASE
    assert {call(name, "--version").stdout for name in ("wbagent", "wblaunch")} == {f"wbagent {RELEASE}\n"}


def test_results_and_logs_tell_it(tmp_path):
    run = balance(network(("a", "b", 1, 5), ("b", "a", 2, 5)), simulate=True, out=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["release"] == RELEASE
    assert [run.logs["a"][place]["release"] for place in (0, -1)] == [RELEASE, RELEASE]


def test_a_stored_result_that_does_not_tell_is_not_given_ours():
    assert load_run(ROOT / "tests/stored/version-1/run").result.release is None


def test_the_citation_credits_the_paper():
    [paper] = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["references"]
    assert [each["family-names"] for each in paper["authors"]] == ["Rikos", "Hadjicostis"]


def test_each_row_of_a_sweep_tells_it(tmp_path):
    call("wblaunch", "sweep", "--nodes", "4", "--seeds", "2", "--algorithm", "gradient", "--out", tmp_path)
    rows = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    assert [row["release"] for row in rows] == [RELEASE, RELEASE]
