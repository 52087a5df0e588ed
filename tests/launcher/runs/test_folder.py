import json
import re
from pathlib import Path

import pytest

from support.networks import config, network
from wbagent import InputError
from wblaunch import balance, load_run
from wblaunch.runs.folder import dated_folder


def test_a_run_comes_back_whole(tmp_path):
    run = balance(config("example"), simulate=True, out=tmp_path)
    assert load_run(tmp_path) == run
    assert load_run(tmp_path).history == run.history


def test_a_stored_result_that_names_only_its_cut_gets_its_trouble(tmp_path):
    trouble = balance(config("infeasible"), simulate=True, out=tmp_path).result.trouble
    stored = json.loads((tmp_path / "result.json").read_text())
    assert stored.pop("trouble")
    (tmp_path / "result.json").write_text(json.dumps(stored))
    assert load_run(tmp_path).result.trouble == trouble


def test_every_node_gets_a_log_of_its_own_inside_the_folder(tmp_path):
    names = ["a", "A", "../up", "a/b", "a-b", "a b", "é" * 200, "con", "."]
    balance(network(*[(name, "hub", 0) for name in names]), simulate=True, out=tmp_path / "run")
    logs = [path.name for path in tmp_path.rglob("*.jsonl") if path.parent == tmp_path / "run" / "logs"]
    assert len({name.lower() for name in logs}) == len(names) + 1
    assert all(re.fullmatch(r"node-[a-z0-9-]{1,50}\.jsonl", name) for name in logs)


def test_runs_in_one_second_get_a_folder_each_and_latest_is_the_last(here):
    folders = [dated_folder() for _ in range(3)]
    assert len(set(folders)) == 3
    assert Path("runs/latest").resolve() == folders[-1].resolve()


def test_nothing_of_the_users_is_replaced(tmp_path):
    (tmp_path / "flows.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds flows\.csv"):
        balance(config("example"), simulate=True, out=tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("flows.csv", "mine")]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("result.json", '"version": 1', '"version": 5', "reads versions 1 to 4, not 5"),
        ("result.json", '"version": 1', '"version": "1"', "the version must be a whole number"),
        ("result.json", '"version": 1', '"version": 1.0', "the version must be a whole number"),
        ("result.json", '"balanced"', '"fine"', "result.json: outcome"),
        ("result.json", "{", "", "not valid JSON"),
        ("result.json", '"edge": 0', '"edge": 99', "not for the edges"),
        ("result.json", '"cut": null', '"cut": {"nodes": ["x"], "shortfall": 1}', "a node that is not in"),
        ("result.json", '"balanced"', '"infeasible"', "its outcome and its cut disagree"),
        ("result.json", '"flow": ', '"flow": 1', "outside [2, 9]"),
        ("result.json", '"flow": ', '"flow": ' + "9" * 400, "flows[0].flow"),
        ("logs/node-1.jsonl", '{"0": ', '{"0": ' + "9" * 400, "line 2: flows.0"),
        ("logs/node-1.jsonl", '{"0":', '{"-1":', "line 2: this log is of another network"),
        ("logs/node-1.jsonl", '"time": 0.0', '"time": NaN', "line 1: time"),
        ("logs/node-1.jsonl", '"time": 0.0', '"when": 0.0', "line 1: time"),
        ("network.yaml", "from: 3, to: 1", "from: 1, to: 3", "not for the edges"),
        ("logs/node-1.jsonl", '"version": 1', '"version": 9', "line 1: this release reads versions 1"),
        ("logs/node-1.jsonl", '{"0":', '{"99":', "line 2: this log is of another network"),
        ("logs/node-1.jsonl", '"time": 0.0', '"time": "noon"', "line 1: time"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_place(tmp_path, name, old, new, message):
    balance(config("example"), simulate=True, out=tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=re.escape(message)):
        load_run(tmp_path)


@pytest.mark.parametrize("half", [rb"\ud800", rb"\uDCE9", b"\xed\xa0\x80"])
def test_half_a_character_is_read_as_a_question_mark(tmp_path, half):
    balance(config("example"), simulate=True, out=tmp_path)
    result, text = tmp_path / "result.json", rb'"caf%s \ud83d\ude00"' % half
    result.write_bytes(result.read_bytes().replace(b'"warnings": []', b'"warnings": [%s]' % text))
    with (tmp_path / "logs/node-1.jsonl").open("ab") as log:
        log.write(b'{"event": "warning", "time": 1, "message": %s}\n' % text)
    run = load_run(tmp_path)
    assert [*run.result.warnings, run.logs["1"][-1]["message"]] == ["caf? \U0001f600"] * 2
