"""What live agents say when something is wrong."""

import asyncio
import json
import logging
import socket
import time
from types import SimpleNamespace

import pytest

from support.agents import KEY, solved, started, until
from support.live import config, driver, page, pair, relay, somewhere
from support.networks import addressed, network
from wbagent import NodeFile
from wbagent.files.netfile import amend
from wbagent.model.address import parse_address
from wbagent.protocol.epochs.member import Waiting
from wbagent.runtime.live import stall
from wbagent.runtime.live.stall import StallWatch

LARGEST_HEARTBEAT_BYTES = 80


def said(caplog, node):
    return "\n".join(text for text in caplog.messages if text.startswith(f"node {node}: "))


async def test_a_stall_names_the_pass_and_a_trail_of_neighbours_that_leads_to_the_bad_link(
    caplog, monkeypatch
):
    monkeypatch.setattr(stall, "STALL_S", 0.3)
    caplog.set_level(logging.INFO, "wbagent")
    at = {node: somewhere() for node in "abc"}
    with relay(at["c"]) as path:
        files = [
            NodeFile(id="a", address=at["a"], supply=2, neighbours={"b": at["b"]}, edges=[{"to": "b"}]),
            NodeFile(
                id="b", address=at["b"], neighbours={"a": at["a"], "c": path.address}, edges=[{"to": "c"}]
            ),
            NodeFile(id="c", address=at["c"], open=True, neighbours={"b": at["b"]}),
        ]
        async with driver(files[0]) as a, driver(files[1]) as b, driver(files[2]) as c:
            await until(lambda: all(each.status().ready and each.status().members == 3 for each in (a, b, c)))
            assert (a.status().waiting, "wbagent_waiting_for{" in page(a, "/metrics").text) == (None, False)
            path.admits, began = lambda datagram: len(datagram) <= LARGEST_HEARTBEAT_BYTES, time.time()
            a.revise(config(amend(files[0], supply=3)))
            await until(lambda: all("no answer for" in said(caplog, node) for node in "ab"))

            for agent, awaited in [(a, "b"), (b, "c")]:
                status, ready = json.loads(page(agent, "/status").text), page(agent, "/ready")
                waiting = status["waiting"]
                assert {each["state"] for each in status["neighbours"].values()} == {"present"}
                assert (status["waiting_for"], waiting["neighbours"]) == ([awaited], [awaited])
                assert began - 0.1 <= waiting["since"] <= time.time() - 0.3
                words = (
                    f"the {waiting['pass']} pass of epoch {waiting['epoch']} is waiting for node {awaited}"
                )
                assert (ready.status[:3], words in ready.text) == ("503", True)
                assert f"is waiting for node {awaited}" in said(caplog, agent.node)
                labels = f'node="{agent.node}",neighbour="{awaited}",pass="{waiting["pass"]}"'
                assert f"wbagent_waiting_for{{{labels}}} 1" in page(agent, "/metrics").text
            assert b.status().waiting.task == "join"

            path.admits = lambda datagram: True
            await until(lambda: a.status().ready)
            assert (a.status().waiting_for, "the wait is over" in said(caplog, "a")) == ([], True)


