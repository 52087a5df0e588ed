"""Agents in network namespaces of their own, as on separate hosts."""

import json
from contextlib import ExitStack

import pytest

from support.commands import call, entries, processes, result_of, until
from support.namespaces import connect, kernel_has, new_namespace, require_namespaces, require_netem
from support.networks import addressed, assert_solved, network, saved

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.timeout(400)]

LINE = network(("a", "b", 1, 90), ("b", "a", 40, 60), ("b", "c", 7, 9), ("c", "b"))
HOSTS = {"a": "10.9.1.1", "b": "10.9.1.2", "c": "10.9.2.1"}


@pytest.mark.namespaces
def test_hosts_with_only_their_own_file_and_a_key_balance_across_a_partition_that_heals(here):
    require_namespaces()
    path = saved(addressed(LINE, **HOSTS), here / "net.yaml")
    assert call("wblaunch", "split", path).returncode == 0
    (here / "key").write_text("one key for all three hosts")
    with ExitStack() as stack:
        hosts = {name: stack.enter_context(new_namespace()) for name in HOSTS}
        connect(hosts["a"], "10.9.1.1/24", hosts["b"], "10.9.1.2/24", "left")
        connect(hosts["c"], "10.9.2.1/24", hosts["b"], "10.9.2.2/24", "right")
        hosts["c"].run("ip route add 10.9.1.2 via 10.9.2.2")
        hosts["b"].run("ip link set dev right down")
        start, agents = stack.enter_context(processes()), []
        for name, host in hosts.items():
            with host.entered():
                options = ("--key-file", "key", "--log", f"out/{name}.jsonl")
                agents.append(start("wbagent", "--config", f"nodes/node-{name}.yaml", *options))
        until(lambda: ["c"] in [entry["neighbours"] for entry in entries(here / "out/b.jsonl", "waiting")])
        assert not entries(here / "out/a.jsonl", "verdict")
        hosts["b"].run("ip link set dev right up")
        assert_solved(LINE, [result_of(agent) for agent in agents])
    assert json.loads(call("wblaunch", "collect", path, "out", "--json").stdout)["outcome"] == "balanced"


@pytest.mark.netem
def test_agents_balance_through_real_netem_and_leave_no_qdisc(here):
    require_netem()
    faults = {"drop": 0.3, "delay_ms": [5, 15], "links": [{"from": "b", "to": "a", "drop": 0.6}]}
    # The partition keeps the run from ending until a and b have traded enough packets to measure.
    faults["partitions"] = [{"from": "c", "for_ms": 25_000}]
    edges = (("a", "b", 1, 90), ("b", "a", 40, 60), ("b", "d"), ("d", "b"), ("d", "c"), ("c", "d"))
    net = addressed(network(*edges, algorithm="desired-flow", faults=faults))
    path = saved(net, here / "net.yaml")
    with new_namespace() as host, processes() as start:
        with host.entered():
            agents = [start("wbagent", "--id", name, "--config", path, "--netem", "lo") for name in net.by_id]
        until(lambda: len(host.qdiscs()) == 3 or any(agent.poll() is not None for agent in agents), 240)
        installed = host.qdiscs()
        results = {name: result_of(agent) for name, agent in zip(net.by_id, agents, strict=True)}
        assert (installed, host.qdiscs()) == (["htb", "netem", "netem"], [])
    assert_solved(net, list(results.values()))
    for sender, receiver, drop in (("a", "b", 0.3), ("b", "a", 0.6)):
        heard = results[receiver]["traffic"][sender]
        assert heard["expected"] > 300
        assert 1 - heard["arrived"] / heard["expected"] == pytest.approx(drop, abs=0.11)
        assert results[sender]["traffic"][receiver]["dropped"] == 0


@pytest.mark.namespaces
def test_an_agent_that_cannot_have_netem_says_why_and_does_not_run(here):
    require_namespaces()
    if kernel_has("netem"):
        pytest.skip("this kernel has netem")
    path = saved(addressed(network(("a", "b"), faults={"drop": 0.5})), here / "net.yaml")
    with new_namespace() as host, host.entered():
        done = call("wbagent", "--id", "a", "--config", path, "--netem", "lo", "--log", "log")
        assert host.qdiscs() == []
    assert (done.returncode, done.stdout) == (1, "")
    assert "shim" in done.stderr
    assert entries(here / "log", "error") and not entries(here / "log", "listening")
