import json
import os
import resource
import signal

import pytest

from support.commands import call, entries, is_running, processes, result_of, until
from support.networks import ROOT, config, saved
from wbagent.model.algorithms import NATIVE
from wblaunch.networks.generate import generate

pytestmark = pytest.mark.usefixtures("here")

EXAMPLE = ROOT / "configs" / "example.yaml"
STUCK = (EXAMPLE, "--delay", "60000", "--out", "run", "--json")


def pids(folder):
    return [entry["pid"] for log in sorted(folder.glob("logs/*")) for entry in entries(log, "listening")]


def started(folder):
    until(lambda: len(pids(folder)) == 5)
    return pids(folder)


@pytest.mark.slow
def test_both_of_the_papers_experiments_balance_at_once_with_a_process_for_each_node(here):
    with processes() as start:
        names = ("paper-delays", "paper-drops")
        runs = [start("wblaunch", "run", ROOT / "configs" / f"{name}.yaml", "--json") for name in names]
        assert [result_of(run)["outcome"] for run in runs] == ["balanced", "balanced"]
    folders = list(here.glob("runs/2*"))
    assert [len(set(pids(folder))) for folder in folders] == [20, 20]
    assert (
        call("wblaunch", "check", folders[0] / "network.yaml", "--flows", folders[0] / "flows.csv").returncode
        == 0
    )


def test_workers_share_processes_but_not_sockets(here):
    assert call("wblaunch", "run", EXAMPLE, "--workers", 2, "--out", "run").returncode == 0
    assert len(set(pids(here / "run"))) == 2
    assert len({entries(log, "listening")[0]["address"] for log in here.glob("run/logs/*")}) == 5


def test_more_processes_are_used_when_one_could_not_open_enough_files(here):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (48, 100))

    path = saved(generate("random", 150), here / "net.yaml")
    result = json.loads(call("wblaunch", "run", path, "--workers", 1, "--json", preexec_fn=limit).stdout)
    assert (result["outcome"], result["processes"]) == ("balanced", 5)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_agent_outlives_the_launcher(here, number):
    with processes() as start:
        launcher = start("wblaunch", "run", *STUCK)
        agents = started(here / "run")
        launcher.send_signal(number)
        if number != signal.SIGKILL:
            assert "interrupted" in result_of(launcher, 4)["reason"]
        until(lambda: not any(map(is_running, agents)), 20)
    assert all(entries(log, "end") for log in here.glob("run/logs/*"))


@pytest.mark.parametrize(
    ("number", "how"), [(signal.SIGKILL, "killed by SIGKILL"), (signal.SIGTERM, "SIGTERM")]
)
def test_an_agent_that_dies_is_named(here, number, how):
    with processes() as start:
        launcher = start("wblaunch", "run", *STUCK)
        agents = started(here / "run")
        os.kill(agents[2], number)
        reason = result_of(launcher, 4)["reason"]
    assert reason.startswith("node 3 died") and how in reason
    assert not any(map(is_running, agents))


def test_a_timeout_says_who_is_unbalanced_and_what_to_try():
    done = call("wblaunch", "run", *STUCK[:-1], "--timeout", "0.5")
    assert done.returncode == 4
    assert done.stdout.startswith("undecided: timed out after 0.5 s")
    assert "Still unbalanced: 2 (+6)" in done.stdout
    assert "Try a longer --timeout" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", NATIVE)
def test_scheduled_crashes_kill_real_processes(here, algorithm):
    faults = {
        "partitions": [{"from": "1", "for_ms": 2500}],
        "crashes": [
            {"node": "2", "at_ms": 1500, "for_ms": 200},
            {"node": "3", "at_ms": 1600, "lose_state": True},
        ],
    }
    path = saved(config("example", algorithm=algorithm, faults=faults), here / "net.yaml")
    assert call("wblaunch", "run", path, "--out", "run").returncode == 0
    assert len(set(pids(here / "run"))) == 7
