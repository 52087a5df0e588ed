"""`wblaunch experiment`, and `wbagent --program` on files from `split`."""

import csv
import json
import signal
import sys
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from support.commands import call, processes, until
from support.networks import ROOT, addressed, links, network, ring, saved
from wbagent import InputError, load_network
from wbagent.cli.node import app as wbagent
from wbagent.files.netfile import amend
from wblaunch import run_experiment
from wblaunch.cli import app

SOURCE = """
from wbagent import Program

class Largest(Program):
    def start(self):
        self.best = self.value

    def step(self, inbox):
        self.best = max([self.best, *(message for sender, message in inbox)])
        self.broadcast(self.best)
        self.record(estimate=self.best)

class Fails(Largest):
    def step(self, inbox):
        super().step(inbox)
        print("a word")
        assert self.round < 2
"""


@pytest.fixture(autouse=True)
def files(here, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (here / "mine.py").write_text(SOURCE)
    saved(addressed(ring("abc")), here / "net.yaml")


def invoke(line, command=app):
    return CliRunner().invoke(command, line.split(), catch_exceptions=False)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_an_experiment_leaves_its_trace_its_plot_and_its_source(here):
    (here / "net.csv").write_text("from,to\na,b\nb,c\n")
    (here / "nodes.csv").write_text("id,value\na,2.5\nb,-1\nc,1\n")
    options = "--nodes nodes.csv --communication along-edges --program mine.py:Largest --rounds 3"
    done = invoke(f"experiment net.csv {options} --format pdf --json")
    out = here / "runs/latest"
    assert json.loads(done.stdout) == json.loads((out / "experiment.json").read_text())
    assert "Largest ran 3 rounds at 3 nodes" in done.stderr
    assert [row["estimate"] for row in rows(out / "trace.csv") if row["node"] == "c"] == ["1", "1", "2.5"]
    assert b"/FontFile2" in (out / "trace.pdf").read_bytes()
    assert (out / "source/mine.py").read_text() == SOURCE
    invoke(
        "experiment runs/latest/network.yaml --program runs/latest/source/mine.py:Largest --rounds 3 -o again"
    )
    assert rows(here / "again/trace.csv") == rows(out / "trace.csv")
    for line, cause in [
        ("report", "holds an experiment"),
        (f"experiment net.csv {options} -o again", "already"),
    ]:
        with pytest.raises(InputError, match=cause):
            invoke(line)


@pytest.mark.slow
def test_the_flows_of_a_program_can_be_checked(here):
    program = f"{ROOT}/tests/support/algorithm_1.py:Algorithm1"
    invoke(f"experiment net.yaml --communication both-ways --program {program} --rounds 40 --out out")
    assert invoke("check net.yaml --flows out/flows.csv").exit_code == 0
    assert list(rows(here / "out/trace.csv")[0]) == ["round", "node", "balance", "perceived"]


@pytest.mark.slow
@pytest.mark.parametrize("how", [[], ["--udp"]])
def test_a_failure_has_status_2_and_keeps_the_rounds_before_it(here, how):
    """All three are neighbours, so none begins round 2 before the others have finished round 1."""
    options = ["--communication", "both-ways", "--program", "mine.py:Fails", "--rounds", 9, *how]
    with processes() as start:
        process = start("wblaunch", "experiment", "net.yaml", *options)
        stdout, stderr = process.communicate(timeout=100)
    assert (process.returncode, stdout, "a word" in stderr) == (2, "", True)
    assert "in round 2: step raised AssertionError" in stderr
    assert {row["round"] for row in rows(here / "runs/latest/trace.csv")} == {"1"}


@pytest.mark.slow
@pytest.mark.parametrize("how", [[], ["--udp"]])
def test_the_trace_grows_on_disk_and_ctrl_c_keeps_its_whole_rounds(here, how):
    options = [
        "--program",
        "ratio-consensus",
        "--rounds",
        10**9,
        "--round-ms",
        1,
        "--out",
        "out",
        "--json",
        *how,
    ]
    with processes() as start:
        process = start("wblaunch", "experiment", "net.yaml", *options)
        until(lambda: sum(path.stat().st_size for path in here.glob("out/trace.csv")) > 5000)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate(timeout=100)[0])
    assert (process.returncode, summary["reason"], (here / "out/trace.png").exists()) == (
        4,
        "interrupted",
        True,
    )
    assert len(rows(here / "out/trace.csv")) == 3 * summary["rounds"]


