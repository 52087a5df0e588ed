"""Owners in version 4 of files, results, logs and state, and in version 10 of the wire.

Never rewrite the files.
"""

import asyncio
import json
import shutil
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from support.networks import free_port
from wbagent import Node, Owner, load_network, run_agent
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_network
from wbagent.protocol.messages.live import Heartbeat, Join
from wbagent.store.state import LiveStateFile
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import LIVE, STAGED
from wblaunch import load_run

STORED = Path(__file__).parent / "version-4" / "owners"
KEY = b"sixteen bytes ok"
FLOWS = [18.5, 18.5, 18.5, 15]


@pytest.mark.parametrize("name", ["network.yaml", "node-north.yaml"])
def test_files_open_whole_and_are_written_the_same(name):
    network = load_network(STORED / name)
    assert [network.owner_of[node] for node in ("lake", "works", "gate")] == ["north", "north", "south"]
    assert dump_network(network) == (STORED / name).read_text()


def test_a_run_folder_opens_whole():
    run = load_run(STORED / "run")
    assert ([flow.flow for flow in run.flows], run.result.owners) == (FLOWS, 3)
    stored, again = json.loads((STORED / "run/result.json").read_text()), json.loads(run.result.to_json())
    assert stored.items() <= again.items()
    assert (run.history.imbalance[-1], sorted(run.history.balances)) == (0, ["gate", "town", "works"])


async def test_owners_resume_from_their_state(tmp_path):
    shutil.copytree(STORED / "state", tmp_path / "state")
    net = load_network(STORED / "network.yaml")
    net = amend(
        net,
        owners=[Owner(id=owner.id, address=f"127.0.0.1:{free_port()}") for owner in net.owners],
        nodes=[*net.nodes[:-1], Node(id="sea", open=True, address=f"127.0.0.1:{free_port()}")],
    )
    options = {"state_dir": tmp_path / "state", "timeout_s": 20}
    results = await asyncio.gather(*(run_agent(net, name, **options) for name in net.agents))
    assert {flow.edge: flow.flow for result in results for flow in result.flows} == dict(enumerate(FLOWS))
    assert [result.giving_steps for result in results] == [0, 0, 0]


def test_live_state_opens_whole_and_is_written_the_same(tmp_path):
    shutil.copy(STORED / "node-north.live", tmp_path)
    with closing(LiveStateFile(tmp_path, "north", Decimal("0.01"))) as state:
        kept = state.load()
        state.path.unlink()
        state.save(kept)
    flows = {edge.head: known.last.flow for edge, known in kept.edges}
    assert flows == {"works": 100219, "hill": 40325, "south": 59894}
    assert state.path.read_bytes() == (STORED / "node-north.live").read_bytes()


def packets_in(name, dialect):
    ours, theirs = Wire("a", ["b"], KEY, dialect, bundles=True), Wire("b", ["a"], KEY, dialect, bundles=True)
    for line in (STORED.parents[1] / "version-10" / name).read_text().split():
        _, packets = theirs.decode_all(bytes.fromhex(line))
        assert ours.encode_all([("b", packet) for packet in packets]) == [("b", bytes.fromhex(line))]
        yield from packets


def test_bundles_are_read_and_written_the_same():
    assert list(packets_in("staged.hex", STAGED))
    packets = list(packets_in("live.hex", LIVE))
    joins = [(each.table.unit, each.borders[0].name) for each in packets if type(each) is Join]
    assert joins == [("m3", "tie 1"), ("", "tie 1")]
    assert [each.answered.owners for each in packets if type(each) is Heartbeat and each.answered] == [2]
