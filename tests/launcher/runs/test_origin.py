import json
import os
import sys

import pytest

from support.commands import call
from wbagent import InputError, Network
from wblaunch import load_run, runner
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
