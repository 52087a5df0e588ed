import json

import pytest

from wbagent.errors import InputError
from wblaunch.folder import load_run, log_path
from wblaunch.report import make_report

PAIR = {"edges": [{"from": "a", "to": "b", "lower": 5}, {"from": "b", "to": "a", "upper": 9}]}


@pytest.mark.parametrize(
    "entry",
    [
        {"event": "flows", "time": 1e300, "flows": {}},
        {"event": "flows", "time": float("nan"), "flows": {}},
        {"event": "flows", "time": 1},
        {"event": "flows", "time": 1, "flows": {"2": 1}},
        {"event": "flows", "time": 1, "flows": {"-1": 1}},
        {"event": "flows", "time": 1, "flows": {"0": "many"}},
        {"event": "flows", "time": 1, "flows": {"0": 10**400}},
        {"event": "verdict", "time": "noon"},
    ],
)
def test_a_damaged_log_is_named(simulated, entry):
    folder = simulated(PAIR).folder
    with log_path(folder, "b").open("a") as log:
        log.write(json.dumps(entry) + "\n")
    with pytest.raises(InputError, match=r"node-b\.jsonl"):
        make_report(load_run(folder))


@pytest.mark.parametrize(
    "change",
    [
        {"flows": []},
        {"flows": [{"from": a, "to": b, "flow": 1, "edge": n} for n, (a, b) in enumerate(["ab", "ba"])]},
        {"outcome": "infeasible"},
        {"outcome": "infeasible", "cut": {"nodes": ["z"], "shortfall": 1}},
        {"outcome": "infeasible", "cut": {"nodes": ["b"], "shortfall": 1}},
    ],
)
def test_a_result_that_does_not_hold_is_refused(simulated, change):
    path = simulated(PAIR).folder / "result.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=r"result\.json"):
        make_report(load_run(path.parent))
