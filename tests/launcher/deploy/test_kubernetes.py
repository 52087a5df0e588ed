"""A real Kubernetes. This takes minutes, so it runs only when asked for: `pytest -m kubernetes`.

`kubectl` must be the admin of a cluster that is there to be tested, whose one node is this machine. The shell
command KUBE_LOAD gives that node the output of `docker save`, so no registry is needed. KUBE_CUT and
KUBE_HEAL block and restore UDP to the pod whose address is in POD_IP.
"""

import json
import os
import secrets
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from support.commands import until
from support.docker import BUILD_S, PATIENCE_S, docker, flows_of, restarted, two_districts
from support.kubernetes import Namespace, kubectl
from support.networks import ROOT, network
from support.releases import SECOND, Release
from wbagent import load_network

pytestmark = [pytest.mark.kubernetes, pytest.mark.timeout(2 * BUILD_S)]

SAMPLES = Path(__file__).parent / "samples"
POD_NAMES = load_network(SAMPLES / "pod-names.yaml")


def ring(lower, names=("a", "a-0", "b")):
    """As POD_NAMES, with a bound on the first edge. An agent that lost its flows would be balanced at 0."""
    pairs = zip(names, [*names[1:], names[0]], strict=True)
    return network(*[(tail, head, 0 if place else lower, 20) for place, (tail, head) in enumerate(pairs)])


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    if "KUBE_LOAD" not in os.environ or not (shutil.which("kubectl") and shutil.which("docker")):
        pytest.skip("needs kubectl, docker, and KUBE_LOAD to say how an image gets to the cluster")
    return Release(SECOND, tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def images(released):
    """Of the previous release, and ours."""
    old, new = (f"wbagent-test:{secrets.token_hex(4)}" for _ in range(2))
    subprocess.run(
        f"git archive {SECOND} | docker build -q --target agent -t {old} -", shell=True, check=True, cwd=ROOT
    )
    docker("build", "--target", "agent", "--tag", new, ROOT)
    subprocess.run(f"docker save {old} {new} | {os.environ['KUBE_LOAD']}", shell=True, check=True)
    yield old, new
    docker("image", "rm", "--force", old, new)


@pytest.fixture
def storage_class(tmp_path):
    """Three volumes, which are folders of this machine."""
    name = f"wbagent-test-{secrets.token_hex(4)}"
    for place in range(3):
        (tmp_path / f"volume-{place}").mkdir()
        anywhere = {"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "Exists"}]}
        spec = {
            "capacity": {"storage": "1Gi"},
            "accessModes": ["ReadWriteOnce"],
            "storageClassName": name,
            "local": {"path": str(tmp_path / f"volume-{place}")},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [anywhere]}},
        }
        metadata = {"name": f"{name}-{place}", "labels": {"test": name}}
        volume = {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": metadata, "spec": spec}
        kubectl("create", "-f", "-", input=json.dumps(volume))
    yield name
    kubectl("delete", "persistentvolumes", f"--selector=test={name}", "--wait=false")


def raised_to_8(flows, image, *options):
    """Two edits, after which the flows are 8 only because the agents remember them."""
    answers = flows.until(3, lambda now: True)
    for lower in (8, 0):
        flows.write(ring(lower), image, *options)
        flows.apply()
        inputs = answers["a"]["inputs"]
        answers = flows.settled(ring(lower), lambda now, inputs=inputs: now["a"]["inputs"] != inputs)
    assert set(flows_of(answers).values()) == {8}
    return answers


def balanced_flows(answers):
    return {each["flow"] for answer in answers if answer["outcome"] == "balanced" for each in answer["flows"]}


def is_encrypted(flows, answer):
    links = flows.status(answer)["neighbours"].values()
    return all(link["encrypted"] and link["state"] == "present" for link in links)


def assert_only_own_keys(flows, answers):
    for node, answer in answers.items():
        held = flows.kubectl("exec", "-c=agent", answer["pod"], "--", "sh", "-c", "cat /run/secrets/*/*")
        own = flows.folder / "manifests" / "private" / "identities" / f"node-{node}" / "signing"
        assert held == 3 * own.read_text().strip()
        assert answer["warnings"] == []
        assert "can read" not in flows.kubectl("logs", "-c=agent", answer["pod"])
        assert is_encrypted(flows, answer)


def test_a_deployment_of_the_previous_release_is_rolled_and_given_own_keys_with_no_flow_changed(
    released, images, tmp_path
):
    old, new = images
    with closing(Namespace(tmp_path)) as flows:
        flows.record()
        flows.write(POD_NAMES, old, wblaunch=released.command("wblaunch"))
        flows.apply()
        first = flows.until(3, lambda now: now["b"]["members"] == 3)
        assert first["a"]["held"] == ["a-0"]  # whose name is that of a's pod

        flows.write(POD_NAMES, old)
        flows.apply()
        flows.settled(POD_NAMES)
        before = raised_to_8(flows, old)
        assert not restarted(first, before)

        def running_images():
            """By id, since a status may give any one of an image's names."""
            return {pod["status"]["containerStatuses"][0]["imageID"] for pod in flows.pods().values()}

        (old_id,) = running_images()

        def rolled(image):
            after = flows.settled(ring(0), lambda now: len(restarted(before, now)) == 3)
            assert {each == old_id for each in running_images()} == {image == old}
            return after

        began = len(flows.history)
        for image in (new, old):
            flows.write(ring(0), image)
            flows.apply()
            flows.manual("kubectl set image", image=image)
            before = rolled(image)
        flows.write(ring(0), new, "--own-keys", "--rotate=add")
        flows.apply()
        flows.manual("kubectl wait")
        before = rolled(new)

        flows.write(ring(0), new, "--own-keys", "--rotate=switch")
        flows.apply()
        after = flows.settled(ring(0), lambda now: all(is_encrypted(flows, each) for each in now.values()))
        assert not restarted(before, after)
        assert balanced_flows(flows.history[began:]) == {8}

        flows.write(ring(0, ("a", "a-0")), new, "--own-keys")
        flows.apply()
        assert not restarted(before, flows.settled(ring(0, ("a", "a-0"))))
        until(
            lambda: "node-b" not in flows.kubectl("get", "configmaps,services,statefulsets,pods"), PATIENCE_S
        )


def test_pods_have_only_their_own_keys_show_a_cut_and_keep_their_flows_on_volumes(
    images, storage_class, tmp_path
):
    image = images[1]
    options = ("--own-keys", "--state-volume", "--storage-class", storage_class, "--network-policy")
    with closing(Namespace(tmp_path)) as flows:
        flows.record()
        flows.write(POD_NAMES, image, *options)
        flows.apply()
        flows.settled(POD_NAMES)
        before = raised_to_8(flows, image, *options)
        assert_only_own_keys(flows, before)
        assert flows.status(before["b"])["id"] == "b"

        if {"KUBE_CUT", "KUBE_HEAL"} <= os.environ.keys():
            until(lambda: set(flows.readiness().values()) == {"1/1"}, PATIENCE_S)
            shell = {"shell": True, "check": True, "timeout": 60}
            shell["env"] = os.environ | {"POD_IP": flows.pods()["node-b-0"]["status"]["podIP"]}
            subprocess.run(os.environ["KUBE_CUT"], **shell)
            try:
                shown = {"node-a-0": "1/1", "node-a-0-0": "1/1", "node-b-0": "0/1"}
                until(lambda: flows.readiness() == shown, PATIENCE_S)
                assert "a-0" in flows.manual("kubectl exec --namespace", node="b", status=1)
            finally:
                subprocess.run(os.environ["KUBE_HEAL"], **shell)
            until(lambda: set(flows.readiness().values()) == {"1/1"}, PATIENCE_S)

        began = len(flows.history)
        flows.manual("kubectl delete pods")
        flows.settled(ring(0), lambda now: len(restarted(before, now)) == 3)
        assert balanced_flows(flows.history[began:]) == {8}

        flows.write(ring(0, ("a", "a-0")), image, *options)
        flows.apply()
        flows.manual("kubectl delete secrets", node="b")
        flows.settled(ring(0, ("a", "a-0")))
        assert "node-b" not in flows.kubectl("get", "secrets,persistentvolumeclaims")


def test_a_table_with_decimals_is_reconciled_and_can_get_another_resolution(images, tmp_path):
    def shown(answers):
        return sorted(each["flow"] for each in answers["separator"]["flows"])

    with closing(Namespace(tmp_path)) as flows:
        flows.record()
        flows.write(SAMPLES / "separator.csv", images[1], "--open-ends")
        flows.apply()
        flows.until(4, lambda now: shown(now) == [0.15333, 0.25333, 0.40666])
        flows.write(SAMPLES / "separator.csv", images[1], "--open-ends", "--resolution=0.001")
        flows.apply()
        flows.manual("kubectl delete pods")
        flows.until(4, lambda now: shown(now) == [0.153, 0.253, 0.406])


def test_an_owners_pod_follows_an_edit_and_gets_its_flows_back_when_it_is_deleted(images, tmp_path):
    image = images[1]
    with closing(Namespace(tmp_path)) as flows:
        flows.record()
        flows.write(two_districts(0, 8), image, "--own-keys")
        flows.apply()
        first = flows.settled(two_districts(0, 8))
        assert_only_own_keys(flows, first)

        net = two_districts(0)  # now only the agents' memory keeps the flows at 8
        flows.write(net, image)
        flows.apply()
        before = flows.settled(net, lambda now: now["north"]["inputs"] != first["north"]["inputs"])
        assert not restarted(first, before)

        flows.kubectl("delete", "pod", "node-south-0", "--wait=false")
        flows.until(2, lambda now: restarted(before, now))
        after = flows.settled(net)
        assert restarted(before, after) == {"south"}
        assert set(flows_of(after).values()) == {8}
        until(lambda: flows.readiness() == {"node-north-0": "1/1", "node-south-0": "1/1"}, PATIENCE_S)
