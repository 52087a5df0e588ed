"""Agents with own keys, in the test's loop. Their packets pass through the test's relays, on loopback."""

import asyncio
import subprocess
import sys
from contextlib import AsyncExitStack, ExitStack

import msgpack
import pytest

from support.agents import KEY, PAIR, solved, until
from support.keys import PUBLIC, assert_no_secret, identity_file, keyed, private_text, recording_relay
from support.live import page, somewhere
from support.networks import addressed, network, saved
from wbagent import InputError, LiveAgent, NodeFile, run_agent
from wbagent.files.netfile import amend
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import LIVE

LOWER, UPPER, FLOW, COST = 311_415_926_535, 897_932_384_626, 533_832_795_028, "8419716.939937"


class Pair:
    """Live nodes a and b, each behind a relay. Edges run both ways, and the one from b is fixed."""

    def __init__(self, stack):
        self._stack = stack
        self.address = {node: somewhere() for node in "ab"}
        self.relay = {node: stack.enter_context(recording_relay(self.address[node])) for node in "ab"}

    def file(self, node, theirs, flow=FLOW):
        """`theirs` has a letter for each key that it lists."""
        peer = "b" if node == "a" else "a"
        edge = (
            {"lower": LOWER, "upper": UPPER, "cost": COST} if node == "a" else {"lower": flow, "upper": flow}
        )
        neighbour = {"address": self.relay[peer].address, "key": [PUBLIC[name] for name in theirs] or None}
        return NodeFile(
            id=node, address=self.address[node], neighbours={peer: neighbour}, edges=[{"to": peer, **edge}]
        )

    def agent(self, node, ours, theirs, **options):
        identity = [private_text(name) for name in ours] or None
        return LiveAgent(
            self.file(node, theirs), **{"identity": identity, "key": KEY, "silence_s": 30} | options
        )

    async def start(self, *arguments, **options):
        return await self._stack.enter_async_context(self.agent(*arguments, **options))


@pytest.fixture
async def pair():
    async with AsyncExitStack() as stack:
        yield Pair(stack)


def status(agent):
    return agent._driver.status()


async def answered(agent, flow):
    async with asyncio.timeout(30):
        while True:
            answer = await anext(agent)
            if answer.complete and [each.flow for each in answer.flows] == [flow, flow]:
                return answer


async def warning(agent, words):
    def found():
        agent._driver._report_peers()
        return [each for each in status(agent).warnings if words in each]

    await until(found)
    return found()[0]


def readable(datagrams, *values):
    seen = b"".join(datagrams)
    return [value for value in values if msgpack.packb(value)[1:] in seen or str(value).encode() in seen]


@pytest.mark.parametrize("own", [False, True], ids=["shared key", "own keys"])
async def test_a_recording_of_live_agents_shows_bounds_costs_and_flows_only_without_own_keys(pair, own):
    a, b = await pair.start("a", "a", "b" * own), await pair.start("b", "b", "a" * own)
    await answered(a, FLOW)
    b.update(pair.file("b", "a" * own, FLOW + 1))
    await answered(a, FLOW + 1)
    b.update(pair.file("b", "a" * own, FLOW + 2))
    await answered(a, FLOW + 2)
    recorded, secrets = pair.relay["a"].recorded + pair.relay["b"].recorded, [LOWER, UPPER, COST, FLOW + 1]
    assert readable(recorded, *secrets) == ([] if own else secrets)
    assert all((datagram[1] == 6) == own for datagram in recorded)


@pytest.mark.parametrize("own", [False, True], ids=["shared key", "own keys"])
async def test_a_recording_of_one_shot_agents_shows_flows_only_without_own_keys(own):
    net = addressed(network(("a", "b", 0, UPPER), ("b", "a", FLOW, UPPER)))
    net = keyed(net, **PUBLIC) if own else net
    with ExitStack() as stack:
        relays = {
            name: stack.enter_context(recording_relay(node.address)) for name, node in net.by_id.items()
        }
        far = amend(net, nodes=[n.model_copy(update={"address": relays[n.id].address}) for n in net.nodes])
        runs = (
            run_agent(far, name, bind=node.address, key=KEY, identity=private_text(name), timeout_s=30)
            for name, node in net.by_id.items()
        )
        await solved(net, *map(asyncio.create_task, runs))
    assert readable(relays["a"].recorded + relays["b"].recorded, FLOW) == ([] if own else [FLOW])


