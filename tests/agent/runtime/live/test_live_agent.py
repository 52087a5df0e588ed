"""Live agents in the test's own loop."""

import asyncio
import os
import shutil
import subprocess

import pytest

from support.agents import KEY, names, until
from support.live import config, driver, flows, page, pair, somewhere
from wbagent import InputError, LiveAgent, NodeFile
from wbagent.files.netfile import amend


async def test_it_answers_follows_an_update_and_holds_the_edges_of_one_that_leaves():
    one, other = pair()
    async with LiveAgent(one, silence_s=30) as a:
        async with LiveAgent(other, silence_s=30) as b:
            first = await anext(a)
            assert (first.outcome, first.members, first.complete, flows(first)) == (
                "balanced",
                2,
                True,
                [4, 4],
            )
            assert (await anext(b)).epoch == first.epoch
            with pytest.raises(InputError, match=r"^node: .* of node b, not of 'a'"):
                a.update(other)
            a.update(amend(one, edges=[{"to": "b", "lower": 5}]))
            second = await anext(a)
            assert (flows(second), second.inputs != first.inputs) == ([5, 5], True)
        alone = await anext(a)
        assert (alone.held, alone.complete, flows(alone)) == (["b"], False, [5, 5])
    assert [answer async for answer in a] == []


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"supply": 3}, "the supplies add up to 3; they must add up to 0"),
        ({"supply": -20}, "the supplies add up to -20; they must add up to 0"),
        (
            {"edges": [{"to": "b", "lower": 4.2, "upper": 4.8}]},
            "edges[0] (a -> b) has no integer in [4.2, 4.8]",
        ),
        ({"edges": [{"to": "b", "upper": 3}]}, None),
    ],
)
async def test_it_says_why_there_is_no_solution(change, reason):
    one, other = pair(**change)
    async with LiveAgent(one, silence_s=30) as a, LiveAgent(other, silence_s=30):
        answer = await anext(a)
    assert (answer.outcome, answer.reason) == ("infeasible", reason)


async def test_a_dispute_over_fit_is_named_and_gets_no_answer_until_it_is_over():
    one, other = pair(fit="absolute", edges=[{"to": "b", "count": 5}])
    other = amend(other, edges=[{"to": "a", "count": 7}])
    async with driver(one) as a, driver(other):
        await until(lambda: "disagree" in page(a, "/ready").text)
        assert "node a has absolute, and node b has squares" in page(a, "/ready").text
        assert (page(a, "/ready").status[:3], a.status().answers) == ("503", 0)
        a.revise(config(amend(one, fit="squares")))
        await until(lambda: page(a, "/ready").status == "200 OK")


async def test_it_is_connected_with_one_neighbour_and_has_joined_after_an_answer_with_all():
    def said():
        pages = [page(a, route) for route in ("/ready", "/connected", "/joined")]
        assert (page(a, "/ready?joined").status == "200 OK") == all(each.status == "200 OK" for each in pages)
        return [each.status == "200 OK" or each.text for each in pages]

    one, other = pair()
    third = NodeFile(id="c", address=somewhere(), neighbours={"a": one.address})
    async with driver(amend(one, neighbours=one.neighbours | {"c": third.address}), silence_s=0.2) as a:
        alone = "it is in touch with none of its neighbours: node b is absent, node c is absent\n"
        await until(lambda: said() == [True, alone, alone])
        async with driver(other, silence_s=0.2):
            partly = "it has had no answer with all of its neighbours yet: node c is absent\n"
            await until(lambda: said() == [True, True, partly])
            async with driver(third, silence_s=0.2):
                await until(lambda: said() == [True, True, True])
            await until(lambda: a.status().held == ["c"] and said() == [True, True, True])
        await until(lambda: said() == [True, alone, alone])


