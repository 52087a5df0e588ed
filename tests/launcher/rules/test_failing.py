"""A rule that raises, gives too much, gives nothing or never returns ends its run, and says why."""

import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.commands import BIN, entries, is_running, processes
from support.networks import addressed, network, saved
from support.rules import RING
from wbagent import InputError
from wbagent.model.network import STUCK_ROUNDS
from wblaunch import balance, load_run

slow = pytest.mark.slow

CAUSES = {
    "Raises": "push raised KeyError: 'no such key'",
    "Greedy": "push gave 38 in all, and the surplus is only 37",
    "Nonsense": "push returned 42, not pairs",
    "Meddles": "push raised dataclasses.FrozenInstanceError: cannot assign to field 'flow'",
}


def command(line):
    """It returns only when no process that the command started holds its output."""
    name, *arguments = line.split()
    return subprocess.run([BIN / name, *arguments], capture_output=True, text=True, timeout=100)


def survivors(folder):
    pids = [entry["pid"] for log in folder.glob("logs/*") for entry in entries(log, "listening")]
    assert pids
    return [pid for pid in pids if is_running(pid)]


@pytest.mark.parametrize("name", CAUSES)
def test_a_faulty_rule_raises_in_python_and_leaves_a_folder_that_opens(name):
    with pytest.raises(InputError, match=f"the rule {name} failed at node b: {CAUSES[name]}"):
        balance(RING, simulate=True, algorithm=f"mine.py:{name}", out="run")
    result = load_run("run").result
    assert (result.outcome, CAUSES[name] in result.reason) == ("undecided", True)


@pytest.mark.parametrize("name", ["Raises", pytest.param("Greedy", marks=slow)])
def test_a_faulty_rule_ends_real_agents_at_once(here, name):
    done = command(f"wblaunch run net.yaml --algorithm mine.py:{name} --timeout 0 --out run")
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: the rule {name} failed at node b: {CAUSES[name]}")
    assert ('mine.py", line' in done.stderr) == (name == "Raises")
    assert "wbagent/" not in done.stderr
    assert survivors(here / "run") == []


@slow
@pytest.mark.parametrize("options", ["", "--udp"])
def test_a_faulty_rule_ends_a_sweep_which_keeps_its_rows(here, options):
    done = command(f"wblaunch sweep net.yaml --algorithm gradient,mine.py:Raises -j 1 --out out {options}")
    assert done.returncode == 2
    assert "seed 0, drop 0 and delay 0: the rule Raises failed at node b" in done.stderr
    assert 'mine.py", line' in done.stderr
    assert "gradient" in (here / "out/sweep.csv").read_text()


def test_a_stuck_rule_ends_promptly_and_names_the_nodes():
    result = balance(RING, simulate=True, algorithm="mine.py:Idle", drop=0.3).result
    assert (result.outcome, result.limit) == ("undecided", None)
    assert result.reason == "rule Idle is stuck: it does not give the surplus at b (+37)"
    assert result.verdict_rounds < 2 * STUCK_ROUNDS


@slow
def test_so_do_real_agents(here):
    done = command("wblaunch run net.yaml --algorithm mine.py:Idle --round-ms 2 --timeout 0 --out run")
    assert done.returncode == 4
    assert "rule Idle is stuck: it does not give the surplus at b (+37)" in done.stdout


@pytest.mark.parametrize("name", ["Spins", pytest.param("Sleeps", marks=slow)])
def test_the_timeout_ends_a_simulated_rule_that_never_returns(name):
    result = balance(RING, simulate=True, algorithm=f"mine.py:{name}", timeout_s=0.2).result
    assert (result.outcome, result.limit) == ("undecided", "timeout")
    assert f"rule {name} had not returned from push, at line" in result.reason


@slow
def test_and_in_any_thread():
    with ThreadPoolExecutor() as pool:
        future = pool.submit(balance, RING, simulate=True, algorithm="mine.py:Spins", timeout_s=0.2)
        assert future.result(60).result.limit == "timeout"


@slow
@pytest.mark.parametrize("name", ["Sleeps", "Deaf"])
def test_the_timeout_ends_real_agents_whose_rule_never_returns(here, name):
    done = command(f"wblaunch run net.yaml --algorithm mine.py:{name} --timeout 2 --out run --json")
    assert (done.returncode, json.loads(done.stdout)["limit"]) == (4, "timeout")
    assert name == "Deaf" or "rule Sleeps had not returned from push" in done.stderr
    assert survivors(here / "run") == []


@slow
def test_the_timeout_ends_each_run_of_a_sweep(here):
    done = command("wblaunch sweep net.yaml --algorithm mine.py:Sleeps --seeds 2 --timeout 0.2 --out out")
    assert done.returncode == 0, done.stderr
    assert (here / "out/sweep.csv").read_text().count("rule Sleeps had not returned") == 2


@slow
def test_a_rule_that_cannot_be_interrupted_is_ended_with_its_command():
    done = command("wblaunch simulate net.yaml --algorithm mine.py:Deaf --timeout 0.1")
    assert done.returncode == 1
    assert 'mine.py", line' in done.stderr


@slow
def test_ctrl_c_ends_a_simulated_rule_that_never_returns():
    with processes() as start:
        process = start("wblaunch", "simulate", "net.yaml", "--algorithm=mine.py:Sleeps", "--timeout=0")
        assert process.stderr.readline() == "good night\n"
        process.send_signal(signal.SIGINT)
        assert "interrupted; rule Sleeps had not returned" in process.communicate(timeout=60)[0]
        assert process.returncode == 4


@slow
@pytest.mark.parametrize("ending", ["timed out after 4 s", "stopped by SIGTERM"])
def test_an_agent_whose_rule_never_returns_still_ends(here, ending):
    saved(addressed(network(("a", "b", 3), ("b", "a"))), here / "net.yaml")
    common, is_timed = ("--config", "net.yaml", "--algorithm", "mine.py:Sleeps"), "timed" in ending
    with processes() as start:
        assert "listening" in start("wbagent", "--id", "a", *common).stderr.readline()
        agent = start("wbagent", "--id", "b", *common, "--timeout", 4 if is_timed else 0)
        assert "good night\n" in iter(agent.stderr.readline, "")
        if not is_timed:
            agent.terminate()
        result = json.loads(agent.communicate(timeout=60)[0])
    assert (agent.returncode, result["reason"].startswith(ending)) == (4, True)
    assert "rule Sleeps had not returned" in result["warnings"][0]
