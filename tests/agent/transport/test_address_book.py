import asyncio
import socket
import time
from types import SimpleNamespace

import pytest

from support.agents import KEY, PAIR, names, needs_ipv6, solved, started
from support.networks import addressed
from wbagent import InputError
from wbagent.files.netfile import amend
from wbagent.model.address import Address
from wbagent.transport.address_book import AddressBook
from wbagent.transport.tasks import Background

A, B, C = "127.0.0.2", "127.0.0.3", "127.0.0.4"


def address_book(found, patience_s, families=(socket.AF_INET,)):
    made = AddressBook(families, names(b=found), Background(pytest.fail), patience_s)
    made.update({"b": Address("b.example", 9)})
    return made


async def sought(address_book):
    address_book.seek(["b"])
    await asyncio.sleep(0)
    return address_book.where["b"][0]


async def test_each_address_gets_its_turn_though_answers_repeat_and_shuffle_them():
    found = [A, A, B, C]
    book, tried = address_book(found, 0), []
    for _ in range(4):
        tried.append(await sought(book))
        found.reverse()
    assert tried == [A, B, C, A]


async def test_an_address_is_given_time_to_answer():
    book = address_book([A, B], 1000)
    assert [await sought(book), await sought(book)] == [A, A]


async def test_the_source_of_a_signed_packet_is_used_only_if_the_name_has_it():
    book = address_book([A, B], 1000)
    assert not book.hear("b", (B, 9), time.monotonic())
    assert await sought(book) == B
    assert not book.hear("b", (C, 9), time.monotonic())
    assert await sought(book) == B
    assert book.hear("b", (A, 9), time.monotonic())
    assert await sought(book) == A


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=1000.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr("wbagent.transport.address_book.time", clock)
    return clock


async def test_one_that_calls_and_never_answers_has_its_addresses_tried_for_ever_longer(clock):
    book, tried = address_book([A, B], 1), []
    await sought(book)
    for _ in range(12):
        book.hear("b", (A, 9), clock.now_s)
        tried.append(await sought(book))
        clock.now_s += 1
    assert tried == [A] * 2 + [B] * 2 + [A] * 4 + [B] * 4
    book.hear("b", (A, 9), clock.now_s + 100)  # it answers now, so it is no longer sought
    assert book.where["b"][0] == B


async def test_a_call_after_a_long_quiet_is_followed_at_once(clock):
    book = address_book([A, B, C], 1)
    await sought(book)
    book.hear("b", (A, 9), clock.now_s)
    clock.now_s += 60
    assert await sought(book) == B
    book.hear("b", (A, 9), clock.now_s)
    assert book.where["b"][0] == A


async def test_a_rival_is_followed_only_while_the_accepted_incarnation_is_quiet(clock):
    book, used = address_book([A, B], 1), []
    await sought(book)
    for after_s, host in [(0, A), (0.3, B), (0.5, A), (0.8, B), (1.8, B), (1.9, A), (2, B)]:
        book.hear("b", (host, 9), clock.now_s + after_s, is_rival=host == B)
        used.append(book.where["b"][0])
    assert used == [A, A, A, A, B, A, A]


async def test_a_socket_of_both_kinds_knows_an_ipv4_source():
    book = address_book([A, "::1"], 1000, (socket.AF_INET6, socket.AF_INET))
    await sought(book)
    assert book.hear("b", (f"::ffff:{A}", 9, 0, 0), time.monotonic())


async def test_neighbours_can_change_even_in_the_middle_of_a_lookup():
    book = address_book([A], 0)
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
    a, _ = await started(net, "a", bind="[::]", keys=(KEY,), resolver=names(b=found))
    b, _ = await started(net, "b", bind="127.0.0.1", keys=(KEY,))
    await solved(net, a, b)
