"""Real agents over one-way links."""

import asyncio
import socket
import time

import pytest

from support.agents import KEY, names, solved, started, until
from support.commands import entries, processes, result_of
from support.commands import until as in_time
from support.keys import IDENTITY, PUBLIC, keyed
from support.networks import addressed, assert_solved, links, network, ring, saved
from wbagent import InputError, load_network
from wbagent.files.netfile import amend
from wbagent.model.address import parse_address
from wbagent.model.view import digest
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import ENCRYPTED, PARCELS
from wblaunch.deploy.parts import split_files
from wblaunch.deploy.split import split

FOR_EVER_S = 3600
"""To linger. A test that waited it out would time out."""


@pytest.fixture
def sent(monkeypatch):
    """Every datagram that a socket of this process sends: the two ports, and its bytes."""
    datagrams, sendto = [], socket.socket.sendto

    def recorded(sock, datagram, address):
        datagrams.append((sock.getsockname()[1], address[1], datagram))
        return sendto(sock, datagram, address)

    monkeypatch.setattr(socket.socket, "sendto", recorded)
    return datagrams


def by_agents(net, sent):
    agent = {parse_address(each.address).port: name for name, each in net.agents.items()}
    return [(agent[source], agent[target], datagram) for source, target, datagram in sent]


async def all_started(net, **settings):
    return [(await started(net, name, linger_s=FOR_EVER_S, **settings))[0] for name in net.agents]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"algorithm": "flow-change", "faults": {"drop": 0.3, "duplicate": 0.2, "delay_ms": [0, 5]}},
        {"algorithm": "desired-flow"},
        {"algorithm": "round-robin", "faults": {"drop": 0.2, "burst": 2}},
        {"communication": links("ad dc cb ba"), "faults": {"outages": {"up_ms": 60, "down_ms": 10}}},
    ],
)
async def test_no_datagram_goes_against_a_link(sent, settings):
    """Each agent has the whole file, and so every address. They shake hands, and leave by themselves."""
    net = addressed(ring("abcd", **settings))
    results = await solved(net, *await all_started(net, keys=(KEY,)))
    assert {(sender, receiver) for sender, receiver, _ in by_agents(net, sent)} == net.links
    traffic = [each for result in results for each in result["traffic"].values()]
    assert sum(each["sent"] - each["dropped"] + each["duplicated"] for each in traffic) == len(sent)


async def test_both_ways_the_same_watch_sees_datagrams_against_the_edges(sent):
    net = addressed(ring("abcd", communication="both-ways"))
    await solved(net, *await all_started(net))
    assert {(sender, receiver) for sender, receiver, _ in by_agents(net, sent)} > net.neighbouring_agents


async def test_a_relay_cannot_read_what_it_carries_between_own_keys(sent):
    net = addressed(keyed(ring("abc"), a=PUBLIC["a"], b=PUBLIC["b"]))
    own = {name: (IDENTITY[name],) * (name != "c") for name in "abc"}
    tasks = [
        (await started(part, name, keys=(KEY,), identities=own[name]))[0]
        for name, part in split_files(net).items()
    ]
    await solved(net, *tasks)
    hop = Wire("c", ["b"], KEY, PARCELS, bundles=True)
    heard = [datagram for _, receiver, datagram in by_agents(net, sent) if receiver == "c"]
    parcels = [parcel for datagram in heard for parcel in hop.decode_all(datagram)[1] if parcel.content]
    assert {(parcel.route, parcel.content[1] == ENCRYPTED) for parcel in parcels} == {
        (digest("b", "a"), True),
        (digest("b", "c"), False),
        (digest("a", "c"), False),
    }


async def test_a_repeater_waits_for_those_who_start_long_after_it():
    net = addressed(
        network(("a", "b", 1, 9), ("b", "a", 4, 6), ("r", "r", 0, 0), communication=links("ab br ra"))
    )
    waiting, agent = await started(net, "r", linger_s=0)
    await until(lambda: agent.core.finished)
    await asyncio.sleep(0.1)
    await solved(net, waiting, *[(await started(net, name, linger_s=FOR_EVER_S))[0] for name in "ab"])


async def test_a_next_hop_is_looked_up_though_it_is_no_neighbour_and_never_answers():
    edges = ("a", "b", 1, 9), ("b", "a", 4, 6), ("r", "r", 0, 0)
    net = addressed(network(*edges, communication=links("ab br ra")), host="all.example")
    await solved(net, *await all_started(net, resolver=names(all=["127.0.0.1"])))


async def test_a_silent_neighbour_is_named_with_the_way_to_it(caplog):
    caplog.set_level("INFO", "wbagent")
    task, agent = await started(addressed(ring("abc")), "a")
    await until(lambda: "waiting for" in caplog.text)
    agent.stop("stopped")
    assert (await task).waiting_for == ["b", "c"]
    assert ", c by way of b (at 127.0.0.1:" in caplog.text


async def test_an_agent_with_other_links_is_hinted_at():
    net = addressed(ring("abcde"))
    other = amend(net, communication=links("ab bc cd de ea ca"))
    (task, agent), (stranger_task, stranger) = await started(net, "a"), await started(other, "c")
    await until(lambda: agent.result_so_far().ignored)
    agent.stop("stopped")
    stranger.stop("stopped")
    reason = (await asyncio.gather(task, stranger_task))[0].reason
    assert "nothing has come from e; packets come from an agent that has no route to here" in reason


def test_a_split_file_has_its_own_routes_and_only_the_addresses_that_it_sends_to(tmp_path):
    net = addressed(keyed(ring("abcdef", communication=links("ac ce eb bd df fa")), **PUBLIC))
    (path := tmp_path / "a.yaml").write_text(split(net)["node-a.yaml"])
    part = load_network(path)
    assert (part.links, part.routing) == ({("f", "a"), ("a", "c")}, net.routing_tables("a")["a"])
    assert [name for name, node in part.by_id.items() if node.address] == ["a", "c"]
    assert sorted(part.public_keys) == ["a", "b", "c", "f"]
    for other in ("both-ways", "along-edges", links("ac")):
        with pytest.raises(InputError, match="split with other links"):
            amend(part, communication=other)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_state", [True, False])
def test_a_relay_that_is_killed_and_returns_only_delays_the_answer(here, keeps_state):
    net = addressed(ring("abcde", faults={"delay_ms": 60}))
    saved(net, here / "net.yaml")
    with processes() as start:

        def agent(name):
            state = ["--state-dir", "state"] * keeps_state
            return start(
                "wbagent",
                "--id",
                name,
                "--config",
                "net.yaml",
                "--log",
                f"{name}.jsonl",
                "--linger",
                FOR_EVER_S,
                *state,
            )

        agents = {name: agent(name) for name in net.agents}
        in_time(lambda: len(entries(here / "b.jsonl", "flows")) > 1)
        agents["d"].kill()
        time.sleep(1)
        assert not entries(here / "b.jsonl", "verdict")
        agents["d"] = agent("d")
        assert_solved(net, [result_of(each) for each in agents.values()])
