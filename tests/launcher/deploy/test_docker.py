"""Real containers. These take minutes, so they run only when asked for: `pytest -m docker`."""

import json
import os
import re
import secrets
import shutil
import subprocess

import pytest

from support.commands import call, until
from support.docker import Containers, flows_of, restarted
from support.networks import ROOT, network, saved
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

    run.project = project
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
        "hatch_build.py",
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


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [("example", 0, "balanced: 5 nodes"), ("infeasible", 3, "Cut off: depot, yard")],
)
def test_the_manuals_one_line_gives_the_outcome_as_its_status(compose, tmp_path, name, status, words):
    (line,) = re.findall(r"^docker compose up && .*", (ROOT / "docs" / "deployment.md").read_text(), re.M)
    assert call("wblaunch", "compose", ROOT / "configs" / f"{name}.yaml", "--out", tmp_path).returncode == 0
    environment = os.environ | {"COMPOSE_PROJECT_NAME": compose.project}
    done = subprocess.run(line, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert words in done.stdout
    assert load_run(tmp_path / "runs" / "latest").result.decided_by == "agents"


def test_live_agents_follow_an_edit_and_a_new_key_without_a_restart(compose, tmp_path):
    agents = Containers(f"com.docker.compose.project={compose.project}")

    def write(edges, *options):
        net = network(*edges)
        arguments = (saved(net, tmp_path / "net.yaml"), "--live", "--out", tmp_path, "--force", *options)
        assert call("wblaunch", "compose", *arguments, umask=0o077).returncode == 0
        return net

    ring = [("$a", "b", 1, 9), ("b", "c", 1, 9), ("c", "$a", 1, 9)]
    net = write(ring)
    compose("up", "--detach", "--wait")
    first = agents.settled(net)

    ring[1] = ("b", "c", 4, 9)
    net = write(ring)
    edited = agents.settled(net, lambda now: flows_of(now) != flows_of(first))

    def loaded():
        return [[key["fingerprint"] for key in agents.status(each)["keys"]] for each in edited.values()]

    ((old,), *_) = loaded()
    for step, wanted in [("add", [True, False]), ("switch", [False, True]), ("drop", [False])]:
        write(ring, "--rotate", step)
        until(lambda wanted=wanted: all([key == old for key in keys] == wanted for keys in loaded()))

    net = write([("$a", "b", 1, 9), ("b", "$a", 2, 9)])
    compose("up", "--detach", "--remove-orphans")
    last = agents.settled(net)
    assert not restarted(first, last)
