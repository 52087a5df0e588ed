import errno
import os
import socket
from pathlib import Path

import pytest

from support.agents import names, solved, started, until
from support.namespaces import new_namespace, require_namespaces
from wbagent import load_network
from wbagent.model.address import Address
from wbagent.transport.address_book import AddressBook
from wbagent.transport.tasks import Background
from wbagent.transport.transport import Transport
from wbnetem import Faults


def transport_on(sock, faults, told):
    address_book = AddressBook((socket.AF_INET,), names(), Background(pytest.fail), 1)
    return Transport(sock, "a", address_book, faults, None, 0, lambda *failing: told.append(failing))


async def test_a_send_that_keeps_failing_is_named_once_and_forgotten_when_it_works():
    told, cause = [], os.strerror(errno.EMSGSIZE)
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        transport = transport_on(sock, Faults(), told)
        transport.deliver_to({"b": Address(*sock.getsockname())})
        transport.send([("b", bytes(70_000))])
        assert (told, transport.trouble("b")) == ([], None)
        transport.send([("b", bytes(70_000))] * 20)
        assert told == [("b", cause)]
        assert transport.describe("b").endswith(f", which cannot be sent to: {cause})")
        transport.send([("b", b"")])
        assert transport.trouble("b") is None


async def test_a_neighbour_that_joins_gets_its_faults():
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        transport = transport_on(sock, Faults(drop=0.5), [])
        for peer in "bc":
            transport.deliver_to({peer: Address(*sock.getsockname())})
            transport.send([(peer, b"")] * 40)
            assert 0 < transport.shim.dropped[peer] < 40


@pytest.mark.namespaces
async def test_a_missing_route_is_named_and_outlived(caplog):
    require_namespaces()
    net = load_network(Path(__file__).parents[1] / "samples" / "two-agents.yaml")
    with new_namespace() as namespace, namespace.entered():
        namespace.run("ip route add unreachable 127.0.0.9/32 table local")
        a, agent = await started(net, "a")
        await until(lambda: agent.result_so_far().traffic["b"].sent > 10)
        assert "127.0.0.9:9302, which cannot be sent to: No route to host" in agent.result_so_far().reason
        namespace.run("ip route del unreachable 127.0.0.9/32 table local")
        await solved(net, a, (await started(net, "b"))[0])
    assert caplog.text.count("cannot send to node b at 127.0.0.9:9302: No route to host") == 1
