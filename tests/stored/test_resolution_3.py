"""A resolution in version 3 of files, results, logs and state, and in version 2 of live state.

Never rewrite the files.
"""

import asyncio
import json
import shutil
from contextlib import closing
from decimal import Decimal
from pathlib import Path

from support.networks import addressed
from wbagent import Edge, Network, Node, NodeFile, load_network, run_agent
from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_network, dump_node_file
from wbagent.store.state import LiveStateFile
from wblaunch import load_run

STORED = Path(__file__).parent / "version-3" / "resolution"
NETWORK = Network(
    resolution="0.005",
    nodes=[Node(id="outside", open=True), Node(id="a", supply="0.125"), Node(id="b")],
    edges=[
        Edge(tail="outside", head="a", count="0.42", sigma="0.01"),
        Edge(tail="a", head="b", lower="0.101", upper="0.6", initial="0.25", cost="2"),
        Edge(tail="b", head="outside", count="0.5", sigma="0.02"),
    ],
)
NODE_FILE = NodeFile(
    id="a",
    address="a.example:9000",
    supply="0.125",
    resolution="0.005",
    neighbours={"b": "b.example:9000"},
    edges=[{"to": "b", "lower": "0.101", "upper": "0.6"}],
)
FLOWS = [Decimal("0.41"), Decimal("0.535"), Decimal("0.535")]


def test_files_open_whole_and_are_written_the_same():
    network, node = STORED / "run/network.yaml", STORED / "node.yaml"
    assert (load_network(network), network.read_text()) == (NETWORK, dump_network(NETWORK))
    assert (load_live_config(node).file, node.read_text()) == (NODE_FILE, dump_node_file(NODE_FILE))


def test_a_run_folder_opens_whole():
    run = load_run(STORED / "run")
    assert ([flow.flow for flow in run.flows], run.result.optimal) == (FLOWS, True)
    stored, again = json.loads((STORED / "run/result.json").read_text()), json.loads(run.result.to_json())
    assert stored.items() <= again.items()
    assert (run.history.imbalance[0], run.history.imbalance[-1]) == (Decimal("0.545"), 0)


async def test_agents_resume_from_their_state(tmp_path):
    shutil.copytree(STORED / "state", tmp_path / "state")
    net, options = addressed(NETWORK), {"state_dir": tmp_path / "state", "timeout_s": 20}
    results = await asyncio.gather(*(run_agent(net, name, **options) for name in net.by_id))
    assert {flow.edge: flow.flow for result in results for flow in result.flows} == dict(enumerate(FLOWS))


def test_live_state_opens_whole_and_is_written_the_same(tmp_path):
    shutil.copy(STORED / "node-a.live", tmp_path)
    with closing(LiveStateFile(tmp_path, "a", Decimal("0.005"))) as state:
        kept = state.load()
        state.path.unlink()
        state.save(kept)
    assert [(edge.head, known.last.flow) for edge, known in kept.edges] == [("b", 25)]
    assert state.path.read_bytes() == (STORED / "node-a.live").read_bytes()
