"""A real Swarm of two engines. These take minutes, so they run only when asked for: `pytest -m swarm`.

`docker` must reach the manager, and WORKER_DOCKER_HOST the worker. The shell commands SWARM_CUT and
SWARM_HEAL take the link between them down and up. The image is copied across, so no registry is needed.
"""

import json
import os
import secrets
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from support.commands import call
from support.docker import BUILD_S, Containers, docker, flows_of, restarted, two_districts
from support.networks import ROOT, config, network, saved
from wbagent.files.netfile import amend
from wblaunch.verify.check import feasibility

pytestmark = [pytest.mark.swarm, pytest.mark.timeout(2 * BUILD_S)]

WORKER = os.environ.get("WORKER_DOCKER_HOST")
ENGINES = (None, WORKER)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    if not shutil.which("docker") or subprocess.run(["docker", "node", "ls"], capture_output=True).returncode:
        pytest.skip("there is no Docker engine that manages a Swarm")
    if not WORKER:
        pytest.skip("WORKER_DOCKER_HOST does not name a second engine of the Swarm")
    name, archive = f"wbagent-test:{secrets.token_hex(4)}", tmp_path_factory.mktemp("image") / "image.tar"
    docker("build", "--target", "agent", "--tag", name, ROOT)
    docker("save", "--output", archive, name)
    docker("load", "--input", archive, host=WORKER)
    archive.unlink()
    yield name
    for host in ENGINES:
        docker("image", "rm", "--force", name, host=host)


class Stack(Containers):
    def __init__(self, folder, image):
        self.folder, self.image, self.name = folder, image, f"wbagent-test-{secrets.token_hex(9)}"[:30]
        super().__init__(f"com.docker.stack.namespace={self.name}", ENGINES)

    def write(self, net, *options):
        arguments = ("--out", self.folder, "--image", self.image, "--force", *options)
        done = call("wblaunch", "swarm", saved(net, self.folder / "net.yaml"), *arguments)
        assert done.returncode == 0, done.stderr

    def deploy(self, file="stack.yml", *options):
        docker("stack", "deploy", "--resolve-image=never", *options, "-c", self.folder / file, self.name)


@contextmanager
def stack_in(folder, image):
    stack = Stack(folder, image)
    try:
        yield stack
    finally:
        docker("stack", "rm", stack.name)


def tightened(net, flows):
    """A network that has a solution, in which one edge may no longer carry what it does; and that edge."""
    for place, edge in enumerate(net.edges):
        for bound, step in (("upper", -1), ("lower", 1)):
            changed = edge.model_dump(by_alias=True) | {bound: flows[edge.tail, edge.head] + step}
            edited = amend(net, edges=[*net.edges[:place], changed, *net.edges[place + 1 :]])
            if feasibility(edited).outcome == "balanced":
                return edited, edge
    raise AssertionError


def test_a_rolling_update_replaces_the_key_and_pruning_removes_a_node(image, tmp_path):
    """With the longest names that there can be, and ids that look like variables and templates."""
    one, other = "${HOME} {{.Node.ID}}", "a-plain-id-of-27-characters"
    net = network((one, other, 3, 9), (other, one, 5, 7))
    with stack_in(tmp_path, image) as stack:
        stack.write(net)
        stack.deploy()
        first = before = stack.settled(net)
        first_key = (tmp_path / "private" / "keys" / "signing").read_text()
        for step in ("add", "switch", "drop"):
            stack.write(net, "--rotate", step)
            for service in sorted((tmp_path / "services").iterdir()):
                stack.deploy(service, "--detach=false")
                # They meet again even while they are a step apart.
                after = stack.settled(net, lambda now, before=before: restarted(before, now))
                assert len(restarted(before, after)) == 1
                before = after
        assert flows_of(after) == flows_of(first)
        for answer in after.values():
            held = docker(
                "exec", answer["container"], "sh", "-c", "cat /run/secrets/*/*", host=answer["host"]
            )
            assert held == (tmp_path / "private" / "keys" / "signing").read_text() != first_key

        alone = network((one, one, 3, 9))
        stack.write(alone)
        stack.deploy("stack.yml", "--prune")
        assert stack.settled(alone).keys() == {one}


