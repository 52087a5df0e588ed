"""State in a warm pass, a node file with `incoming`, and live state with limits. Never rewrite the files."""

import asyncio
import shutil
from contextlib import closing
from decimal import Decimal
from pathlib import Path

from support.networks import addressed
from wbagent import load_network, run_agent
from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_node_file
from wbagent.store.state import LiveStateFile

STORED = Path(__file__).parent / "version-3"


async def test_agents_resume_in_a_warm_pass_without_the_estimate(tmp_path):
    shutil.copytree(STORED / "warm/state", tmp_path / "state")
    net = addressed(load_network(STORED / "warm/network.yaml"))
    options = {"state_dir": tmp_path / "state", "timeout_s": 20}
    results = await asyncio.gather(*(run_agent(net, name, **options) for name in net.by_id))
    assert {(result.optimal, flow.flow) for result in results for flow in result.flows} == {(True, 989)}


def test_a_node_file_with_limits_opens_whole_and_is_written_the_same():
    config = load_live_config(path := STORED / "node-incoming.yaml")
    assert config.inputs.incoming == (("a", (0, 10)), ("c", (None, 2)))
    assert dump_node_file(config.file) == path.read_text()


def test_live_state_with_limits_opens_whole_and_is_written_the_same(tmp_path):
    with closing(LiveStateFile(tmp_path, "b", Decimal("0.5"))) as state:
        state.path.write_bytes(stored := (STORED / "node-b-limits.live").read_bytes())
        state.save(snapshot := state.load())
    assert (snapshot.limits, state.path.read_bytes()) == ((("a", (0, 4000)),), stored)
