import asyncio
import socket
import time

import pytest

from support.agents import KEY, PAIR, names, needs_ipv6, solved, started
from support.networks import addressed
from wbagent import InputError
from wbagent.model.address import Address
from wbagent.model.netfile import amend
from wbagent.runtime.directory import Directory
from wbagent.runtime.tasks import Background

A, B, C = "127.0.0.2", "127.0.0.3", "127.0.0.4"


def directory(found, patience_s, families=(socket.AF_INET,)):
    made = Directory(families, names(b=found), Background(pytest.fail), patience_s)
    made.update({"b": Address("b.example", 9)})
    return made


async def sought(directory):
    directory.seek(["b"])
    await asyncio.sleep(0)
    return directory.where["b"][0]


async def test_each_address_gets_its_turn_though_answers_repeat_and_shuffle_them():
    found = [A, A, B, C]
    book, tried = directory(found, 0), []
    for _ in range(4):
        tried.append(await sought(book))
        found.reverse()
    assert tried == [A, B, C, A]


async def test_an_address_is_given_time_to_answer():
    book = directory([A, B], 1000)
    assert [await sought(book), await sought(book)] == [A, A]


async def test_the_source_of_a_signed_packet_is_used_only_if_the_name_has_it():
    book = directory([A, B], 1000)
    assert not book.hear("b", (B, 9), time.monotonic())
    assert await sought(book) == B
    assert not book.hear("b", (C, 9), time.monotonic())
    assert await sought(book) == B
    assert book.hear("b", (A, 9), time.monotonic())
    assert await sought(book) == A


async def test_a_socket_of_both_kinds_knows_an_ipv4_source():
    book = directory([A, "::1"], 1000, (socket.AF_INET6, socket.AF_INET))
    await sought(book)
    assert book.hear("b", (f"::ffff:{A}", 9, 0, 0), time.monotonic())


async def test_neighbours_can_change_even_in_the_middle_of_a_lookup():
    book = directory([A], 0)
    book.seek(["b"])
    book.update({"b": Address(B, 9), "c": Address(C, 9)})
    await asyncio.sleep(0)
    with pytest.raises(InputError, match="node d is at"):
        book.update({"d": Address("::1", 9)})
    assert book.where == {"b": (B, 9), "c": (C, 9)}
    book.update({"c": Address(C, 9)})
    assert book.where == {"c": (C, 9)}


@pytest.mark.slow
@needs_ipv6
@pytest.mark.parametrize("found", [["127.0.0.1", "::1"], ["::1", "127.0.0.1"]])
async def test_a_slow_neighbour_that_listens_on_one_of_its_two_addresses_is_kept(found):
    net = addressed(amend(PAIR, faults={"delay_ms": 150}), b="b.example")
    a, _ = await started(net, "a", bind="[::]", key=KEY, resolver=names(b=found))
    b, _ = await started(net, "b", bind="127.0.0.1", key=KEY)
    await solved(net, a, b)
