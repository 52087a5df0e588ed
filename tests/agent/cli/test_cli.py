"""`wbagent` as real processes, started by hand with no launcher."""

import os
import signal
import socket
import time
from random import Random

import pytest

from support.commands import call, entries, processes, result_of, until
from support.networks import addressed, assert_solved, config, free_port, network, saved
from wbagent.model.address import parse_address
from wbagent.model.algorithms import NATIVE

pytestmark = pytest.mark.usefixtures("here")

SECRET = "correct-horse-battery-staple"


def test_five_agents_started_apart_agree_on_every_flow_and_never_show_the_key(here):
    net = addressed(config("example", faults={"drop": 0.5}))
    path = saved(net, here / "net.yaml")
    (here / "key").write_text(SECRET + "\n")
    with processes() as start:
        agents = []
        for name in "35142":
            key = {"env": {**os.environ, "WBAGENT_KEY": SECRET}} if name == "3" else {}
            options = ["--log", f"{name}.log", *([] if key else ["--key-file", "key"])]
            agents.append(start("wbagent", "--id", name, "--config", path, *options, **key))
            until(lambda name=name: entries(here / f"{name}.log", "listening"))
        until(lambda: entries(here / "2.log", "verdict"))
        results = [result_of(agent) for agent in agents]
    assert_solved(net, results)
    assert SECRET not in str(results) + "".join(log.read_text() for log in here.glob("*.log"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_log_and_prints_the_result(here, number):
    path = saved(addressed(config("example")), here / "net.yaml")
    with processes() as start:
        agent = start("wbagent", "--id", 4, "--config", path, "--log", "log")
        until(lambda: entries(here / "log", "listening"))
        agent.send_signal(number)
        assert result_of(agent, 4)["reason"] == f"stopped by {number.name}; still waiting for 2, 3, 5"
    assert entries(here / "log", "end")


@pytest.mark.slow
def test_an_open_port_without_a_key_is_warned_of_and_silent_neighbours_are_named(here):
    path = saved(addressed(network(("a", "b"), ("b", "a"))), here / "net.yaml")
    stderr = call("wbagent", "--id", "a", "--config", path, "--bind", "0.0.0.0", "--timeout", 3).stderr
    assert "no key" in stderr
    assert "waiting for b (at 127.0.0.1:" in stderr
    assert "no key" not in call("wbagent", "--id", "a", "--config", path, "--timeout", 0.01).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--id", "9"], "--id: net.yaml has no node '9'; it has 1, 2, 3, 4, 5"),
        ([], "--id is missing"),
        (["--id", "1"], "the port is in use"),
        (["--id", "2", "--config", "bare.yaml"], "bare.yaml (nodes): node 1 has no address"),
        (["--id", "2", "--config", "absent.yaml"], "absent.yaml: cannot read it"),
        (["--id", "2", "--key-file", "short"], "short: a key has at least 16 bytes"),
        (["--id", "2", "--bind", "a b"], "--bind: expected host:port"),
        (["--id", "2", "--state-dir", "."], "node-2.state: the state is damaged"),
        (["--id", "2", "--state-dir", "short"], "--state-dir: cannot write in short"),
    ],
)
def test_bad_input_gets_one_message(here, arguments, message):
    net = addressed(config("example"))
    saved(net, here / "net.yaml")
    saved(network((1, 2)), here / "bare.yaml")
    for name in ("short", "node-2.state"):
        (here / name).write_text("hunter2")
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(parse_address(net.by_id["1"].address))
        done = call("wbagent", "--config", "net.yaml", *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert "hunter2" not in done.stderr


def test_an_edge_with_no_integer_is_named(here):
    path = saved(addressed(network(("a", "b", "1.2", "1.8"))), here / "net.yaml")
    done = call("wbagent", "--id", "a", "--config", path)
    assert done.returncode == 3
    assert "edges[0] (a -> b) has no integer in [1.2, 1.8]" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", NATIVE)
def test_agents_killed_at_random_moments_resume_from_their_state(here, algorithm):
    net = addressed(config("example", algorithm=algorithm, faults={"delay_ms": [20, 60]}))
    path, random, root = saved(net, here / "net.yaml"), Random(algorithm), net.forest["1"].root
    with processes() as start:
        agents = {}

        def begin(names):
            starts = {name: len(entries(here / f"{name}.log", "listening")) for name in names}
            for name in names:
                agents[name] = start(
                    "wbagent", "--id", name, "--config", path, "--state-dir", "s", "--log", f"{name}.log"
                )
            until(
                lambda: all(len(entries(here / f"{name}.log", "listening")) > starts[name] for name in names)
            )

        begin(net.by_id)
        for victims in ([root], ["3", "4"], [root, net.forest[root].children[0]], [random.choice("12345")]):
            time.sleep(random.uniform(0.05, 0.25))
            for name in victims:
                agents[name].kill()
                agents[name].wait()
            begin(victims)
        assert_solved(net, [result_of(agent) for agent in agents.values()])


@pytest.mark.slow
@pytest.mark.parametrize("command", [["wbagent"], ["wblaunch"], ["wblaunch", "run"]])
def test_help_shows_no_value_after_a_switch(command):
    text = call(*command, "--help").stdout
    assert "Show this message" in text
    assert "<bool" not in text


@pytest.mark.slow
def test_counts_and_an_algorithm_that_ignores_them_get_notes(here):
    (here / "net.yaml").write_text(
        f'nodes: [{{id: a, address: "127.0.0.1:{free_port()}"}}]\nedges: [{{from: a, to: a, count: 3}}]\n'
    )
    stderr = call("wbagent", "--id", "a", "--config", "net.yaml", "--algorithm", "flow-change").stderr
    assert "net.yaml: it has counts, so any lower bound that it leaves out is 0" in stderr
    assert "net.yaml: flow-change ignores costs and counts" in stderr
