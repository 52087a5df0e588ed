"""Real containers. These take minutes, so they run only when asked for: `pytest -m docker`."""

import json
import os
import re
import secrets
import shutil
import subprocess
from pathlib import Path

import pytest

from support.commands import call, until
from support.docker import BUILD_S, PATIENCE_S, Containers, docker, flows_of, restarted, two_districts
from support.networks import ROOT, network, saved
from support.releases import SECOND, Release
from support.rules import FLOWS_OF_LAST, write_rules
from wbagent import load_network
from wblaunch import load_run
from wblaunch.deploy.plan import host_name

pytestmark = [pytest.mark.docker, pytest.mark.timeout(2 * BUILD_S)]

SAMPLES = Path(__file__).parent / "samples"
SEPARATOR = (SAMPLES / "separator.csv").read_text()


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
            timeout=BUILD_S,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run.project = project
    yield run
    run("down", "--volumes")


@pytest.fixture
def clone(tmp_path):
    for name in ("agent", "fields", "launcher", "netem", "configs"):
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


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The `wblaunch` of the previous release."""
    return Release(SECOND, tmp_path_factory.mktemp("released")).command("wblaunch")


def write_live(folder, edges, *options, wblaunch="wblaunch"):
    """Takes a network, or its edges."""
    net = network(*edges) if isinstance(edges, list) else edges
    arguments = (saved(net, folder / "net.yaml"), "--live", "--out", folder, "--force", *options)
    assert call(wblaunch, "compose", *arguments, umask=0o077).returncode == 0
    return net


def incarnations(run):
    return {node: sum(entry["event"] == "start" for entry in entries) for node, entries in run.logs.items()}


def exit_statuses(compose):
    return compose("ps", "--all", "--format", "{{.State}} {{.ExitCode}}").splitlines()


def test_a_users_rule_runs_in_the_containers(compose, tmp_path):
    def summary_of(name, **variables):
        write_rules(tmp_path)
        options = ("--algorithm", f"mine.py:{name}", "--drop", 0.3, "--out", ".", "--force")
        assert call("wblaunch", "compose", "net.yaml", *options, cwd=tmp_path, umask=0o077).returncode == 0
        (tmp_path / "mine.py").unlink()
        return compose("up", **variables)

    assert "balanced: 4 nodes" in summary_of("Last")
    run = load_run(tmp_path / "runs" / "latest")
    assert (run.result.algorithm, [flow.flow for flow in run.flows]) == ("rule Last", FLOWS_OF_LAST)
    assert "rule Idle is stuck: it does not give the surplus at b (+37)" in summary_of("Idle")
    assert "died: the rule Raises failed at node b" in summary_of("Raises", WBAGENT_TIMEOUT="15")


def test_up_balances_and_exits_twice_in_a_row(compose, clone):
    for variables in ({}, {"WBAGENT_ALGORITHM": "gradient", "WBAGENT_DROP": "0.3"}):
        assert "balanced: 20 nodes" in compose("up", **variables)
        assert exit_statuses(compose) == ["exited 0"] * 22
        run = load_run(clone / "runs" / "latest")
        assert run.result.algorithm == variables.get("WBAGENT_ALGORITHM", "desired-flow")
        assert run.result.dropped / run.result.packets == pytest.approx(0.3 if variables else 0.8, abs=0.06)
        assert set(incarnations(run).values()) == {1}


def test_containers_restarted_in_mid_run_resume(compose, clone):
    compose("up", "--detach", WBAGENT_ROUND_MS="50")
    until(lambda: compose("logs").count("listening") == 20, PATIENCE_S)
    compose("restart", "node-3", WBAGENT_ROUND_MS="50")
    compose("kill", "node-7")
    compose("start", "node-7", WBAGENT_ROUND_MS="50")
    until(lambda: exit_statuses(compose) == ["exited 0"] * 22, PATIENCE_S)
    run = load_run(clone / "runs" / "latest")
    assert run.outcome == "balanced"
    assert {node for node, count in incarnations(run).items() if count == 2} == {"3", "7"}


def test_stop_needs_no_kill(compose, clone):
    compose("up", "--detach", WBAGENT_ROUND_MS="30000")
    until(lambda: compose("logs").count("listening") == 20, PATIENCE_S)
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


def test_the_image_has_the_compiled_protocol_if_its_build_had_a_compiler(compose, clone):
    compose("build")
    (image,) = set(compose("config", "--images").split())
    builder = docker("build", "--quiet", "--target", "build", clone).strip()
    if not docker("run", "--rm", builder, "sh", "-c", "command -v cc || true"):
        pytest.skip("the build could not fetch a C compiler")
    (line,) = re.findall(r"^docker run --rm .*", (ROOT / "docs" / "clusters.md").read_text(), re.M)
    line = line.replace("registry.example/wbagent:1", image)
    assert subprocess.check_output(line, shell=True, text=True, timeout=120).endswith(".so\n")


def test_a_folder_of_the_previous_release_balances_once_with_its_own_keys(compose, released, tmp_path):
    arguments = ("compose", ROOT / "configs" / "example.yaml", "--out", tmp_path)
    assert call(released, *arguments).returncode == 0
    assert "balanced: 5 nodes" in compose("up")
    assert call("wblaunch", *arguments, "--own-keys", "--force", umask=0o077).returncode == 0
    output = compose("up")
    assert "balanced: 5 nodes" in output
    assert "key" not in output.replace("their own keys", "").partition("Attaching to")[2]
    assert len(load_run(tmp_path / "runs" / "latest").network.public_keys) == 5


def test_a_table_with_decimals_is_reconciled_once_and_then_live(compose, tmp_path):
    def write(table, *options):
        (tmp_path / "meters.csv").write_text(table)
        arguments = ("meters.csv", "--open-ends", "--out", ".", "--force", *options)
        assert call("wblaunch", "compose", *arguments, cwd=tmp_path).returncode == 0

    def shown(answers):
        flows = {each["to"]: each["flow"] for each in answers["separator"]["flows"]}
        return [flows["separator"], flows["flare"], flows["tank"]]

    write(SEPARATOR)
    compose("up")
    run = load_run(tmp_path / "runs" / "latest")
    assert [str(each.flow) for each in run.flows] == ["0.40666", "0.15333", "0.25333"]
    assert run.result.optimal
    compose("down")

    agents = Containers(f"com.docker.compose.project={compose.project}")
    write(SEPARATOR, "--live")
    compose("up", "--detach")
    agents.until(4, lambda now: shown(now) == [0.40666, 0.15333, 0.25333])
    edited = SEPARATOR.replace("0.42", "0.46")
    write(edited, "--live")
    agents.until(4, lambda now: shown(now) == [0.42, 0.16, 0.26])
    write(SEPARATOR, "--live", "--resolution=0.001")
    compose("restart")
    agents.until(4, lambda now: shown(now) == [0.406, 0.153, 0.253])


def test_live_agents_follow_an_edit_a_new_key_and_the_removal_of_a_node(compose, tmp_path):
    agents = Containers(f"com.docker.compose.project={compose.project}")
    ring = [("$a", "b", 1, 9), ("b", "c", 1, 9), ("c", "$a", 1, 9)]
    net = write_live(tmp_path, ring)
    compose("up", "--detach", "--wait")
    first = agents.settled(net)

    ring[1] = ("b", "c", 4, 9)
    net = write_live(tmp_path, ring)
    edited = agents.settled(net, lambda now: flows_of(now) != flows_of(first))

    def loaded():
        return [[key["fingerprint"] for key in agents.status(each)["keys"]] for each in edited.values()]

    ((old,), *_) = loaded()
    for step, wanted in [("add", [True, False]), ("switch", [False, True]), ("drop", [False])]:
        write_live(tmp_path, ring, "--rotate", step)
        until(lambda wanted=wanted: all([k == old for k in keys] == wanted for keys in loaded()), PATIENCE_S)

    net = write_live(tmp_path, [("$a", "b", 1, 9), ("b", "$a", 2, 9)])
    compose("up", "--detach", "--remove-orphans")
    assert not restarted(first, agents.settled(net))


def test_live_agents_of_the_previous_release_move_to_their_own_keys(compose, released, tmp_path):
    agents = Containers(f"com.docker.compose.project={compose.project}")

    def pair(lower):
        return [("$a", "b", lower, 9), ("b", "$a", 1, 9)]

    def links_are_encrypted(answers):
        links = [link for each in answers.values() for link in agents.status(each)["neighbours"].values()]
        return all(link["encrypted"] and link["state"] == "present" for link in links)

    net = write_live(tmp_path, pair(4), wblaunch=released)
    compose("up", "--detach")
    first = agents.settled(net)
    net = write_live(tmp_path, pair(1), wblaunch=released)  # now only the agents' memory keeps the flows at 4
    agents.settled(net, lambda now: now["$a"]["inputs"] != first["$a"]["inputs"])

    for step in ("add", "switch", "drop"):
        write_live(tmp_path, pair(1), "--own-keys", "--rotate", step)
        if step != "switch":
            compose("up", "--detach")
        moved = agents.settled(net, lambda now, step=step: step == "add" or links_are_encrypted(now))
        assert set(flows_of(moved).values()) == {4}
    for answer in moved.values():
        held = docker("exec", answer["container"], "sh", "-c", "cat /run/secrets/*/*").split()
        own = tmp_path / "private" / "identities" / host_name(answer["id"]) / "signing"
        assert held == 3 * own.read_text().split()
        assert answer["warnings"] == []
    assert "can read" not in compose("logs")

    for lower, step in enumerate(("add", "switch", "drop"), 5):
        net = write_live(tmp_path, pair(lower), "--rotate", step)
        rotated = agents.settled(net, lambda now, lower=lower: set(flows_of(now).values()) == {lower})
    assert not restarted(moved, rotated)


def test_owners_balance_once_in_a_container_each(compose, tmp_path):
    arguments = (SAMPLES / "owners.yaml", "--own-keys", "--out", tmp_path)
    assert call("wblaunch", "compose", *arguments).returncode == 0
    assert "Starting 4 agents" in compose("up", WBAGENT_DROP="0.3")
    assert exit_statuses(compose) == ["exited 0"] * 6
    run = load_run(tmp_path / "runs" / "latest")
    assert (run.outcome, run.result.optimal, run.result.cost) == ("balanced", True, 22)
    assert run.logs.keys() == run.network.public_keys.keys() == run.network.agents.keys()


def test_owners_relay_for_each_other_over_one_way_links(compose, tmp_path):
    names = sorted(load_network(SAMPLES / "owners.yaml").agents)
    pairs = set(zip(names, names[1:] + names[:1], strict=True))
    (tmp_path / "links.csv").write_text("from,to\n" + "".join(f"{one},{other}\n" for one, other in pairs))
    arguments = (SAMPLES / "owners.yaml", "--own-keys", "--communication", tmp_path / "links.csv")
    assert call("wblaunch", "compose", *arguments, "--out", tmp_path).returncode == 0
    compose("up", WBAGENT_DROP="0.3", WBAGENT_BURST="3")
    assert exit_statuses(compose) == ["exited 0"] * 6
    run = load_run(tmp_path / "runs" / "latest")
    assert (run.result.optimal, run.result.cost, run.network.faults.burst) == (True, 22, 3)
    ends = {name: entries[-1]["traffic"] for name, entries in run.logs.items()}
    assert {(name, peer) for name in names for peer, each in ends[name].items() if each["sent"]} == pairs


def test_the_papers_experiment_runs_along_its_edges(compose, clone):
    compose("up", WBAGENT_COMMUNICATION="along-edges", WBAGENT_ALGORITHM="gradient")
    run = load_run(clone / "runs" / "latest")
    assert (run.outcome, run.network.communication) == ("balanced", "along-edges")
    assert exit_statuses(compose) == ["exited 0"] * 22


def test_live_owners_follow_edits_and_replace_their_own_keys(compose, tmp_path):
    agents = Containers(f"com.docker.compose.project={compose.project}")
    net = write_live(tmp_path, two_districts(3), "--own-keys")
    compose("up", "--detach", "--wait")
    first = agents.settled(net)
    assert [node["id"] for node in first["south"]["nodes"]] == ["c", "d"]

    for inner, step in enumerate(("add", "switch", "drop"), 5):
        net = write_live(tmp_path, two_districts(inner - 1, inner), "--rotate", step)
        last = agents.settled(
            net, lambda now, inner=inner: {f["flow"] for a in now.values() for f in a["flows"]} == {inner}
        )
    assert not restarted(first, last)
    for owner, answer in last.items():
        held = docker("exec", answer["container"], "sh", "-c", "cat /run/secrets/*/*").split()
        assert (
            held
            == 3 * (tmp_path / "private" / "identities" / f"node-{owner}" / "signing").read_text().split()
        )
        status = agents.status(answer)
        assert [link["encrypted"] for link in status["neighbours"].values()] == [True]
        assert status["owners"] == 2
