"""Real agents are stopped, killed and started in any order, and no flow moves."""

import asyncio
import os
import random
import signal
from contextlib import suppress
from unittest.mock import Mock

import pytest

from wblaunch.formats import ReadOptions
from wblaunch.live.session import Session
from wblaunch.live.source import Source

pytestmark = pytest.mark.slow


async def settled(session):
    """Until each running node has an answer that holds the edges to just its stopped neighbours."""
    aggregator = session.aggregator
    ends = {
        pair for edge in session.network.edges for pair in ((edge.tail, edge.head), (edge.head, edge.tail))
    }

    def is_right(answer):
        return answer.held == {
            peer for name, peer in ends if name in answer.digests and peer in aggregator.down
        }

    async with asyncio.timeout(60):
        while not (aggregator.is_settled and all(is_right(each.answer) for each in aggregator.latest)):
            await asyncio.sleep(0.02)
    return {each.answer.outcome for each in aggregator.latest}, dict(aggregator.flows)


async def play(path, steps, workers):
    session = Session(Source(path, ReadOptions(), lambda same: same), Mock(), 1, workers)
    running = asyncio.create_task(session.run())
    try:
        await asyncio.sleep(0)
        _, first = await settled(session)
        assert len(first) == 11
        for verb, name in map(str.split, steps):
            if verb == "kill":
                os.kill(session.supervisor.pids[name], signal.SIGKILL)
                while name not in session.aggregator.down:
                    await asyncio.sleep(0.02)
            else:
                session.switch([name], verb == "start")
            outcomes, flows = await settled(session)
            assert (outcomes - {"balanced"}, flows) == (set(), first), (verb, name)
    finally:
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running


@pytest.mark.parametrize(
    "steps",
    [
        "stop lake, stop works, start lake, start works",
        "stop lake, stop works, start works, stop works, start lake",
        "kill tower, kill pump, start tower, kill tower, start pump, start tower",
    ],
)
def test_a_node_that_returns_before_its_neighbour_holds_their_flow(town, steps):
    asyncio.run(play(town, steps.split(", "), None))


def test_all_are_stopped_and_then_started_in_another_order(town):
    names, dice = ["lake", "well", "works", "pump", "tower", "hill", "centre", "harbour"], random.Random(1)
    steps = [f"{verb} {name}" for verb in ("stop", "start") for name in dice.sample(names, len(names))]
    asyncio.run(play(town, steps, 2))
