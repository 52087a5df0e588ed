import json
import os
import pty
from contextlib import suppress

import pytest
from typer.testing import CliRunner

from support.commands import call, processes
from support.networks import ROOT, network, saved
from wbagent import InputError
from wblaunch.cli import app

EXAMPLE, INFEASIBLE = (ROOT / "configs" / f"{name}.yaml" for name in ("example", "infeasible"))
CONTRACT = {"outcome", "flows", "cut", "decided_by", "rounds", "verdict_rounds", "packets", "seconds"}

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("command", "path", "options", "status", "decided_by"),
    [
        ("run", EXAMPLE, [], 0, "agents"),
        ("run", INFEASIBLE, [], 3, "agents"),
        ("run", INFEASIBLE, ["--algorithm", "desired-flow"], 3, "check"),
        ("simulate", INFEASIBLE, ["--algorithm", "flow-change"], 3, "check"),
        ("simulate", EXAMPLE, ["--max-rounds", 1], 4, "agents"),
        ("check", INFEASIBLE, [], 3, "check"),
    ],
)
def test_json_and_exit_status_keep_the_contract(here, command, path, options, status, decided_by):
    done = call("wblaunch", command, path, "--json", *options)
    result = json.loads(done.stdout)
    assert result.keys() >= CONTRACT
    assert (done.returncode, result["decided_by"]) == (status, decided_by)
    assert result["outcome"] == {0: "balanced", 3: "infeasible", 4: "undecided"}[status]
    assert result["cut"] == ({"nodes": ["depot", "yard"], "shortfall": 3} if status == 3 else None)
    assert result["flows"][0].keys() >= {"from", "to", "flow"}
    if command != "check":
        assert json.loads((here / "runs/latest/result.json").read_text()) == result


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: cannot read it"),
        (["run", EXAMPLE, "--drop", "1"], "--drop: drop must be below 1"),
        (["run", EXAMPLE, "--delay", "9-1"], "--delay: the shortest delay"),
        (["run", EXAMPLE, "--delay", "fast"], "--delay: expected milliseconds"),
        (["simulate", EXAMPLE, "--algorithm", "magic"], "--algorithm: expected"),
        (["simulate", EXAMPLE, "--timeout", "nan"], "--timeout"),
        (["simulate", EXAMPLE, "-o", EXAMPLE], "cannot make a folder in"),
        (["convert", EXAMPLE, "--port", "7000"], "--port applies only with --hosts"),
        (["convert", EXAMPLE, "--out", "net.csv"], "csv can be read but not written"),
        (["generate", "--nodes", "1"], "--nodes"),
        (["generate", "ring", "--edges", "9"], "--edges"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(here, arguments, message):
    done = call("wblaunch", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not list(here.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "status"), [("14-15", 0), ("15-16", 4)])
def test_a_round_too_short_for_every_packet_is_pointed_out_before_the_run(delay, status):
    options = ("--algorithm", "desired-flow", "--round-ms", 30, "--max-rounds", 500)
    done = call("wblaunch", "simulate", EXAMPLE, "--delay", delay, *options)
    assert done.returncode == status
    assert ("lengthen the round of 30 ms" in done.stderr) == bool(status)


@pytest.mark.slow
def test_a_file_is_replaced_only_by_force(here):
    (here / "net.yaml").write_text("mine")
    assert call("wblaunch", "generate", "--out", "net.yaml").returncode == 2
    assert (here / "net.yaml").read_text() == "mine"
    assert call("wblaunch", "generate", "--out", "net.yaml", "--force").returncode == 0
    assert (here / "net.yaml").read_text() == call("wblaunch", "generate").stdout


def test_a_file_named_json_holds_json(here):
    call("wblaunch", "generate", "--nodes", 5, "--out", "net.json")
    assert len(json.loads((here / "net.json").read_text())["edges"]) == 20


def test_check_says_that_a_solution_exists_rather_than_that_flows_balance():
    assert call("wblaunch", "check", EXAMPLE).stdout.startswith("balanced: a solution exists")


def test_names_stay_text_on_any_terminal(here):
    path = saved(network(("a", "[bold]日本[/x]")), here / "net.yaml")
    assert "Cut off: [bold]日本[/x]" in call("wblaunch", "check", path).stdout
    assert call("wblaunch", "check", path, env={**os.environ, "PYTHONIOENCODING": "ascii"}).returncode == 3


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    shown = b""
    with processes() as start, os.fdopen(ours, "rb", buffering=0) as screen:
        start(
            "wblaunch", "run", EXAMPLE, "--delay", "100", stderr=theirs, env={**os.environ, "TERM": "xterm"}
        )
        os.close(theirs)
        with suppress(OSError):
            while chunk := screen.read(4096):
                shown += chunk
    assert b"of 5 have decided" in shown


def test_every_help_has_an_example():
    assert "Example: wbagent" in call("wbagent", "--help").stdout
    assert "Example: wblaunch" in call("wblaunch", "-h").stdout
    assert len(app.registered_commands) == 17
    for command in app.registered_commands:
        assert command.epilog.startswith(f"Example: wblaunch {command.callback.__name__}")


@pytest.mark.parametrize("option", ["--any-solution", "--fit=squares"])
@pytest.mark.parametrize("command", ["check", "simulate"])
def test_options_apply_before_costs_are_refused_for_having_no_minimum(here, command, option):
    (here / "net.yaml").write_text(
        "fit: absolute\nedges: [{from: a, to: b, count: 4, cost: -2}, {from: b, to: a}]\n"
    )
    with pytest.raises(InputError, match="no minimum"):
        CliRunner().invoke(app, [command, "net.yaml"], catch_exceptions=False)
    done = CliRunner().invoke(app, [command, "net.yaml", option, "--json"], catch_exceptions=False)
    result = json.loads(done.stdout)
    assert result["outcome"] == "balanced"
    assert (result["cost"] == -12 and result["optimal"]) if "fit" in option else not result["optimal"]
