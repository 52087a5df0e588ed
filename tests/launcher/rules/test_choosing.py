"""Every way to name a rule runs that rule, and no file ever does."""

import json
import pickle
import runpy
import shlex
import subprocess
import sys
import threading
from copy import deepcopy

import pytest
import yaml
from typer.testing import CliRunner

from support.commands import call, processes, result_of
from support.networks import addressed, network, saved
from support.rules import FLOWS_OF_LAST, RING, flows
from wbagent import InputError, Network, Node, Rule, load_network, run_agent
from wbagent.cli.commands import settings_options
from wbagent.files.netfile import amend
from wbagent.model.algorithms import TRAITS, rule_of
from wbagent.runtime.live.following import ConfigFile
from wblaunch import balance, load_run
from wblaunch.cli import app


def invoke(command):
    return CliRunner().invoke(app, shlex.split(command))


def test_no_built_in_algorithm_gives_the_flows_that_mark_the_rule():
    assert FLOWS_OF_LAST not in [flows(balance(RING, simulate=True, algorithm=name)) for name in TRAITS]


@pytest.mark.parametrize("asked", ["mine.py:Last", "./mine.py:Last", "mine:Last"])
def test_a_rule_in_a_file_or_a_module_is_simulated(here, asked):
    assert invoke(f"simulate net.yaml --algorithm {asked} --drop 0.3 --out run").exit_code == 0
    (here / "mine.py").unlink()
    run = load_run("run")
    assert (run.result.algorithm, run.network.algorithm, flows(run)) == (
        "rule Last",
        "rule Last",
        FLOWS_OF_LAST,
    )


def test_a_rule_runs_over_lossy_udp_in_several_processes_and_prints_to_stderr():
    done = call(
        "wblaunch", "run", "net.yaml", "--algorithm=mine.py:Chatty", "--drop=0.3", "--workers=3", "--json"
    )
    result = json.loads(done.stdout)
    assert (result["algorithm"], result["processes"]) == ("rule Chatty", 3)
    assert [flow["flow"] for flow in result["flows"]] == FLOWS_OF_LAST
    assert done.stderr.count("I have 37\n") == 3


@pytest.mark.slow
def test_what_a_simulated_rule_prints_stays_out_of_the_json():
    done = call("wblaunch", "simulate", "net.yaml", "--algorithm=mine.py:Chatty", "--json")
    assert json.loads(done.stdout)["outcome"] == "balanced"
    assert "I have 37" in done.stderr


@pytest.mark.slow
def test_a_class_typed_in_a_notebook_reaches_real_agents_as_it_stands(here):
    (here / "helper.py").write_text("def ways_out(edges): return [e for e in edges if e.outgoing]")
    cell = """
import helper, wbagent, wblaunch
class Typed(wbagent.Rule):
    place = 0
    def push(self, surplus, edges):
        return [(helper.ways_out(edges)[self.place], surplus)]
Typed.place = -1
print([flow.flow for flow in wblaunch.balance("net.yaml", algorithm=Typed, drop=0.3).flows])
print([flow.flow for flow in wblaunch.balance("net.yaml", algorithm="mine.py:Last").flows])
"""
    done = subprocess.run([sys.executable, "-c", cell], capture_output=True, text=True, timeout=100)
    assert done.stdout.splitlines() == [str(FLOWS_OF_LAST)] * 2, done.stderr


@pytest.mark.slow
def test_a_script_s_cached_functions_reach_real_agents(here):
    cell = """
import functools, typing, wbagent, wblaunch
Place = typing.NewType("Place", int)
@functools.cache
def last(steps=3):
    return last(steps - 1) if steps else Place(-1)
class Cached(wbagent.Rule):
    @functools.cached_property
    def place(self):
        return self.looked_up()
    @functools.lru_cache(maxsize=4)
    def looked_up(self):
        return last()
    def push(self, surplus, edges):
        return [([edge for edge in edges if edge.outgoing][self.place], surplus)]
print([flow.flow for flow in wblaunch.balance("net.yaml", algorithm=Cached).flows])
class ByName:
    __call__, __reduce__ = len, lambda self: "single"
Cached.extra = single = ByName()
wblaunch.balance("net.yaml", algorithm=Cached)
"""
    done = subprocess.run([sys.executable, "-c", cell], capture_output=True, text=True, timeout=100)
    assert done.stdout == f"{FLOWS_OF_LAST}\n", done.stderr
    assert "rule Cached cannot be sent to the agents' processes: single can be pickled only by" in done.stderr


