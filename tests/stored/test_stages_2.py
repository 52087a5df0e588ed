"""Version 2 of the result, log, state and wire, and versions 3 to 9 of the wire. Never rewrite the files."""

import asyncio
import json
import shutil
from pathlib import Path

import pytest

from support.networks import addressed
from wbagent import load_network, run_agent
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import LIVE, PLAIN, STAGED
from wblaunch import load_run

STORED = Path(__file__).parent / "version-2"
KEY = b"sixteen bytes ok"


def test_a_run_folder_opens_whole():
    run = load_run(STORED / "run")
    assert ([flow.flow for flow in run.flows], run.result.optimal) == ([948, 199, 1147, 820, 327], True)
    assert json.loads((STORED / "run/result.json").read_text()).items() <= run.result.model_dump().items()
    assert run.history.costs[-1] == pytest.approx(run.result.cost)


async def test_agents_resume_from_their_state(tmp_path):
    """Only the root had decided, and the rest accept its verdict only with the prices that it counted."""
    shutil.copytree(STORED / "state", tmp_path / "state")
    net, stored = addressed(load_network(STORED / "run/network.yaml")), load_run(STORED / "run").result
    options = {"state_dir": tmp_path / "state", "timeout_s": 20}
    results = await asyncio.gather(*(run_agent(net, name, **options) for name in net.by_id))
    assert {result.id: result.price for result in results} == stored.prices
    assert {flow for result in results for flow in result.flows} == set(stored.flows)


@pytest.mark.parametrize(
    ("dialect", "version"),
    [(STAGED, 2), (LIVE, 3), (STAGED, 4), (LIVE, 5), (PLAIN, 7), (STAGED, 8), (LIVE, 9)],
)
def test_datagrams_are_read_and_written_again_as_the_same_bytes(dialect, version):
    ours, theirs = Wire("a", ["b"], KEY, dialect), Wire("b", ["a"], KEY, dialect)
    stored = (STORED.parent / f"version-{version}/datagrams.hex").read_text().split()
    assert len(stored) >= 4
    assert [ours.encode("b", theirs.decode(bytes.fromhex(each))[1]).hex() for each in stored] == stored
