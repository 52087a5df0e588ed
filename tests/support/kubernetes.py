"""Live agents in a real Kubernetes, run by a namespace's admin with the manual's own commands."""

import json
import os
import re
import secrets
import subprocess
import threading
import time
from pathlib import Path

from support.commands import call
from support.docker import Agents
from support.networks import ROOT, saved

MANUAL = re.findall(r"^```shell\n(.*?)^```", (ROOT / "docs" / "clusters.md").read_text(), re.S | re.M)


def kubectl(*arguments, **options):
    done = subprocess.run(["kubectl", *arguments], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Namespace(Agents):
    """A new one under the `restricted` standard. `history` has every answer since `record` was called."""

    def __init__(self, folder):
        self.folder, self.name, self.history = folder, f"wbagent-test-{secrets.token_hex(4)}", []
        self._followers = {}
        self._is_over = threading.Event()
        self._recorder = threading.Thread(target=self._follow_new_containers)
        kubectl("create", "namespace", self.name)
        for mode in ("enforce", "warn"):
            kubectl("label", "namespace", self.name, f"pod-security.kubernetes.io/{mode}=restricted")
        kubectl("create", "rolebinding", "owner", "-n", self.name, "--clusterrole=admin", "--user=owner")
        config = json.loads(kubectl("config", "view", "--minify", "--flatten", "--output=json"))
        config["users"][0]["user"]["as"] = "owner"
        (folder / "kubeconfig").touch(0o600)
        (folder / "kubeconfig").write_text(json.dumps(config))
        self.environment = os.environ | {"KUBECONFIG": str(folder / "kubeconfig")}

    def close(self):
        self._is_over.set()
        if self._recorder.is_alive():
            self._recorder.join()
        for process in self._followers.values():
            process.kill()
            process.wait()
        kubectl("delete", "namespace", self.name, "--wait=false")

    def write(self, net, image, *options, wblaunch="wblaunch"):
        """Takes a network, or the path of one."""
        path = net if isinstance(net, Path) else saved(net, self.folder / "net.yaml")
        arguments = (path, "--out", "manifests", "--image", image, "--force")
        done = call(wblaunch, "kubernetes", *arguments, *options, cwd=self.folder)
        assert done.returncode == 0, done.stderr

    def manual(self, beginning, node="3", image="", status=0, may_miss_pods=False):
        """Runs the one block of the manual that begins so."""
        (text,) = [block for block in MANUAL if block.startswith(beginning)]
        text = text.replace("--namespace flows", f"--namespace {self.name}").replace("node-3", f"node-{node}")
        done = subprocess.run(
            ["bash", "-c", text.replace("registry.example/wbagent:2", image)],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=900,
        )
        errors = [line for line in done.stderr.splitlines() if line.lower().startswith("error")]
        if may_miss_pods and errors and all("(NotFound): pods" in line for line in errors):
            return done.stdout
        assert done.returncode == status, done.stdout + done.stderr
        assert "PodSecurity" not in done.stderr
        assert status or "error" not in done.stderr.lower(), done.stderr  # a loop's `break` hides its status
        return done.stdout

    def apply(self):
        self.manual("kubectl apply")
        if self.pods():
            self.manual("kubectl annotate", may_miss_pods=True)  # one that was just pruned

    def kubectl(self, *arguments):
        return kubectl("--namespace", self.name, *arguments, env=self.environment)

    def pods(self):
        return {p["metadata"]["name"]: p for p in json.loads(self.kubectl("get", "pods", "-o=json"))["items"]}

    def readiness(self):
        """The column READY, by pod."""
        return dict(line.split()[:2] for line in self.kubectl("get", "pods", "--no-headers").splitlines())

    def record(self):
        self._recorder.start()

    def answers(self):
        for name, container in self._containers().items():
            found = [each for each in self.history if each["container"] == container]
            yield found[-1] | {"pod": name} if found else None

    def status(self, answer):
        node = answer["pod"].removeprefix("node-").removesuffix("-0")
        return json.loads(self.manual("kubectl exec node-3", node=node))

    def _containers(self):
        """The id of each pod's agent, if it is running."""
        found = {}
        for name, pod in self.pods().items():
            (agent,) = pod["status"].get("containerStatuses", [{"state": {}}])
            found[name] = agent["containerID"] if "running" in agent["state"] else None
        return found

    def _follow_new_containers(self):
        """A log goes with its pod, so it is read as it is written."""
        while not self._is_over.wait(2):
            for name, container in self._containers().items():
                follower = self._followers.get(container)
                if container and (follower is None or follower.poll()):
                    command = ["kubectl", "logs", "-n", self.name, "--container=agent", "--follow", name]
                    self._followers[container] = process = subprocess.Popen(
                        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
                    )
                    threading.Thread(target=self._read, args=(process, container), daemon=True).start()

    def _read(self, process, container):
        with process.stdout:
            for line in process.stdout:
                if line.startswith("{"):
                    self.history.append(json.loads(line) | {"container": container})
                else:
                    print(time.strftime("%X"), line, end="")  # for pytest to show on a failure