def test_a_class_that_cannot_reach_the_workers_is_refused():
    class Locked(Rule):
        lock = threading.Lock()

        def push(self, surplus, edges):
            return []

    with pytest.raises(InputError, match=r"algorithm: rule Locked cannot be sent .*lock"):
        balance(RING, algorithm=Locked)


def test_the_class_stays_with_a_network_that_is_copied():
    rule = rule_of("round-robin")
    net = Network(edges=RING.edges, algorithm=rule)
    for copy in (amend(net, round_ms=5), net.model_copy(), deepcopy(net), pickle.loads(pickle.dumps(net))):
        assert (copy.algorithm, rule_of(copy.algorithm), copy.version) == ("rule RoundRobin", rule, 3)


@pytest.mark.parametrize("command", ["run", "simulate", "split", "compose"])
def test_a_run_folder_is_not_run_again_without_its_rule(here, command):
    balance(addressed(RING), simulate=True, algorithm="mine.py:Last", out="run")
    error = invoke(f"{command} run/network.yaml").exception
    assert isinstance(error, InputError)
    assert "asks for rule Last" in str(error)
    assert "--algorithm FILE.py:Last" in str(error)
    assert not {"runs", "nodes", "deploy"} & {path.name for path in here.iterdir()}
    assert invoke("simulate run/network.yaml --algorithm flow-change").exit_code == 0


async def test_neither_is_an_agent():
    with pytest.raises(InputError, match=r"algorithm='FILE\.py:Last'"):
        await run_agent(addressed(amend(RING, algorithm="rule Last")), "a", timeout_s=5)


@pytest.mark.parametrize("text", ["trap.py:Trap", "trap:Trap", "rule trap:Trap", "rule trap.Trap", "trap.py"])
def test_a_network_file_cannot_cause_an_import(here, text):
    (here / "trap.py").write_text("open('sprung', 'w')")
    (here / "net.yaml").write_text(f"algorithm: '{text}'\nedges: [{{from: a, to: b}}, {{from: b, to: a}}]")
    for command in ("simulate", "sweep", "convert"):
        assert "net.yaml, line 1 (algorithm)" in str(invoke(f"{command} net.yaml").exception)
    assert not (here / "sprung").exists()


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ("gone.py:Last", "cannot read gone.py: No such file"),
        ("gone:Last", "cannot import gone: ModuleNotFoundError"),
        ("mine.py", "name the class too; choose from mine.py:Last, "),
        ("mine.py:Lost", "mine.py has no class 'Lost'; choose from mine.py:Last, "),
        ("mine.py:Plain", "Plain is not a subclass of wbagent.Rule"),
        ("mine.py:Unfinished", "Unfinished lacks the method push"),
        ("broken.py:Any", r"(?s)cannot import broken.py: SyntaxError.*line 2"),
        ("failing.py:Any", r'(?s)ZeroDivisionError: .*last\):\n  File "[^"]*failing.py", line 1'),
        (":Last", "expected FILE.py:Class or module:Class"),
        ("Last", "expected gradient, .* or a rule of your own, not 'Last'"),
        (rule_of("round-robin")(), "give the class RoundRobin, not an instance"),
    ],
)
def test_a_rule_that_cannot_be_used_is_refused_with_the_cause(here, asked, cause):
    (here / "broken.py").write_text("\nclass Any(")
    (here / "failing.py").write_text("1 / 0")
    with pytest.raises(InputError, match=cause):
        balance(RING, simulate=True, algorithm=asked)


