"""A file is judged as the options leave it."""

import json

import networkx
import pytest
from typer.testing import CliRunner

from support.commands import BIN, run
from support.networks import ROOT, free_port
from wbagent import InputError
from wbagent.cli.commands import settings_options
from wbagent.files.liveconfig import load_live_config
from wblaunch import ReadOptions, balance
from wblaunch.cli.application import application
from wblaunch.live.source import Source

REPORTS = ROOT / "tests/launcher/formats/reports"
OVERRIDDEN, UNBOUNDED = REPORTS / "overridden-algorithm.yaml", REPORTS / "any-solution.yaml"


def wblaunch(command, *arguments):
    done = CliRunner().invoke(application(command), [command, *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


@pytest.mark.parametrize(
    ("path", "options"),
    [
        (OVERRIDDEN, ["--algorithm", "gradient"]),
        (UNBOUNDED, ["--algorithm", "flow-change"]),
        (UNBOUNDED, ["--any-solution"]),
    ],
)
def test_commands(here, path, options):
    with pytest.raises(InputError, match=path.name):
        wblaunch("convert", path)
    assert "edges:" in wblaunch("convert", path, *options)


@pytest.mark.slow
@pytest.mark.parametrize(("path", "algorithm"), [(OVERRIDDEN, "gradient"), (UNBOUNDED, "flow-change")])
def test_a_sweep(here, path, algorithm):
    assert run([BIN / "wblaunch", "sweep", path, "--algorithm", algorithm, "--seeds", "1"]).returncode == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_simulate_and_balance(here):
    printed = json.loads(wblaunch("simulate", OVERRIDDEN, "--algorithm", "gradient", "--json"))
    assert [flow["flow"] for flow in printed["flows"]] == [2, 2]
    assert [flow.flow for flow in balance(OVERRIDDEN, simulate=True, algorithm="gradient").flows] == [2, 2]
    graph = networkx.DiGraph([(1, 2, {"cost": -1}), (2, 1, {"cost": -1})])
    for network in (UNBOUNDED, graph):
        assert [flow.flow for flow in balance(network, simulate=True, any_solution=True).flows] == [1, 1]


def test_live_agents():
    options = settings_options(any_solution=True)
    assert load_live_config(UNBOUNDED, "a", amend=options).file.any_solution
    assert Source(UNBOUNDED, ReadOptions(), options).read().network.any_solution


def test_a_bad_setting_that_is_replaced_does_no_harm_and_a_bad_option_is_blamed(here):
    (here / "net.yaml").write_text("round_ms: 0\nfaults: {drop: 80, seed: 3}\nedges: [{from: a, to: a}]\n")
    assert "drop: 0.8\n  seed: 3" in wblaunch("convert", "net.yaml", "--drop", 0.8, "--round-ms", 5)
    with pytest.raises(InputError, match=r"^--drop: a probability"):
        wblaunch("convert", "net.yaml", "--drop", 2, "--round-ms", 5)
    with pytest.raises(InputError, match=r"^net.yaml, line 1 \(round_ms\)"):
        wblaunch("convert", "net.yaml", "--drop", 0.8)


@pytest.mark.slow
def test_agents_and_their_collection(here):
    text = UNBOUNDED.read_text().replace("9301", str(free_port())).replace("9302", str(free_port()))
    (here / "net.yaml").write_text(text)
    agent = '"$0" --id $id --config net.yaml --any-solution --timeout 60 > $id.json'
    script = f"for id in a b; do {agent} & done; wait"
    run(["bash", "-c", script, BIN / "wbagent"])
    printed = json.loads(wblaunch("collect", "net.yaml", "a.json", "b.json", "--any-solution", "--json"))
    assert [flow["flow"] for flow in printed["flows"]] == [1, 1]