async def test_one_shot_links_with_own_keys_and_with_the_shared_key_work_together():
    net = keyed(addressed(network(("a", "b", 3), ("b", "c"), ("c", "a"))), a=PUBLIC["a"], b=PUBLIC["b"])
    identities = {"a": private_text("a"), "b": private_text("b"), "c": None}
    runs = (run_agent(net, name, key=KEY, identity=each, timeout_s=30) for name, each in identities.items())
    assert not any(
        result["ignored"].get("forged") for result in await solved(net, *map(asyncio.create_task, runs))
    )


async def test_a_third_member_s_key_does_not_let_it_in_under_another_s_id(pair):
    file, third = pair.file("b", "a"), {"address": somewhere(), "key": PUBLIC["c"]}
    b = await pair.start("b", "b", "a")
    b.update(amend(file, neighbours=file.neighbours | {"c": third}))
    await pair.start("a", "c", "b")
    assert (await warning(b, "cannot be decrypted")).startswith("node a ")
    assert (status(b).neighbours["a"].state, status(b).neighbours["a"].key) == ("absent", None)


async def test_a_key_at_one_end_only_is_named_at_both_and_mended_by_an_update(pair):
    a, b = await pair.start("a", "a", "b"), await pair.start("b", "b", "")
    assert (await warning(a, "not encrypted")).startswith("node b has a key here")
    assert (await warning(b, "has no key in this node's file")).startswith("node a sends encrypted")
    assert (status(a).neighbours["b"].state, status(b).neighbours["a"].state) == ("absent", "absent")
    b.update(pair.file("b", "a"))
    await answered(a, FLOW)


async def replay(relay, agent, datagrams):
    """Returns once the agent has read them all: each is followed by junk, which it counts."""
    for datagram in datagrams:
        junk = status(agent).ignored.get("malformed", 0)
        relay.send(datagram)
        relay.send(b"junk")
        while status(agent).ignored.get("malformed", 0) == junk:
            await asyncio.sleep(0)


async def test_replayed_reflected_and_signed_packets_move_nothing(pair):
    async with pair.agent("a", "a", "b") as a:
        async with pair.agent("b", "b", "a") as b:
            await answered(a, FLOW)
            b.update(pair.file("b", "a", FLOW + 1))
            epoch = (await answered(a, FLOW + 1)).epoch
            await replay(pair.relay["a"], a, from_b := list(pair.relay["a"].recorded))
            assert (status(a).epoch, status(a).ready) == (epoch, True)
            opened = [a._driver._wire.decode_all(datagram)[1][0] for datagram in from_b]
        await until(lambda: status(a).held == ["b"])
        signed = [Wire("b", ["a"], KEY, LIVE).encode("a", packet) for packet in opened]
        turned = [from_b[0][:12] + datagram[12:] for datagram in pair.relay["b"].recorded]
        before = status(a)
        await replay(pair.relay["a"], a, [*from_b, *signed, *turned, *pair.relay["b"].recorded])
        assert status(a).ignored["forged"] == len(signed) + len(turned)
        assert (status(a).epoch, status(a).neighbours["b"].state) == (before.epoch, "absent")
    a = await pair.start("a", "a", "b")
    await replay(pair.relay["a"], a, from_b)
    assert (status(a).neighbours["b"].state, status(a).answers) == ("absent", 0)


