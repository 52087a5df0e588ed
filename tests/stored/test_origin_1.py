"""A run's `origin.json`, as users have stored it. Never rewrite the file."""

import shutil
from pathlib import Path

from wblaunch import load_run, runner

HERE = Path(__file__).parent
STORED = HERE / "origin-1" / "origin.json"


def test_it_opens_whole_and_is_written_the_same(tmp_path):
    shutil.copy(STORED, shutil.copytree(HERE / "version-1" / "run", tmp_path / "stored"))
    run = load_run(tmp_path / "stored")
    assert run.origin.input == "net.csv"
    assert run.origin.command == ["wblaunch", "simulate", "net.csv", "--drop", "0.3"]
    runner.simulate(run.network, out=tmp_path / "again", origin=run.origin)
    assert (tmp_path / "again" / "origin.json").read_bytes() == STORED.read_bytes()