def test_each_service_has_only_its_own_key(image, tmp_path):
    net = network(("a", "b", 3, 9), ("b", "a", 5, 7))
    with stack_in(tmp_path, image) as stack:
        stack.write(net, "--own-keys")
        stack.deploy()
        for node, answer in stack.settled(net).items():
            held = docker(
                "exec", answer["container"], "sh", "-c", "cat /run/secrets/*/*", host=answer["host"]
            )
            assert held == 3 * (tmp_path / "private" / "identities" / f"node-{node}" / "signing").read_text()
            assert answer["warnings"] == []


def test_an_edit_inside_a_district_restarts_only_its_owner(image, tmp_path):
    with stack_in(tmp_path, image) as stack:
        stack.write(two_districts(3), "--own-keys")
        stack.deploy()
        before = stack.settled(two_districts(3))
        stack.write(two_districts(3, 6))
        stack.deploy()
        after = stack.settled(two_districts(3, 6), lambda now: restarted(before, now))
        assert restarted(before, after) == {"north"}


@pytest.fixture(scope="class")
def stack(image, tmp_path_factory):
    """Twenty nodes. They are pinned, or Swarm would replace those that a cut hides."""
    machines = [docker("info", "--format", "{{.Name}}", host=host).strip() for host in ENGINES]
    nodes = [{"id": node, "address": f"{machines[node % 2]}:{node}"} for node in range(1, 21)]
    with stack_in(tmp_path_factory.mktemp("stack"), image) as stack:
        stack.net = amend(config("paper-drops", faults={"drop": 0}), nodes=nodes)
        stack.write(stack.net, "--pin")
        stack.deploy()
        yield stack


class TestTwentyNodes:
    """One stack serves all of these. The cut comes last, since the Swarm takes a while to get over it."""

    def test_they_reach_a_complete_and_right_answer_across_both_engines(self, stack):
        answers = stack.settled(stack.net)
        assert all(answer["host"] == ENGINES[int(node) % 2] for node, answer in answers.items())
        (container,) = json.loads(docker("inspect", answers["2"]["container"]))
        assert container["HostConfig"]["ReadonlyRootfs"]
        assert container["State"]["Health"]["Status"] == "healthy"
        look = "id -u; ls /etc/wbagent; stat -c '%u %a' /run/secrets/wbagent/*"
        assert docker("exec", container["Id"], "sh", "-c", look) == "10001\nnode.yaml\n10001 400\n"

    def test_a_killed_container_comes_back_and_no_flow_changes(self, stack):
        before = stack.settled(stack.net)
        docker("kill", before["7"]["container"], host=WORKER)
        after = stack.settled(stack.net, lambda now: restarted(before, now))
        assert restarted(before, after) == {"7"}
        assert flows_of(after) == flows_of(before)

    def test_a_changed_bound_restarts_only_its_tail_and_gives_a_new_answer(self, stack):
        before = stack.settled(stack.net)
        stack.net, edge = tightened(stack.net, flows_of(before))
        stack.write(stack.net, "--pin")
        stack.deploy()
        after = stack.settled(stack.net, lambda now: edge.tail in restarted(before, now))
        assert restarted(before, after) == {edge.tail}
        assert flows_of(after) != flows_of(before)

    def test_each_side_of_a_cut_holds_its_flows_and_they_join_again(self, stack):
        if not {"SWARM_CUT", "SWARM_HEAL"} <= os.environ.keys():
            pytest.skip("SWARM_CUT and SWARM_HEAL do not say how to cut the link between the engines")
        before = stack.settled(stack.net)
        beyond = {node: set() for node in before}
        for edge in stack.net.edges:
            if before[edge.tail]["host"] != before[edge.head]["host"]:
                beyond[edge.tail].add(edge.head)
                beyond[edge.head].add(edge.tail)

        def is_split(answers):
            return all(set(a["held"]) == beyond[node] and a["members"] <= 10 for node, a in answers.items())

        subprocess.run(os.environ["SWARM_CUT"], shell=True, check=True, timeout=60)
        try:
            during = stack.until(20, is_split)
        finally:
            subprocess.run(os.environ["SWARM_HEAL"], shell=True, check=True, timeout=60)
        assert {(each["outcome"], each["complete"]) for each in during.values()} == {("balanced", False)}
        assert flows_of(during) == flows_of(before)
        assert flows_of(stack.settled(stack.net)) == flows_of(before)