@pytest.mark.parametrize("algorithm", ["mine.py:Last", "round-robin"])
def test_rules_have_the_limits_of_the_papers_algorithms(here, algorithm):
    opened = network(("a", "b"), nodes=[Node(id="a", open=True), Node(id="b", open=True)])
    with pytest.raises(InputError, match="cannot have open ones"):
        balance(opened, simulate=True, algorithm=algorithm)
    priced = amend(RING, edges=[edge.model_copy(update={"cost": 1}) for edge in RING.edges])
    with pytest.warns(UserWarning, match="ignores costs and counts"):
        assert not balance(priced, simulate=True, algorithm=algorithm).result.optimal
    result = balance(
        network(("a", "b", 5), ("b", "c"), ("c", "a", 1, 2)), simulate=True, algorithm=algorithm
    ).result
    assert (result.outcome, result.decided_by) == ("infeasible", "check")
    path = saved(addressed(RING), here / "net.yaml")
    with pytest.raises(InputError, match="a live agent cannot run"):
        ConfigFile(path, "a", None, settings_options(algorithm)).load()


def test_amounts_are_steps_of_the_resolution():
    seen = []

    class Looking(Rule):
        def push(self, surplus, edges):
            seen.append((surplus, edges[1].upper))
            return [(edges[1], surplus)]

    net = network(("a", "b", "1.5", "1.5"), ("b", "a", "0.25", 2), resolution="0.25")
    assert flows(balance(net, simulate=True, algorithm=Looking)) == [1.5, 1.5]
    assert seen == [(5, 8)]


@pytest.mark.slow
@pytest.mark.parametrize("asked", ["my rules.py:Nested", "kit.rules:Nested"])
def test_split_copies_a_rule_with_what_it_imports_from_beside_it(here, asked):
    (here / "kit").mkdir()
    (here / "kit/__init__.py").touch()
    for name in ("my rules.py", "kit/rules.py"):
        (here / name).write_text("from mine import Last\nclass Nested(Last): pass")
    saved(addressed(RING), here / "net.yaml")
    words = shlex.split(
        call("wblaunch", "split", "net.yaml", "--algorithm", asked).stdout.rpartition(": ")[2]
    )
    (here / "host").mkdir()
    (here / "nodes").rename(here / "host/nodes")
    assert load_network(here / "host/nodes/node-a.yaml").algorithm == "rule Nested"
    assert words[-2] == "--algorithm"
    done = call("wblaunch", "simulate", "../net.yaml", *words[-2:], "--json", cwd=here / "host")
    assert [flow["flow"] for flow in json.loads(done.stdout)["flows"]] == FLOWS_OF_LAST


def test_compose_puts_the_rule_in_the_image_and_names_it_to_every_service(here):
    (here / "latin.py").write_bytes(b"# coding: latin-1\nA = '\xe9'" + (here / "mine.py").read_bytes())
    assert invoke("compose net.yaml --algorithm latin.py:Last").exit_code == 0
    assert runpy.run_path("deploy/image/rule/latin.py")["A"] == "é"
    assert "COPY rule /rule\n" in (here / "deploy/image/Dockerfile").read_text()
    services = yaml.safe_load((here / "deploy/docker-compose.yml").read_text())["services"]
    option = "--algorithm=${WBAGENT_ALGORITHM:-/rule/latin.py:Last}"
    assert option in services["setup"]["command"]
    assert option in services["node-a"]["entrypoint"]


@pytest.mark.slow
def test_agents_on_their_own_run_a_rule_and_are_collected(here):
    saved(addressed(RING), here / "net.yaml")
    with processes() as start:
        common = ("--config", "net.yaml", "--algorithm", "mine.py:Chatty", "--timeout", 60)
        for agent in [start("wbagent", "--id", name, "--log", f"out/{name}.log", *common) for name in "abcd"]:
            assert result_of(agent)["algorithm"] == "rule Chatty"
    assert invoke("collect net.yaml out --out run").exit_code == 0
    assert (load_run("run").network.algorithm, flows(load_run("run"))) == ("rule Chatty", FLOWS_OF_LAST)


@pytest.mark.slow
def test_agents_with_different_rules_refuse_each_other(here):
    saved(addressed(network(("a", "b", 3), ("b", "a"))), here / "net.yaml")
    with processes() as start:
        one = start("wbagent", "--id", "a", "--config", "net.yaml", "--algorithm", "mine.py:Last")
        start("wbagent", "--id", "b", "--config", "net.yaml", "--algorithm", "mine.py:Idle")
        assert any("it runs 'rule Idle', not 'rule Last'" in line for line in one.stderr)
