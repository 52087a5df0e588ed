"""Agents in one event loop, over real loopback sockets, on uvloop and on plain asyncio."""

import asyncio
import json
import socket
from random import Random

import pytest
import uvloop

from support.agents import KEY, PAIR, needs_ipv6, started, until
from support.networks import addressed, assert_solved, config, free_port, network
from wbagent import InputError, run_agent
from wbagent.files.netfile import amend
from wbagent.model.address import parse_address
from wbagent.model.algorithms import NATIVE
from wbagent.wire.datagrams import Wire


@pytest.fixture(autouse=True)
async def on_the_named_loop(request):
    is_uvloop = isinstance(asyncio.get_running_loop(), uvloop.Loop)
    assert is_uvloop == ("uvloop" in request.node.name)


async def run_all(net, **options):
    results = await asyncio.gather(*(run_agent(net, name, timeout_s=60, **options) for name in net.by_id))
    return [result.model_dump() for result in results]


@pytest.mark.parametrize("algorithm", NATIVE)
async def test_agents_balance_through_the_shim(algorithm):
    net = addressed(config("example", algorithm=algorithm))
    results = await run_all(net, key=KEY)
    assert_solved(net, results)
    assert sum(traffic["dropped"] for result in results for traffic in result["traffic"].values())


async def test_every_agent_learns_the_shortfall_and_its_side_of_the_cut():
    results = await run_all(addressed(config("infeasible")))
    assert {(result["outcome"], result["shortfall"]) for result in results} == {("infeasible", 3)}
    assert [result["id"] for result in results if result["in_cut"]] == ["depot", "yard"]


@pytest.mark.parametrize("algorithm", NATIVE)
async def test_hundreds_of_parallel_edges_with_huge_bounds(algorithm):
    big = 10**15
    net = addressed(
        network(*[("a", "b", 0, big)] * 150, *[("b", "a", big - 1, big)] * 149, algorithm=algorithm)
    )
    assert_solved(net, await run_all(net))


@needs_ipv6
async def test_ipv6_and_a_socket_that_reaches_both_kinds():
    net = addressed(PAIR, "[::1]")
    assert_solved(net, await run_all(net))
    mixed = addressed(PAIR, b="[::1]")
    with pytest.raises(InputError, match="our IPv4 socket cannot reach"):
        await run_agent(mixed, "a")
    assert_solved(mixed, await run_all(mixed, bind="[::]", key=KEY))


async def test_junk_and_forgeries_are_counted_and_logged_once(tmp_path):
    net = addressed(PAIR)
    task, agent = await started(net, "a", keys=(KEY,), log=tmp_path / "log")
    forged = Wire("b", ["a"], b"not the right key").encode("a", agent.core.poll(10**6)[0][1])
    random = Random(1)
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for burst in range(1, 51):
            for datagram in (b"", b"\x00" + random.randbytes(99), bytes(5000), b"\x94" * 40, forged):
                sock.sendto(datagram, parse_address(net.by_id["a"].address))
            await until(lambda sent=5 * burst: sum(agent.result_so_far().ignored.values()) == sent)
    assert agent.result_so_far().ignored == {"malformed": 100, "oversized": 50, "foreign": 50, "forged": 50}
    results = await asyncio.gather(task, run_agent(net, "b", key=KEY, timeout_s=60))
    assert_solved(net, [result.model_dump() for result in results])
    events = [json.loads(line)["event"] for line in (tmp_path / "log").read_text().splitlines()]
    assert events.count("warning") == 1
    assert len(events) < 15


@pytest.mark.parametrize(
    ("change", "key", "complaint"),
    [
        ({"algorithm": "flow-change"}, KEY, "node b disagrees on the algorithm"),
        ({}, KEY * 2, "node b has another key"),
    ],
)
async def test_a_neighbour_that_disagrees_is_named_in_the_reason(change, key, complaint):
    net = addressed(PAIR)
    (ours, agent), (theirs, other) = (
        await started(net, "a", keys=(KEY,)),
        await started(amend(net, **change), "b", keys=(key,)),
    )
    await until(lambda: agent.result_so_far().ignored)
    agent.stop("enough")
    other.stop("enough")
    assert (await theirs).outcome == (await ours).outcome == "undecided"
    assert "still waiting for b" in ours.result().reason
    assert complaint in ours.result().reason


class FakeNames:
    """Gives names their loopback ports, and contacts nobody."""

    def __init__(self):
        self.ports, self.asked = {}, []

    async def __call__(self, address):
        self.asked.append(address.host)
        if address.host not in self.ports:
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return [(socket.AF_INET, ("127.0.0.1", self.ports[address.host]))]


async def test_a_name_is_looked_up_until_it_exists_and_again_when_its_host_is_silent():
    net, names = addressed(PAIR, a="a.example", b="b.example"), FakeNames()
    names.ports["a.example"] = free_port()
    task, _ = await started(net, "a", resolver=names)
    await until(lambda: "b.example" in names.asked)
    names.ports["b.example"] = free_port()
    await until(lambda: names.asked.count("b.example") >= 2)
    names.ports["b.example"] = free_port()
    other, _ = await started(net, "b", resolver=names)
    assert_solved(net, [(await each).model_dump() for each in (task, other)])


async def test_a_neighbour_that_restarts_elsewhere_is_found_though_we_have_nothing_to_say():
    net = addressed(network(("a", "b", 1, 1), ("b", "a", 4, 4), algorithm="flow-change"), b="b.example")
    names = FakeNames()
    task, agent = await started(net, "a", resolver=names)
    for _ in range(2):
        names.ports["b.example"] = free_port()
        other_task, other = await started(net, "b", resolver=names)
        await until(
            lambda other=other: other.core.snapshot().links[0].totals and agent.core.links[0].due_us is None
        )
        other.stop("moving")
        await other_task
    agent.stop("enough")
    await task


async def test_cancelling_frees_the_port_and_ends_the_log(tmp_path):
    net = addressed(PAIR)
    task, _ = await started(net, "a", log=tmp_path / "log")
    task.cancel()
    await asyncio.wait([task])
    assert json.loads((tmp_path / "log").read_text().splitlines()[-1])["reason"].startswith("cancelled")
    result = await run_agent(net, "a", timeout_s=0.05)
    assert (result.outcome, result.reason) == ("undecided", "timed out after 0.05 s; still waiting for b")


async def test_a_background_task_that_fails_ends_the_agent():
    async def broken(address):
        raise ZeroDivisionError

    task, _ = await started(addressed(PAIR, b="b.example"), "a", resolver=broken)
    with pytest.raises(ZeroDivisionError):
        await task


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"node": "c"}, "node: the network has no node 'c'"),
        ({"bind": "a b"}, "bind: expected host:port"),
        ({"state_dir": __file__}, "state_dir: cannot write in"),
    ],
)
async def test_errors_name_the_python_arguments(arguments, message):
    with pytest.raises(InputError, match=f"^{message}"):
        await run_agent(addressed(PAIR), **{"node": "a"} | arguments)