async def test_it_moves_to_a_new_address_and_names_a_setting_that_it_cannot_apply():
    one, other = pair()
    async with driver(one) as a, driver(other) as b:
        await until(lambda: a.status().ready and b.status().ready)
        a.revise(config(amend(one, address=(new := somewhere()), round_ms=20)))
        b.revise(config(amend(other, neighbours={"a": new}, edges=[{"to": "a", "lower": 7}])))
        await until(lambda: flows(a.status()) == [7, 7])
        assert a.status().warnings == [
            "file: round_ms cannot change while the agent runs; restart it to apply that"
        ]


async def test_names_that_do_not_resolve_yet_hold_up_nothing():
    one, other = pair("a.example")
    ips = []
    resolver = names(a=ips)
    async with driver(one, resolver=resolver) as a, driver(other, resolver=resolver) as b:
        assert page(a, "/healthy").status == "200 OK"
        assert "does not resolve" in a.status().warnings[0]
        ips.append("127.0.0.1")
        await until(lambda: a.status().complete and b.status().complete)
        assert a.status().warnings == []


async def test_state_holds_the_flows_of_a_node_that_comes_back_alone(tmp_path):
    one, other = pair()
    async with LiveAgent(other, silence_s=30), LiveAgent(one, state_dir=tmp_path, silence_s=30) as a:
        await anext(a)
    async with LiveAgent(one, state_dir=tmp_path, silence_s=0.1) as a:
        answer = await anext(a)
    assert (answer.outcome, answer.held, flows(answer)) == ("balanced", ["b"], [4, 4])


@pytest.mark.slow
async def test_a_deleted_state_is_written_again_though_no_flow_changes(tmp_path):
    (one, other), state = pair(), tmp_path / "state" / "node-a.live"
    async with LiveAgent(other, silence_s=30), LiveAgent(one, state_dir=state.parent, silence_s=30) as a:
        await anext(a)
        await asyncio.sleep(0.5)
        shutil.rmtree(state.parent)
        await until(state.exists)
    async with LiveAgent(one, state_dir=state.parent, silence_s=0.1) as a:
        assert flows(await anext(a)) == [4, 4]


@pytest.mark.slow
async def test_a_failed_save_only_warns(tmp_path):
    one, other = pair()
    (tmp_path / "node-a.new").mkdir()
    async with driver(one, state_dir=tmp_path) as a, driver(other):
        await until(lambda: a.status().warnings)
        assert "cannot save the last flows" in a.status().warnings[0]
        assert a.status().ready


@pytest.mark.slow
async def test_a_link_that_works_one_way_is_named(caplog):
    one, other = pair(faults={"partitions": [{"from": "a", "to": "b", "one_way": True, "for_ms": 10**7}]})
    async with driver(one, silence_s=1) as a, driver(other, silence_s=1):
        await until(lambda: "works one way only" in caplog.text)
        assert a.status().neighbours["b"].state == "one-way"


@pytest.mark.slow
async def test_a_dropped_neighbour_is_told_at_once_and_then_forgotten():
    one, other = pair(faults={"delay_ms": 20})
    async with driver(one, silence_s=600) as a, driver(other, silence_s=600) as b:
        await until(lambda: a.status().ready and b.status().ready)
        a.revise(config(amend(one, neighbours={}, edges=[])))
        await until(lambda: b.status().held == ["a"] and a.status().ignored.get("foreign"))
        await asyncio.sleep(1.2)
        assert (a.status().neighbours, a.status().flows, a.status().complete) == ({}, [], True)


@pytest.mark.skipif(not shutil.which("promtool"), reason="no promtool")
async def test_promtool_accepts_the_metrics():
    one, other = pair(edges=[{"to": "b", "count": 2}, {"to": "b", "count": 3}])
    async with driver(one, keys=(KEY,)) as a:
        texts = [page(a, "/metrics").text]
        async with driver(other, keys=(KEY,)):
            await until(lambda: a.status().ready)
            a.refuse("a fault")
            texts.append(page(a, "/metrics").text)
    for text in texts:
        done = subprocess.run(["promtool", "check", "metrics"], input=os.fsencode(text), capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
        series = [line.rpartition(" ")[0] for line in text.splitlines() if line[0] != "#"]
        assert len(set(series)) == len(series)
