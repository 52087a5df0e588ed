"""Live agents as real processes that have only their own files."""

import json
from urllib.request import ProxyHandler, build_opener

import yaml

from support.commands import until
from support.networks import free_port
from wbagent.cli import probe
from wbagent.model.nodefile import NodeFile
from wbagent.store.fingerprints import inputs_digest


class Cluster:
    def __init__(self, folder, start):
        self.folder, self._start = folder, start
        self.ports, self.files, self.running = {}, {}, {}

    def address(self, node):
        return f"127.0.0.1:{self.ports.setdefault(node, free_port())}"

    def write(self, node, neighbours, keys=None, **edges):
        """Each edge is head=(lower, upper). `keys` has the public keys of some neighbours."""
        keyed = {peer: {"address": self.address(peer), "key": key} for peer, key in (keys or {}).items()}
        self.files[node] = {
            "id": node,
            "address": self.address(node),
            "neighbours": {peer: self.address(peer) for peer in neighbours} | keyed,
            "edges": [{"to": head, "lower": low, "upper": high} for head, (low, high) in edges.items()],
        }
        (self.folder / f"{node}.yaml").write_text(yaml.safe_dump(self.files[node]))

    def start(self, node, *options, command="wbagent", **streams):
        with (self.folder / f"{node}.out").open("w") as out, (self.folder / f"{node}.err").open("w") as err:
            options = ("--live", "--config", f"{node}.yaml", "--http", self.address(node), *options)
            streams = {"stdout": out, "stderr": err} | streams
            self.running[node] = self._start(command, *options, cwd=self.folder, **streams)

    def end(self, node, number):
        process = self.running.pop(node)
        process.send_signal(number)
        return process.wait(60)

    def lines(self, node):
        return [json.loads(line) for line in (self.folder / f"{node}.out").read_text().split("\n")[:-1]]

    def said(self, node):
        return (self.folder / f"{node}.err").read_text()

    def status(self, node):
        until(lambda: probe.main([self.address(node)]) == 0)
        with build_opener(ProxyHandler({})).open(f"http://{self.address(node)}/status", timeout=30) as page:
            return json.load(page)

    def expect(self, outcome, complete=True):
        """Waits for one answer that all share, for their present files, and checks it. Returns its flows."""

        def shared():
            last = {node: lines[-1] for node in self.running if (lines := self.lines(node))}
            seen = {(line["epoch"], line["members"], line["complete"]) for line in last.values()}
            inputs = {node: inputs_digest(NodeFile(**self.files[node]).inputs) for node in self.running}
            is_current = inputs == {node: line["inputs"] for node, line in last.items()}
            return is_current and len(seen) == 1 and seen.pop()[1:] == (len(last), complete) and last

        flows = {}
        for node, line in until(shared).items():
            assert line["outcome"] == outcome
            for each in line["flows"]:
                assert flows.setdefault(each["from"] + each["to"], each["flow"]) == each["flow"]
            for edge in self.files[node]["edges"]:
                assert edge["lower"] <= flows[node + edge["to"]] <= edge["upper"]
            if outcome == "balanced":
                assert sum(each["flow"] * (1 if each["to"] == node else -1) for each in line["flows"]) == 0
        return flows
