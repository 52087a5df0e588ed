import asyncio
import time

import pytest

from wbnetem import Faults
from wbnetem.shim import Shim

DATAGRAMS = [bytes([number]) for number in range(100)]


class Wire:
    """Node a's shim, and what has come out of it for b and for c."""

    def __init__(self, age_s=0, **settings):
        self.got = {"b": [], "c": []}
        self.shim = Shim(Faults(**settings), "a", "bc", self.deliver, time.monotonic() - age_s)

    def deliver(self, receiver, datagram):
        self.got[receiver].append(datagram)

    def send_all(self, receivers):
        for datagram in DATAGRAMS:
            for receiver in receivers:
                self.shim.send(receiver, datagram)
        return self.got


@pytest.mark.parametrize("settings", [{}, {"seed": 7}, {"links": [{"from": "b", "to": "a", "drop": 0.5}]}])
def test_with_no_faults_on_its_links_it_is_out_of_the_path(settings):
    wire = Wire(**settings)
    assert wire.shim.send == wire.deliver


def test_each_link_has_its_own_seeded_draws():
    alone, both = Wire(drop=0.5).send_all("b"), Wire(drop=0.5).send_all("cb")
    assert alone["b"] == both["b"] != both["c"]
    assert alone["b"] != Wire(drop=0.5, seed=1).send_all("b")["b"]


def test_it_counts_what_it_does_and_spares_sound_links():
    wire = Wire(links=[{"from": "a", "to": "b", "drop": 0.3, "duplicate": 0.3}])
    got = wire.send_all("bc")
    assert got["c"] == DATAGRAMS
    assert dict(wire.shim.dropped) == {"b": len(DATAGRAMS) - len(set(got["b"]))}
    assert dict(wire.shim.duplicated) == {"b": len(got["b"]) - len(set(got["b"]))}


@pytest.mark.parametrize(("age_s", "passed"), [(0, DATAGRAMS), (5400, []), (9000, DATAGRAMS)])
def test_partitions_count_from_the_given_start(age_s, passed):
    second_hour = {"from": "b", "at_ms": 3_600_000, "for_ms": 3_600_000}
    assert Wire(age_s, partitions=[second_hour]).send_all("bc") == {"b": passed, "c": DATAGRAMS}


async def test_drain_waits_for_every_delayed_datagram():
    wire = Wire(delay_ms=[1, 10])
    await wire.shim.drain()
    for times in (1, 2):
        wire.send_all("b")
        assert len(wire.got["b"]) == (times - 1) * len(DATAGRAMS)
        await wire.shim.drain()
        assert sorted(wire.got["b"]) == sorted(DATAGRAMS * times)


async def test_a_failed_send_is_reported_and_does_not_hang_drain():
    def fail(receiver, datagram):
        raise OSError("the socket is closed")

    reports = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: reports.append(context["exception"]))
    shim = Shim(Faults(delay_ms=1), "a", "b", fail, time.monotonic())
    shim.send("b", b"")
    await asyncio.wait_for(shim.drain(), 30)
    assert [type(error) for error in reports] == [OSError]


def test_hosts_that_start_apart_agree_on_an_outage_by_the_time_of_day(monkeypatch):
    faults, got = Faults(outages={"up_ms": 1000, "down_ms": 1000}), []
    clock_s = 0
    monkeypatch.setattr(time, "monotonic", lambda: clock_s)
    monkeypatch.setattr(time, "time", lambda: 1.8e9 + clock_s)
    early = Shim(faults, "a", "b", lambda *sent: got.append(sent), None)
    clock_s = 1
    late = Shim(faults, "b", "a", lambda *sent: got.append(sent), None)
    for clock_s in range(2, 40):
        early.send("b", clock_s)
        late.send("a", clock_s)
    there, back = ([when for receiver, when in got if receiver == each] for each in "ba")
    assert there == back and 0 < len(there) < 38
