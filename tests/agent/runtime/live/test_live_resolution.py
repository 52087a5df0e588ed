"""Live agents whose resolution is not 1, and state that was stored under another."""

import json
from contextlib import closing
from decimal import Decimal

import pytest

from support.agents import numbered, until
from support.commands import entries
from support.live import config, driver, flows, page, pair
from support.networks import network
from wbagent import InputError, LiveAgent
from wbagent.files.netfile import amend
from wbagent.model.view import local_views
from wbagent.protocol.core import Core
from wbagent.protocol.epochs.member import LiveSnapshot
from wbagent.protocol.epochs.subproblem import EdgeId, Known
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.live import EpochName, LastFlow
from wbagent.store.state import LiveStateFile, StateFile


async def test_every_output_is_in_the_users_units(tmp_path):
    a, b = (
        amend(file, resolution="0.01") for file in pair(edges=[{"to": "b", "count": "5.123", "cost": "0.1"}])
    )
    async with driver(a, log=tmp_path / "a.jsonl") as first, LiveAgent(b) as second:
        answer = await anext(second)
        assert flows(answer) == [Decimal("4.87")] * 2
        assert (answer.version, answer.resolution, answer.optimal) == (3, Decimal("0.01"), True)
        assert answer.cost == pytest.approx(0.487 + 0.253**2 / 5.123)

        second.update(amend(b, edges=[{"to": "a", "lower": "5.25", "upper": "5.25"}]))
        assert flows(await anext(second)) == [Decimal("5.25")] * 2
        await until(lambda: flows(first.status()) == [Decimal("5.25")] * 2)
        assert '"flow": 5.25,' in page(first, "/status").text
        assert 'parallel="0"} 5.25\n' in page(first, "/metrics").text
    assert entries(tmp_path / "a.jsonl", "answer")[-1]["flows"][0]["flow"] == 5.25


async def test_a_reload_cannot_change_the_resolution():
    a, _ = pair()
    async with driver(a) as agent:
        with pytest.raises(InputError, match=r"cannot change from 1 to 0\.1 while agents run; restart"):
            agent.revise(config(amend(a, resolution="0.1")))
        assert agent.member.inputs.resolution == 1


def snapshot(*steps):
    lasts = (LastFlow(EpochName(2, 7), each) for each in steps)
    return LiveSnapshot(
        3, tuple((EdgeId("a", "b", bytes([n])), Known(n, last)) for n, last in enumerate(lasts))
    )


@pytest.mark.parametrize(
    ("old", "steps", "new", "expected"),
    [("1", (4, -2), "0.01", (400, -200)), ("0.1", (40, 10), "1", (4, 1)), ("0.1", (40, 15), "1", ())],
)
def test_live_state_is_converted_or_else_dropped_with_a_warning(tmp_path, caplog, old, steps, new, expected):
    with closing(LiveStateFile(tmp_path, "a", Decimal(old))) as state:
        state.save(snapshot(*steps))
    assert json.loads(state.path.read_text().splitlines()[0])["version"] == (1 if old == "1" else 2)
    with closing(LiveStateFile(tmp_path, "a", Decimal(new))) as state:
        assert state.load() == snapshot(*expected)
    assert ("starting without its flows, which have a resolution of 0.1" in caplog.text) == (not expected)


@pytest.mark.parametrize(("old", "new"), [("1", "0.1"), ("0.1", "1"), ("0.1", "0.01")])
def test_the_state_of_one_run_is_refused_in_other_steps(tmp_path, old, new):
    """A split file keeps its fingerprint when it is edited, so that cannot tell."""
    nets = [network(("a", "b"), ("b", "a"), resolution=each) for each in (old, new)]
    before, after = (local_views(net, ["a"])["a"] for net in nets)
    with closing(StateFile(tmp_path, before, "same")) as state:
        state.save(Core(before, Timing.of(nets[0]), numbered(1)).snapshot())
    with (
        closing(StateFile(tmp_path, after, "same")) as state,
        pytest.raises(InputError, match="another resolution"),
    ):
        state.load()
