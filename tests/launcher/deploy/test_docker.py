"""Real containers. These take minutes, so they run only when asked for: `pytest -m docker`."""

import json
import os
import secrets
import shutil
import subprocess

import pytest

from support.commands import call, until
from support.networks import ROOT
from wblaunch import load_run

pytestmark = [pytest.mark.docker, pytest.mark.timeout(900)]


@pytest.fixture
def compose(tmp_path):
    probes = (["docker", "info"], ["docker", "compose", "version"])
    if not shutil.which("docker") or any(
        subprocess.run(probe, capture_output=True).returncode for probe in probes
    ):
        pytest.skip("there is no Docker engine with Compose")
    project = f"wbagent-test-{secrets.token_hex(4)}"

    def run(*arguments, **variables):
        done = subprocess.run(
            ["docker", "compose", "--project-name", project, *arguments],
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    yield run
    run("down", "--volumes")


@pytest.fixture
def clone(tmp_path):
    for name in ("agent", "launcher", "netem", "configs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in (
        "Dockerfile",
        ".dockerignore",
        "docker-compose.yml",
        "pyproject.toml",
        "README.md",
        "LICENSE",
    ):
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def lives(run):
    return {node: sum(entry["event"] == "start" for entry in entries) for node, entries in run.logs.items()}


def exit_statuses(compose):
    return compose("ps", "--all", "--format", "{{.State}} {{.ExitCode}}").splitlines()


def test_up_balances_and_exits_twice_in_a_row(compose, clone):
    for variables in ({}, {"WBAGENT_ALGORITHM": "gradient", "WBAGENT_DROP": "0.3"}):
        assert "balanced: 20 nodes" in compose("up", **variables)
        assert exit_statuses(compose) == ["exited 0"] * 22
        run = load_run(clone / "runs" / "latest")
        assert run.result.algorithm == variables.get("WBAGENT_ALGORITHM", "desired-flow")
        assert run.result.dropped / run.result.packets == pytest.approx(0.3 if variables else 0.8, abs=0.06)
        assert set(lives(run).values()) == {1}


def test_containers_restarted_in_mid_run_resume(compose, clone):
    compose("up", "--detach", WBAGENT_ROUND_MS="50")
    until(lambda: compose("logs").count("listening") == 20)
    compose("restart", "node-3", WBAGENT_ROUND_MS="50")
    compose("kill", "node-7")
    compose("start", "node-7", WBAGENT_ROUND_MS="50")
    until(lambda: exit_statuses(compose) == ["exited 0"] * 22, 300)
    run = load_run(clone / "runs" / "latest")
    assert run.outcome == "balanced"
    assert {node for node, count in lives(run).items() if count == 2} == {"3", "7"}


def test_stop_needs_no_kill(compose, clone):
    compose("up", "--detach", WBAGENT_ROUND_MS="1000")
    until(lambda: compose("logs").count("listening") == 20)
    compose("stop")
    assert sorted(exit_statuses(compose)) == ["exited 0"] + ["exited 4"] * 21
    assert load_run(clone / "runs" / "latest").outcome == "undecided"


def test_a_private_network_file_is_read_and_its_mount_is_labelled(compose, tmp_path):
    call("wblaunch", "compose", ROOT / "configs" / "example.yaml", "--out", tmp_path, umask=0o077)
    assert (tmp_path / "network.yaml").stat().st_mode & 0o077 == 0
    assert "balanced: 5 nodes" in compose("up")
    summary = compose("ps", "--all", "--quiet", "summary").strip()
    mounts = json.loads(subprocess.check_output(["docker", "inspect", summary]))[0]["Mounts"]
    assert ["z" in mount["Mode"].split(",") for mount in mounts if mount["Type"] == "bind"] == [True, True]


def test_containers_find_the_least_cost_with_the_aim_that_they_are_given(compose, tmp_path):
    (tmp_path / "counts.csv").write_text("from,to,count,sigma\nout,a,10,1\na,b,,\nb,out,20,2\n")
    call("wblaunch", "compose", tmp_path / "counts.csv", "--open", "out", "--out", tmp_path)
    for variables, cost in [({}, 20), ({"WBAGENT_FIT": "absolute"}, 5)]:
        compose("up", **variables)
        result = load_run(tmp_path / "runs" / "latest").result
        assert (result.cost, result.optimal) == (cost, True)
    assert "any solution was asked for" in compose("up", WBAGENT_ANY_SOLUTION="1")


def test_a_generated_deployment_reports_the_cut(compose, tmp_path):
    assert (
        call("wblaunch", "compose", ROOT / "configs" / "infeasible.yaml", "--out", tmp_path).returncode == 0
    )
    assert "Cut off: depot, yard" in compose("up")
    assert load_run(tmp_path / "runs" / "latest").result.decided_by == "agents"
