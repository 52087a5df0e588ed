"""`collect` and `report`, given logs that are not quite those of a one-shot run."""

import json

import pytest
from typer.testing import CliRunner

from support.commands import call
from support.networks import ROOT, config
from wbagent import InputError
from wblaunch import balance, load_run
from wblaunch.cli import app
from wblaunch.deploy.collect import gather

pytestmark = pytest.mark.usefixtures("here")

EXAMPLE = ROOT / "configs" / "example.yaml"
START = {"event": "live", "time": 1, "version": 1, "id": "1", "pid": 7}
PRINTED = {"version": 2, "id": "1", "outcome": "balanced", "network": None, "epoch": "1-0de5ecb9009649c5"}
ANSWER = {"event": "answer", "time": 2} | PRINTED


@pytest.mark.parametrize("lines", [[START], [ANSWER], [PRINTED]], ids=["begun", "rotated", "stdout"])
@pytest.mark.parametrize("read", [load_run, lambda path: gather(config("example"), [path])])
def test_a_live_agents_log_is_named_as_such(here, lines, read):
    (log := here / "1.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    for given in (log, here):
        with pytest.raises(InputError, match=r"1\.jsonl: a live agent wrote this"):
            read(given)


def test_a_one_shot_log_in_place_of_a_run_is_sent_to_collect(here):
    balance(config("example"), simulate=True, out="run")
    done = call("wblaunch", "report", "run/logs/node-1.jsonl")
    assert done.returncode == 2
    assert "not a run's folder; wblaunch collect" in done.stderr


@pytest.mark.parametrize("line", ["[1, 2]", "null", "7", '{"event": "flo'])
def test_a_line_that_is_not_an_object_is_skipped_with_a_note(here, line):
    run = balance(config("example"), simulate=True, out="run")
    log = here / "run/logs/node-2.jsonl"
    first, rest = log.read_text().split("\n", 1)
    log.write_text(f"{first}\n\n{line}\n{rest}")
    note = "skipped a line that is not a JSON object: run/logs/node-2.jsonl, line 3"
    with pytest.warns(UserWarning, match=note) as caught:
        assert load_run("run").logs == run.logs
    assert caught[0].filename == __file__
    done = CliRunner().invoke(app, ["collect", str(EXAMPLE), "run", "--out", "again"])
    assert done.exit_code == 0
    assert f"note: {note}\n" in done.output
