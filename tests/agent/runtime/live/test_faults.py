"""Mistakes and bad luck that an operator meets, on real sockets."""

import asyncio
import socket

import pytest

from support.agents import names, until
from support.live import driver, pair
from wbagent.files.netfile import amend
from wbagent.transport import udp

pytestmark = [pytest.mark.slow, pytest.mark.asyncio(loop_factories=["uvloop"])]


class CallsFromElsewhere(socket.socket):
    """It sends from 127.0.0.1, where nobody listens."""

    def sendto(self, datagram, where):
        with udp.bind(self.family, ("127.0.0.1", self.getsockname()[1]), "") as caller:
            return caller.sendto(datagram, where)


def hearing_at_second_address(family, where, place):
    return CallsFromElsewhere(fileno=udp.bind(family, ("127.0.0.2", where[1]), place).detach())


async def test_of_two_addresses_the_other_is_tried_if_the_one_that_it_calls_from_is_one_way():
    one, other = pair()
    one = amend(one, neighbours={"b": other.address.replace("127.0.0.1", "b.example")})
    async with (
        driver(one, silence_s=1, resolver=names(b=["127.0.0.1", "127.0.0.2"])) as a,
        driver(other, silence_s=1, binder=hearing_at_second_address),
    ):
        await until(lambda: a.status().complete)
        answers = a.status().answers
        await asyncio.sleep(2.5)
        assert (a.status().answers, a.status().neighbours["b"].state) == (answers, "present")


async def test_of_twins_behind_one_name_the_first_is_kept_until_it_stops_and_both_are_named(caplog):
    one, other = pair()
    port = other.address.partition(":")[2]
    twin = amend(other, address=f"127.0.0.2:{port}", edges=[{"to": "a", "lower": 6}])
    one = amend(one, neighbours={"b": f"b.example:{port}"})
    async with driver(one, resolver=names(b=["127.0.0.1", "127.0.0.2"])) as a, driver(other) as first:
        await until(lambda: a.status().complete)
        answers = a.status().answers
        async with driver(twin):
            both = f"two agents are running with the id b, at 127.0.0.1:{port} and at 127.0.0.2:{port}"
            await until(lambda: both in caplog.text)
            await asyncio.sleep(1.5)
            assert a.status().answers == answers
            first.stop(None)
            await until(lambda: a.status().complete and a.status().flows[0].flow == 6)
