import json
import os
import subprocess
import sys
from pathlib import Path

import networkx
import pytest

from support.commands import call
from support.networks import saved
from wbagent import InputError, Network
from wblaunch import balance, load_run, runner
from wblaunch.report import make_report
from wblaunch.runs.origin import Origin

PAIR = Network.model_validate({"edges": [{"from": "a", "to": "b"}, {"from": "b", "to": "a"}]})


@pytest.mark.parametrize("out", [["--out", "x"], ["--out=x"], ["-o", "x"], ["-ox"], []])
def test_the_command_is_the_same_wherever_it_was_installed_or_wrote(monkeypatch, out):
    monkeypatch.setattr(sys, "argv", ["/any/bin/wblaunch", "run", *out, "data/net.csv", "--open-ends"])
    origin = Origin.of_command("data/net.csv")
    assert (origin.input, origin.command) == ("net.csv", ["wblaunch", "run", "data/net.csv", "--open-ends"])


def test_it_is_stored_as_text_and_may_be_missing(tmp_path):
    runner.simulate(PAIR, out=tmp_path, origin=Origin.of_file(os.fsdecode(b"caf\xe9.csv")))
    assert load_run(tmp_path).origin.input == "caf\ufffd.csv"
    (tmp_path / "origin.json").write_text("{}")
    with pytest.raises(InputError, match=r"origin\.json: input"):
        load_run(tmp_path)
    (tmp_path / "origin.json").unlink()
    assert load_run(tmp_path).origin is None


@pytest.mark.parametrize("simulate", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [str, Path])
def test_a_call_from_python_names_its_file_and_no_command(tmp_path, kind, simulate):
    saved(PAIR, tmp_path / "pair.yaml")
    run = balance(kind(tmp_path / "pair.yaml"), simulate=simulate, out=tmp_path / "out")
    stored = json.loads((tmp_path / "out" / "origin.json").read_text())
    assert stored == {"version": 1, "input": "pair.yaml", "command": None}
    assert run.origin == load_run(tmp_path / "out").origin


@pytest.mark.parametrize("network", [PAIR, networkx.DiGraph([("a", "b"), ("b", "a")])])
def test_what_came_from_no_file_has_no_origin(tmp_path, network):
    assert balance(network, simulate=True, out=tmp_path).origin is None
    assert not (tmp_path / "origin.json").exists()


@pytest.mark.slow
def test_collect_names_the_network_and_the_command(here):
    saved(PAIR, here / "pair.yaml")
    runner.simulate(PAIR, out=here / "ran")
    assert call("wblaunch", "collect", "pair.yaml", "ran/logs", "--out", "out").returncode == 0
    command = ["wblaunch", "collect", "pair.yaml", "ran/logs"]
    assert load_run(here / "out").origin == Origin(input="pair.yaml", command=command)


@pytest.mark.slow
def test_the_summary_of_compose_names_the_mounted_file_and_its_own_command(here):
    saved(PAIR, here / "mounted.yaml")
    runner.simulate(PAIR, out=here / "volume")
    (here / "runs").mkdir()
    arguments = [
        "-m",
        "wblaunch.cli.container",
        "summary",
        str(here / "mounted.yaml"),
        "volume",
        "--timeout=30",
    ]
    subprocess.run([sys.executable, *arguments], check=True, timeout=60)
    origin = load_run(here / "runs" / "latest").origin
    assert origin == Origin(input="mounted.yaml", command=["python", *arguments])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "more", "folder"), [("run", [], "out"), ("simulate", ["--by", "hour"], "out/1-8")]
)
def test_the_report_names_the_input_and_the_command(here, command, more, folder):
    (here / "<my> net.csv").write_text("hour,from,to\n8,a,b\n8,b,a\n")
    assert call("wblaunch", command, "<my> net.csv", "--out", "out", *more).returncode == 0
    assert json.loads((here / folder / "origin.json").read_text()) == {
        "version": 1,
        "input": "<my> net.csv",
        "command": ["wblaunch", command, "<my> net.csv", *more],
    }
    page = make_report(load_run(here / folder)).page
    assert '<p class="origin"><b>&lt;my&gt; net.csv</b>' in page
    assert f"wblaunch {command} &#39;&lt;my&gt; net.csv&#39;" in page