@pytest.mark.slow
@pytest.mark.parametrize("communication", ["both-ways", "along-edges", links("ab bc cd da ac")])
def test_hosts_that_start_apart_with_only_their_own_files_give_the_same_trace(here, communication):
    net = addressed(ring("abcd", communication=communication, faults={"drop": 0.3, "delay_ms": [0, 20]}))
    call("wblaunch", "split", saved(net, here / "net.yaml"), "--own-keys", "--out", "nodes")
    with processes() as start:
        agents = []
        for name in "abcd":
            files = ["--config", f"nodes/node-{name}.yaml", "--identity", f"nodes/private/node-{name}.key"]
            agents.append(
                start("wbagent", *files, "--program", "ratio-consensus", "--rounds", 20, "--silence", 60)
            )
            assert any("running program RatioConsensus" in line for line in agents[-1].stderr)
        lines = [line for agent in agents for line in agent.communicate(timeout=100)[0].splitlines()]
    assert [agent.returncode for agent in agents] == [0] * 4
    trace = sorted(map(json.loads, lines), key=lambda row: (row["round"], row["node"]))
    assert trace == run_experiment(net, "ratio-consensus", rounds=20).trace


@pytest.mark.slow
def test_a_host_goes_on_without_a_neighbour_that_has_died_which_warns_when_it_is_back(here):
    saved(addressed(network(("a", "b"))), here / "net.yaml")
    options = ["--config", "net.yaml", "--program", "mine.py:Largest", "--rounds", 10**6, "--silence", 1]
    with processes() as start:
        a, b = (start("wbagent", "--id", name, *options) for name in "ab")
        assert b.stdout.readline()
        b.kill()
        assert any("node b fell silent" in line for line in a.stderr)
        assert any(json.loads(line)["round"] == 100 for line in a.stdout)
        assert any(
            "before it was first heard" in line for line in start("wbagent", "--id", "b", *options).stderr
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theirs", "complaint"),
    [
        ("--program ratio-consensus --rounds 6", "runs program RatioConsensus for 6 rounds"),
        (
            "--program ratio-consensus --rounds 5 --config valued.yaml",
            "runs program RatioConsensus for 5 rounds on another",
        ),
        ("", "runs no program"),
    ],
)
def test_a_neighbour_that_was_told_otherwise_is_named(here, theirs, complaint):
    saved(net := addressed(network(("a", "b"), ("b", "a"))), here / "net.yaml")
    saved(
        amend(net, nodes=[node.model_copy(update={"value": Decimal(1)}) for node in net.nodes]),
        here / "valued.yaml",
    )
    with processes() as start:
        a = start(
            "wbagent", "--config", "net.yaml", "--id", "a", "--program", "ratio-consensus", "--rounds", 5
        )
        start("wbagent", "--config", "net.yaml", "--id", "b", *theirs.split())
        assert any(f"node b {complaint}" in line for line in a.stderr)
        a.terminate()
        stdout, stderr = a.communicate(timeout=100)
    assert (a.returncode, stdout) == (4, "")
    assert "still waiting for b" in stderr


def test_a_split_file_keeps_its_version_unless_it_has_values(here):
    nodes = [{"id": "a", "value": 0}, {"id": "b", "value": 0.5}]
    for name, net in {"plain": network(("a", "b")), "valued": network(("a", "b"), nodes=nodes)}.items():
        invoke(f"split {saved(addressed(net), here / 'net.yaml')} --out {name}")
    plain, valued = (load_network(here / name / "node-a.yaml") for name in ("plain", "valued"))
    assert (plain.version, valued.version, [node.value for node in valued.nodes]) == (1, 4, [0, None])
    with pytest.raises(InputError, match="node a has no value; give it one, or split the network again"):
        invoke(f"--config {saved(plain, here / 'a.yaml')} --program ratio-consensus --rounds 1", wbagent)


def test_all_nodes_have_a_value_or_none_does(here):
    (here / "net.yaml").write_text("edges: [{from: a, to: b}]\nnodes:\n- {id: a, value: 0}\n- {id: b}\n")
    with pytest.raises(
        InputError, match=r"line 4 \(nodes\[1\]\): these nodes have no value, though others do: b"
    ):
        invoke("experiment net.yaml --program ratio-consensus --rounds 1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--program ratio-consensus", "go together"),
        ("--rounds 3", "go together"),
        ("--program ratio-consensus --rounds 3 --live", "--live has no meaning with --program"),
        ("--program ratio-consensus --rounds 3 --state-dir x", "--state-dir has no meaning with --program"),
        ("--program mine.py --rounds 3", "choose from mine.py:Largest, mine.py:Fails"),
    ],
)
def test_an_agent_refuses_options_that_do_not_go_with_a_program(options, cause):
    with pytest.raises(InputError, match=cause):
        invoke(f"--config net.yaml --id a {options}", wbagent)
