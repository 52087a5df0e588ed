"""Agents in the test's own event loop, and names for them."""

import asyncio
import socket

import pytest

from support.networks import assert_solved, network
from wbagent.runtime.standalone import Settings, serve
from wbagent.wire.incarnations import new_incarnation

KEY = b"a key of enough bytes"
PAIR = network(("a", "b", 1, 9), ("b", "a", 4, 6))


async def started(net, node, **settings):
    agents = asyncio.Queue()
    task = asyncio.create_task(serve(net, "net", node, Settings(timeout_s=60, **settings), agents.put_nowait))
    return task, await asyncio.wait_for(agents.get(), 30)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


def has_ipv6():
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sock:
            sock.bind(("::1", 0))
    except OSError:
        return False
    return True


needs_ipv6 = pytest.mark.skipif(not has_ipv6(), reason="no IPv6 loopback")


def names(**hosts):
    """A resolver that gives `<key>.example` these IP addresses, and contacts nobody."""

    async def resolve(address):
        if not (found := hosts.get(address.host.removesuffix(".example"))):
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return [
            (socket.AF_INET6, (ip, address.port, 0, 0)) if ":" in ip else (socket.AF_INET, (ip, address.port))
            for ip in found
        ]

    return resolve


async def solved(net, *tasks):
    results = [(await task).model_dump() for task in tasks]
    assert_solved(net, results)
    return results


def numbered(number):
    """An incarnation for a core, with a number that a test can name."""
    return new_incarnation(0)._replace(number=number)
