"""What users have stored, and what their agents say, in version 1 of each format. Never rewrite the files."""

import asyncio
import json
import shutil
from pathlib import Path

from support.networks import addressed
from wbagent import load_network, run_agent
from wbagent.model.view import local_views
from wbagent.protocol.messages.packet import (
    ConfigDigest,
    Hello,
    LinkState,
    SubtreeSummary,
    Update,
    Wave,
    WaveReply,
)
from wbagent.store.fingerprints import fingerprint
from wbagent.wire.datagrams import Wire
from wblaunch import Cut, load_run

STORED = Path(__file__).parent / "version-1"


def test_a_run_folder_opens_whole():
    run = load_run(STORED / "run")
    assert run.cut == Cut(nodes=["depot", "yard"], shortfall=3)
    assert json.loads((STORED / "run/result.json").read_text()).items() <= run.result.model_dump().items()
    assert (run.history.imbalance[0], run.history.imbalance[-1]) == (14, 6)


async def test_agents_resume_from_their_state(tmp_path):
    """Only the root had decided, and the rest accept its verdict only with the flows that it counted."""
    shutil.copytree(STORED / "state", tmp_path / "state")
    net = addressed(load_network(STORED / "run/network.yaml"))
    options = {"state_dir": tmp_path / "state", "timeout_s": 20}
    results = await asyncio.gather(*(run_agent(net, name, **options) for name in net.by_id))
    assert [result.shortfall for result in results] == [3] * 4
    assert {flow for result in results for flow in result.flows} == set(load_run(STORED / "run").flows)


def test_a_split_file_gives_the_same_view_of_the_same_network():
    local, whole = load_network(STORED / "node-4.yaml"), load_network(STORED / "network.yaml")
    assert local_views(local, ["4"]) == local_views(whole, ["4"])
    assert fingerprint(local) == fingerprint(whole)


def test_datagrams_are_the_same_bytes():
    link_state = LinkState(
        (2**70, 3), 6, Wave(2, True, 3), True, WaveReply(4, -5, None), SubtreeSummary(8, 4, 9), 4
    )
    packets = [
        Hello(0, 7, 1, 8, 2, ConfigDigest("gradient", b"edges", b"tree")),
        Update(1, 7, 8, 2, 5, 4, 900, None, link_state),
    ]
    wire = Wire("a", ["b"], b"sixteen bytes ok")
    assert [wire.encode("b", each).hex() for each in packets] == (
        STORED / "datagrams.hex"
    ).read_text().split()