async def test_a_key_is_replaced_in_four_steps_with_no_epoch_and_no_refused_packet(pair):
    a, b = await pair.start("a", "a", "b", silence_s=2), await pair.start("b", "b", "a", silence_s=2)
    epoch = (await answered(a, FLOW)).epoch

    def identities():
        return [(each.public_key, each.seals, each.heard_from) for each in status(a).identities]

    a.update(identity=[private_text("a"), private_text("d")])
    assert identities() == [(PUBLIC["a"], True, ["b"]), (PUBLIC["d"], False, [])]
    b.update(pair.file("b", "da"))
    await until(lambda: identities() == [(PUBLIC["a"], True, []), (PUBLIC["d"], False, ["b"])])
    a.update(identity=private_text("d"))
    await until(lambda: status(b).neighbours["a"].key == PUBLIC["d"])
    b.update(pair.file("b", "d"))
    assert [(status(each).epoch, status(each).ignored.get("forged")) for each in (a, b)] == [
        (epoch, None)
    ] * 2
    metrics = page(b._driver, "/metrics")[0]
    link = f'neighbour="a",kind="own",key="{PUBLIC["d"]}",identity="{PUBLIC["b"]}"'
    assert f'wbagent_link_key{{node="b",{link}}} 1' in metrics
    assert f'wbagent_identity_neighbours{{node="b",key="{PUBLIC["b"]}",seals="true"}} 1' in metrics
    assert_no_secret(f"{metrics} {page(b._driver, '/status')}")


async def test_a_neighbour_that_is_removed_is_never_spoken_to_in_the_clear(pair):
    a, b = await pair.start("a", "a", "b"), await pair.start("b", "b", "a")
    await answered(b, FLOW)
    a.update(NodeFile(id="a", address=pair.address["a"]))
    await until(lambda: status(b).held == ["a"])  # by the farewell, since the silence is long
    assert {datagram[1] for datagram in pair.relay["b"].recorded} == {6}


async def test_a_file_with_keys_needs_an_identity(pair):
    needs = "the links to b have keys, so this node needs its private key; give it with identity$"
    with pytest.raises(InputError, match=needs):
        await pair.start("a", "", "b")
    with pytest.raises(InputError, match=needs):
        await run_agent(keyed(addressed(PAIR), **PUBLIC), "a")
    a = await pair.start("a", "", "")
    with pytest.raises(InputError, match=needs):
        a.update(pair.file("a", "b"))
    assert not status(a).neighbours["b"].encrypted
    a.update(pair.file("a", "b"), identity=private_text("a"))
    assert status(a).neighbours["b"].encrypted


async def test_a_file_that_was_refused_for_lack_of_an_identity_is_taken_up_once_that_appears(pair, tmp_path):
    (path := tmp_path / "a.json").write_text(pair.file("a", "").model_dump_json().replace('"from":"a",', ""))
    async with LiveAgent(path, identity=tmp_path / "a.key") as a:
        (tmp_path / "new").write_text(pair.file("a", "b").model_dump_json().replace('"from":"a",', ""))
        (tmp_path / "new").replace(path)
        await warning(a, "needs its private key")
        identity_file(tmp_path, "a")
        await until(lambda: status(a).neighbours["b"].encrypted)
        assert (status(a).warnings, status(a).reloads.error) == ([], None)


async def test_mistakes_that_a_node_can_see_alone_are_named(pair):
    a = await pair.start("a", "a", "a")
    assert status(a).warnings == [
        "the key listed for node b is this node's own; list the one that its owner sent"
    ]
    a.update(pair.file("a", "b"))
    assert status(a).warnings == []
    result = await run_agent(
        keyed(addressed(PAIR), **PUBLIC), "a", identity=private_text("c"), timeout_s=0.01
    )
    assert result.warnings[0].startswith(f"the key listed for node a is not {PUBLIC['c']}, which is that of")


def test_only_an_agent_with_an_identity_imports_the_cryptography(tmp_path):
    net = keyed(addressed(network(("a", "b"), ("b", "c"), ("c", "a"))), a=PUBLIC["a"], b=PUBLIC["b"])
    code = f"""if True:
        import asyncio, sys, wbagent, wbagent.cli.node, wbagent.cli.live
        async def main(path={str(saved(net, tmp_path / "net.yaml"))!r}):
            await wbagent.run_agent(path, "c", timeout_s=0.01)
            async with wbagent.LiveAgent(path, "c"):
                print("nacl" in sys.modules)
            async with wbagent.LiveAgent(path, "a", identity={str(identity_file(tmp_path, "a"))!r}):
                print("nacl" in sys.modules)
        asyncio.run(main())"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert done.stdout.split() == ["False", "True"], done.stderr
