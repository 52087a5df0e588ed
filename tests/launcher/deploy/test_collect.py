import json
from dataclasses import replace
from math import inf

import pytest

from support.networks import config
from wbagent import InputError, Network
from wblaunch import balance, load_run
from wblaunch.deploy.collect import collect, gather
from wblaunch.records.logs import agent_results

NET = config("example")


def outputs(folder, **settings):
    """What each agent would have printed."""
    run = balance(NET, simulate=True, out=folder / "simulated", **settings)
    return {node: json.dumps(result.model_dump()) + "\n" for node, result in agent_results(run.logs).items()}


def collected(tmp_path, *paths):
    return collect(NET, gather(NET, paths, lambda _: None), tmp_path / "collected")


def test_printed_lines_are_enough_even_in_one_file_among_other_text(tmp_path):
    (tmp_path / "all").write_text(
        "INFO listening\n".join(outputs(tmp_path, algorithm="flow-change").values())
    )
    run = collected(tmp_path, tmp_path / "all")
    assert (run.outcome, run.network.algorithm) == ("balanced", "flow-change")
    assert load_run(run.folder) == run


def test_a_log_is_preferred_to_the_line_that_ends_it(tmp_path):
    (tmp_path / "1.json").write_text(outputs(tmp_path)["1"])
    run = collected(tmp_path, tmp_path)
    assert replace(run.history, exact_until_ms=inf) == load_run(tmp_path / "simulated").history


@pytest.mark.parametrize(
    ("in_file", "as_run"),
    [
        ({}, {"fit": "absolute"}),
        ({}, {"any_solution": True}),
        ({"any_solution": True}, {"any_solution": False}),
    ],
)
@pytest.mark.filterwarnings("ignore:Does flow enter")
def test_the_agents_aim_replaces_the_files(tmp_path, in_file, as_run):
    edges = [{"from": tail, "to": head, "count": n} for tail, head, n in [("a", "b", 9), ("b", "a", 30)]]
    network = Network(edges=edges, **in_file)
    ran = balance(network, simulate=True, **as_run)
    run = collect(network, ran.logs, tmp_path)
    assert run.network == ran.network != network
    assert (run.outcome, run.result.cost) == ("balanced", ran.result.cost)


def test_a_missing_node_is_undecided(tmp_path):
    (tmp_path / "some").write_text("".join(list(outputs(tmp_path).values())[:4]))
    assert collected(tmp_path, tmp_path / "some").result.reason == "there is no result from 5"


def test_outputs_that_do_not_belong_together_are_refused(tmp_path):
    line = outputs(tmp_path)["1"]
    (tmp_path / "1.json").write_text(line.replace('"flow": ', '"flow": 1'))
    with pytest.raises(InputError, match="end differently for node 1"):
        gather(NET, [tmp_path])
    with pytest.raises(InputError, match=r"1\.json: node '1' ran another network"):
        gather(config("paper-drops"), [tmp_path / "1.json"])
    with pytest.raises(InputError, match="found no agent's log or result"):
        gather(NET, [tmp_path / "simulated" / "result.json"])
