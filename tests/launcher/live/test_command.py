"""`wblaunch live` with real agents in real processes."""

import os
import signal
import socket

import pytest

from support.commands import call, is_running, until
from wbagent import load_network
from wblaunch.verify.check import check

pytestmark = pytest.mark.slow


def test_agents_follow_the_file_and_each_other(launch, town, rewrite):
    launcher = launch(town, "--silence", 1, "--drop", 0.1)
    first = launcher.answer("start")
    assert (first["cost"], first["optimal"], first["members"]) == (check(load_network(town)).cost, True, 8)
    assert len(set(first["pids"].values())) == 8

    rewrite("lower: 1, upper: 9,", "lower: 1, upper: 4,")
    cut = launcher.answer("works -> tower: upper 9 to 4")
    assert (cut["flow"]["works", "tower"], cut["cost"]) == (4, check(load_network(town)).cost)

    os.kill(cut["pids"]["pump"], signal.SIGKILL)
    launcher.note(f"lost pump.*kill -USR1 {launcher.process.pid}")
    without = launcher.answer("pump died")
    while without["members"] == 1:  # the well has no other neighbour, and answers alone
        without = launcher.answer("pump died")
    assert (without["held"], without["complete"], without["members"]) == (["pump"], False, 6)
    assert without["flow"].items() <= cut["flow"].items()
    launcher.process.send_signal(signal.SIGUSR1)
    assert launcher.answer("pump started")["flow"] == cut["flow"]

    good = town.read_text()
    town.write_text(good[:-20])
    launcher.note(r"town.yaml, line \d+.*last good version")
    town.write_text(good.replace("lower: 0, upper: 8,", "lower: 0, upper: 2,"))
    stuck = launcher.answer("lake -> pump: upper 8 to 2")
    assert (stuck["outcome"], stuck["shortfall"]) == ("infeasible", 4)
    assert {"from": "lake", "to": "pump", "bound": "upper"} in stuck["bottleneck"]

    town.write_text(good.replace("supply: 6,", "supply: 8,"))
    assert "the supplies add up to 2, not 0" in launcher.answer("well: supply 6 to 8")["reason"]

    farm = good.replace("supply: 6,", "supply: 8,").replace("\nedges:", "  - {id: farm, supply: -2}\nedges:")
    town.write_text(farm + "  - {from: well, to: farm}\n")
    joined = launcher.answer("farm joined")
    assert (joined["members"], joined["flow"]["well", "farm"]) == (9, 2)
    town.write_text(good)
    left = launcher.answer("farm left")
    assert (left["members"], left["cost"], left["complete"]) == (8, cut["cost"], True)
    until(lambda: not is_running(joined["pids"]["farm"]))

    launcher.process.send_signal(signal.SIGINT)
    assert launcher.process.wait(30) == 0
    until(lambda: not any(map(is_running, left["pids"].values())))


def test_no_agent_outlives_a_killed_launcher_even_if_it_is_frozen(launch, tmp_path):
    (net := tmp_path / "ring.csv").write_text("a;b;cap\nx;y;5\ny;z;4\nz;x;3\n")
    columns = ("--from-column", "a", "--to-column", "b", "--upper-column", "cap")
    launcher = launch(net, *columns, "--default-lower", 2, "--workers", 2)
    answer = launcher.answer("start")
    assert set(answer["flow"].values()) == {2}
    pids = set(answer["pids"].values())
    assert len(pids) == 2
    os.kill(min(pids), signal.SIGSTOP)
    launcher.process.kill()
    until(lambda: not any(map(is_running, pids)))


@pytest.mark.parametrize("workers", [1, 2])
def test_nodes_that_are_added_share_the_workers_that_there_are(launch, tmp_path, workers):
    (net := tmp_path / "star.csv").write_text("from,to\nhub,a\na,hub\n")
    launcher = launch(net, "--workers", workers)
    pids = set(launcher.answer("start")["pids"].values())
    assert len(pids) == workers
    for name in "bcd":
        net.write_text(net.read_text() + f"hub,{name}\n{name},hub\n")
        answer = launcher.answer(f"{name} joined")
        launcher.note(f"pids: {name} {answer['pids'][name]}")
        assert (answer["outcome"], set(answer["pids"].values())) == ("balanced", pids)
    assert len(answer["pids"]) == 5


def test_a_bad_start_is_bad_input(town):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = call("wblaunch", "live", town, "--http", port := taken.getsockname()[1])
    assert (done.returncode, done.stdout) == (2, "")
    assert f"--http {port}: cannot listen there: the port is in use" in done.stderr
    assert "--silence: expected at least" in call("wblaunch", "live", town, "--silence", 0).stderr
    town.write_text("edges: [")
    assert call("wblaunch", "live", town).returncode == 2


def test_decimal_flows(launch, tmp_path):
    (net := tmp_path / "ring.csv").write_text("from,to,upper,count,sigma\na,b,9,0.42,0.1\nb,a,9,0.4,0.1\n")
    launcher = launch(net)
    first = launcher.answer("start")
    assert (first["resolution"], first["flow"]["a", "b"], first["optimal"]) == (0.001, 0.41, True)
    net.write_text("from,to,lower,upper,count,sigma\na,b,0,0.25,0.42,0.1\nb,a,0.375,9,0.4,0.1\n")
    stuck = launcher.answer("a -> b: upper 9 to 0.25")
    assert (stuck["outcome"], stuck["shortfall"]) == ("infeasible", 0.125)
    assert "0.125 more than can flow" in stuck["reason"]
