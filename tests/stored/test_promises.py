"""Two promises: what users have written against the first release keeps working, and what it stored opens.

Never edit `first-release.txt` or `version-1` to make these pass. How each stored format is read is in
`test_version_1.py`.
"""

import hashlib
import re
import sys
from pathlib import Path

import pytest

from support.commands import run
from wbagent import load_network
from wbagent.files.writing import dump_network
from wblaunch import load_run
from wblaunch.report import make_report
from wblaunch.runs.flowfile import flows_as_csv, read_flows

HERE = Path(__file__).parent
STORED = HERE / "version-1"


@pytest.mark.parametrize("part", ["commands", "python", pytest.param("outputs", marks=pytest.mark.slow)])
def test_every_recorded_fact_still_holds(here, part):
    recorded = [
        fact for fact in (HERE / "first-release.txt").read_text().splitlines() if fact.startswith(part)
    ]
    done = run([sys.executable, HERE / "surface.py", part])
    assert done.returncode == 0, done.stderr
    assert len(recorded) > 100
    facts = set(done.stdout.splitlines())
    # What has become optional still works for those who give it.
    facts |= {fact for fact in recorded if re.sub(r"needs \[.*", "needs []", fact) in facts}
    assert sorted(set(recorded) - facts) == []


def test_the_stored_files_are_those_of_the_first_release():
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, STORED.rglob("*"))):
        digest.update(path.relative_to(STORED).as_posix().encode() + b"\0" + path.read_bytes())
    assert digest.hexdigest() == "a3f16bfbf9a6c09bc113ddd12f3f12d6b123de2d31dc3635c3624ac8b718e5ee"


@pytest.mark.parametrize("name", ["run/network.yaml", "node-4.yaml"])
def test_a_network_that_uses_nothing_new_is_written_as_before(name):
    assert dump_network(load_network(STORED / name)) == (STORED / name).read_text()


def test_flows_are_read_and_written_as_before():
    run = load_run(STORED / "run")
    assert flows_as_csv(run.network, run.flows).encode() == (STORED / "run/flows.csv").read_bytes()
    for name in ("flows.csv", "result.json"):
        assert read_flows(STORED / "run" / name, run.network) == [flow.flow for flow in run.flows]


@pytest.mark.slow
def test_a_stored_run_still_gets_its_report():
    report = make_report(load_run(STORED / "run"))
    assert "<h1>Infeasible</h1>" in report.page
    assert {"imbalance", "balances", "network"} <= report.figures.keys()
