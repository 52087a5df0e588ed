"""Live agents in real containers, seen as a user sees them: through the `docker` command."""

import json
import subprocess
import time

from support import networks
from wblaunch.verify.check import check_flows

PATIENCE_S = 300
"""For anything that a scheduler does. A busy machine can take minutes to start twenty containers."""
BUILD_S = 1500
"""For a command that may build the image, and so compile the protocol."""


def docker(*arguments, host=None, **options):
    command = ["docker", *(["--host", host] if host else []), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=BUILD_S, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Agents:
    """Live agents under some scheduler. A subclass gives their last `answers`."""

    def until(self, count, is_wanted, timeout_s=PATIENCE_S):
        """The answers by agent, once `count` agents have one each and `is_wanted` likes them."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            found = list(self.answers())
            answers = {each["id"]: each for each in found if each}
            if len(answers) == len(found) == count and is_wanted(answers):
                return answers
            assert time.monotonic() < deadline_s, self._account(found)
            time.sleep(3)  # looking takes a process for each container

    def settled(self, network, also=lambda answers: True):
        """Waits for one complete answer that all share, and checks it."""

        def is_shared(answers):
            is_whole = all(a["complete"] and a["members"] == len(network.by_id) for a in answers.values())
            return is_whole and len({each["epoch"] for each in answers.values()}) == 1 and also(answers)

        answers = self.until(len(network.agents), is_shared)
        assert {each["outcome"] for each in answers.values()} == {"balanced"}
        flows = flows_of(answers)
        assert len(flows) == len(network.edges)
        in_order = [flows[edge.tail, edge.head] for edge in network.edges]
        assert check_flows(network, in_order).outcome == "balanced"
        return answers

    def _account(self, found):
        keys = ("id", "epoch", "outcome", "members", "held")
        return "\n".join(["it did not happen in time", *(str(a and [a[key] for key in keys]) for a in found)])


class Containers(Agents):
    """The running containers that have a label, on some engines."""

    def __init__(self, label, hosts=(None,)):
        self.label, self.hosts = label, hosts

    def running(self):
        """Each one's id, and its engine."""
        listing = ("ps", "--quiet", "--filter", f"label={self.label}")
        return {each: host for host in self.hosts for each in docker(*listing, host=host).split()}

    def answers(self):
        """The last line of JSON of each, with `container` and `host` added, or None if there is none."""
        for container, host in self.running().items():
            try:
                lines = docker("logs", container, host=host).split("\n")[:-1]
            except AssertionError:
                lines = []
            yield json.loads(lines[-1]) | {"container": container, "host": host} if lines else None

    def status(self, answer, port=9400):
        code = (
            f"import urllib.request as r; print(r.urlopen('http://127.0.0.1:{port}/status').read().decode())"
        )
        return json.loads(docker("exec", answer["container"], "python", "-c", code, host=answer["host"]))


def flows_of(answers):
    """By tail and head, for networks with no parallel edges. Both ends must say the same."""
    flows = {}
    for answer in answers.values():
        for each in answer["flows"]:
            assert flows.setdefault((each["from"], each["to"]), each["flow"]) == each["flow"]
    return flows


def two_districts(lower, inner=0):
    """A ring through two owners. `lower` bounds a border, and `inner` an edge of north's own."""
    edges = [("a", "b", inner, 20), ("b", "c", lower, 20), ("c", "d", 0, 20), ("d", "a", 0, 20)]
    return networks.network(
        *edges, nodes=[{"id": name, "owner": "north" if name < "c" else "south"} for name in "abcd"]
    )


def restarted(before, after):
    return {node for node in after if after[node]["container"] != before[node]["container"]}
