import asyncio
from contextlib import closing
from pathlib import Path

import pytest

from support.agents import PAIR, names, solved, started
from support.namespaces import connect, new_namespace, require_namespaces
from support.networks import addressed, free_port
from wbagent import InputError, run_agent
from wbagent.model.address import Address
from wbagent.runtime.standalone import Settings, serve
from wbagent.transport import listening

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize(
    ("own", "neighbour", "is_widened"),
    [
        ("a.example", "far.example", True),
        ("a.example", "unknown.example", True),
        ("a.example", "192.0.2.1", True),
        ("a.example", "a.example", False),
        ("a.example", "127.0.0.1", False),
        ("localhost", "far.example", False),
        ("127.0.0.1", "far.example", False),
    ],
)
async def test_a_name_that_is_loopback_only_here_listens_where_neighbours_can_reach_it(
    own, neighbour, is_widened
):
    resolver = names(a=["127.0.0.1"], localhost=["127.0.0.1"], far=["192.0.2.1"])
    sock = await listening.listen(Address(own, free_port()), "a", resolver, 0, [Address(neighbour, 9)])
    with closing(sock):
        assert sock.getsockname()[0] in (("::", "0.0.0.0") if is_widened else ("127.0.0.1",))


@pytest.mark.namespaces
async def test_two_debian_hosts_meet():
    require_namespaces()
    net = addressed(PAIR, a="a.example", b="b.example")
    with new_namespace() as first, new_namespace() as second:
        connect(first, "10.9.0.1/24", second, "10.9.0.2/24", "wire")
        with first.entered():
            a, _ = await started(net, "a", resolver=names(a=["127.0.1.1"], b=["10.9.0.2"]))
        with second.entered():
            b, _ = await started(net, "b", resolver=names(a=["10.9.0.1"], b=["127.0.1.1"]))
        await solved(net, a, b)


async def test_an_agent_waits_for_its_own_name_and_says_so_once(monkeypatch, caplog):
    monkeypatch.setattr(listening, "_RETRY_S", 0)
    answers = iter([names()] * 100)
    net = addressed(PAIR, a="a.example")
    task, agent = await started(net, "a", resolver=lambda name: next(answers, names(a=["127.0.0.1"]))(name))
    agent.stop("enough")
    await task
    assert caplog.text.count("does not resolve: no such name; still trying") == 1


@pytest.mark.parametrize(
    ("resolver", "cause"),
    [(names(), "no such name"), (lambda name: asyncio.Event().wait(), "no answer came")],
)
async def test_it_waits_no_longer_than_its_timeout(monkeypatch, resolver, cause):
    monkeypatch.setattr(listening, "_FAIR_LOOKUP_S", 0)
    with pytest.raises(
        InputError, match=rf"node a has the address a\.example:\d+, which does not resolve: {cause}"
    ):
        await serve(addressed(PAIR, a="a.example"), "net", "a", Settings(timeout_s=0.01, resolver=resolver))


@pytest.mark.parametrize(
    ("bind", "place"),
    [(None, r"a has the address \[fe80::1%eth9\]:9301"), ("127.0.0.1", r"b is at \[fe80::1%eth9\]:9302")],
)
async def test_an_interface_that_does_not_exist_is_bad_input(bind, place):
    with pytest.raises(InputError, match=rf"name\.yaml: node {place}.*this host has no interface eth9"):
        await run_agent(SAMPLES / "wrong-interface-name.yaml", "a", bind=bind and f"{bind}:{free_port()}")