def test_a_stall_counts_from_the_first_epoch_and_is_mentioned_ever_less_often():
    waiting, told = Waiting("1-0", "join", ["b"], since_us=0), []
    member = SimpleNamespace(inputs=pair()[0].inputs, epoch=object(), waiting=lambda: waiting)
    watch = StallWatch(member, lambda event, seconds, **details: told.append(seconds))
    for seconds in range(30, 2000):
        watch.look(seconds * 10**6)
    assert told == [5, 10, 20, 40, 80, 160, 320, 640, 1240, 1840]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"supply": 30}, "the supply from 0 to 30"),
        ({"edges": [{"to": "b", "upper": 3}]}, "a -> b from [1, 9] to [1, 3]"),
        ({"edges": []}, "a -> b from [1, 9] to no edge"),
    ],
)
async def test_only_the_node_whose_edit_made_the_answer_infeasible_says_so(caplog, change, words):
    one, other = pair()
    async with driver(one) as a, driver(other) as b:
        await until(lambda: a.status().ready and b.status().ready)
        a.revise(config(amend(one, **change)))
        await until(lambda: a.status().outcome == b.status().outcome == "infeasible")
        blame = f"this node's edit went into an answer that turned infeasible; it changed {words}"
        assert (blame in said(caplog, "a"), "edit" in said(caplog, "b")) == (True, False)

        b.revise(config(amend(other, edges=[{"to": "a", "lower": 4, "upper": 7}])))
        await until(lambda: "was infeasible before this node's edit" in said(caplog, "b"))
        assert (a.status().warnings, said(caplog, "a").count(blame)) == ([blame], 1)

        a.revise(config(one))
        await until(lambda: a.status().outcome == b.status().outcome == "balanced")
        assert a.status().warnings == b.status().warnings == []


async def test_an_edit_is_quoted_in_the_units_of_the_file(caplog):
    alone = NodeFile(id="a", address=somewhere(), neighbours={}, resolution=0.1)
    async with driver(alone) as a:
        await until(lambda: a.status().ready)
        a.revise(config(amend(alone, supply=2.5)))
        await until(lambda: "it changed the supply from 0 to 2.5" in caplog.text)


async def test_one_that_is_stopped_has_left_and_one_that_falls_silent_has_not(caplog):
    def b_at_a():
        found = a.status().neighbours["b"]
        return found.state, found.left

    one, other = pair()
    with relay(one.address) as path:
        async with driver(one, silence_s=0.3) as a:
            async with driver(other, silence_s=0.3):
                await until(lambda: a.status().complete)
            await until(lambda: "is absent, so the edges to it are held: it has left" in caplog.text)
            assert b_at_a() == ("absent", True)
            assert 'wbagent_neighbour_left{node="a",neighbour="b"} 1' in page(a, "/metrics").text
            async with driver(amend(other, neighbours={"a": path.address}), silence_s=0.3):
                await until(lambda: a.status().complete and b_at_a() == ("present", False))
                caplog.clear()
                path.admits = lambda datagram: False
                await until(lambda: "is absent" in said(caplog, "a"))
                assert (b_at_a(), "left" in said(caplog, "a")) == (("absent", False), False)


async def test_verbose_tells_of_epochs_and_passes_and_limits_the_lines_about_a_flood(caplog):
    caplog.set_level(logging.DEBUG, "wbagent.trace")
    one, other = pair(edges=[{"to": "b", "count": 5}])
    async with driver(one, keys=(KEY,)) as a, driver(other, keys=(KEY,)):
        await until(lambda: a.status().ready)
        epoch, text = a.status().epoch, said(caplog, "a")
        assert f"epoch {epoch}: started it" in text or f"epoch {epoch}: heard of it from node b" in text
        for words in ["pass 1 (search) has begun", "(prove) has begun", f"epoch {epoch}: balanced after"]:
            assert words in text
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            began_s = time.monotonic()
            for _ in range(200):
                sock.sendto(b"noise", parse_address(one.address)[:2])
                await asyncio.sleep(0)
            await until(lambda: a.status().ignored.get("malformed") == 200)
            lines = caplog.text.count(f"refused 5 bytes from 127.0.0.1:{sock.getsockname()[1]} as malformed")
            assert 5 <= lines <= 5 + time.monotonic() - began_s


@pytest.mark.parametrize("level", [logging.DEBUG, logging.INFO])
async def test_one_shot_agents_tell_of_their_passes_only_if_asked(caplog, level):
    caplog.set_level(level, "wbagent")
    net = addressed(
        amend(network(("a", "b")), edges=[{"from": "a", "to": "b", "count": 5}, {"from": "b", "to": "a"}])
    )
    await solved(net, *[(await started(net, node))[0] for node in "ab"])
    assert ("(prove) has begun" in said(caplog, "a")) == (level == logging.DEBUG)
