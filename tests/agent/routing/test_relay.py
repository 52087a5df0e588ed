"""One relay, parcel by parcel. In the ring a, b, c, it is c, which carries b's packets to a."""

import pytest

from support.networks import links, network, ring
from wbagent.errors import PacketError
from wbagent.model.district import agent_views
from wbagent.model.view import digest
from wbagent.protocol.district import start
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.parcel import Kind, Parcel
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.wiring import wired

ROUND_US = 10_000
ROUTE = digest("b", "a")


def relay_of(net, linger_s=30):
    timing, incarnation = Timing.of(net, linger_s), new_incarnation(1)
    machine = start(agent_views(net, ["c"])["c"], timing, incarnation)
    return wired(machine, net.routing_tables("c")["c"], timing, incarnation)[0]


def repeater(**faults):
    """c has no neighbours, and so has its verdict at once."""
    edges = ("a", "b"), ("b", "a"), ("c", "c")
    return relay_of(network(*edges, communication=links("ab bc ca"), faults=faults), linger_s=2)


def parcel(sequence, kind=Kind.UPDATE, lane=0, incarnation=7, has_verdict=False, serial=1):
    return Parcel(ROUTE, kind, lane, incarnation, sequence, has_verdict, b"sealed", serial)


def passed(relay, rounds):
    """The round and the sequence of each parcel that it passes on."""
    return [
        (now, each.sequence)
        for now in rounds
        for receiver, each in relay.poll(now * ROUND_US)
        if (receiver, each.route, each.content) == ("a", ROUTE, b"sealed")
    ]


@pytest.mark.parametrize(
    ("faults", "repeats"), [({}, 0), ({"drop": 0.3}, 3), ({"drop": 0.8}, 14), ({"drop": 0.3, "burst": 5}, 14)]
)
def test_it_sends_once_and_then_in_each_of_the_next_rounds(faults, repeats):
    relay = repeater(**faults)
    relay.receive("b", parcel(1), 0)
    assert passed(relay, range(40)) == [(now, 1) for now in range(1 + repeats)]


def test_it_goes_on_for_as_long_as_an_outage_may_last():
    relay = repeater(outages={"up_ms": 1000, "down_ms": 100})
    relay.receive("b", parcel(1), 0)
    assert [now for now, _ in passed(relay, range(100))] == list(range(0, 40, 5))


def test_loss_that_nobody_declared_is_measured_and_answered():
    relay = repeater()
    for number in range(1, 200):
        relay.receive("b", parcel(number, serial=1000 + 2 * number), 0)
        relay.poll(0)
    relay.receive("b", parcel(200, serial=1400), ROUND_US)
    assert len(passed(relay, range(1, 40))) == 1 + 4


def test_it_keeps_only_the_newest_of_each_lane_and_kind():
    relay = repeater()
    for each in (parcel(1, Kind.HELLO), parcel(2), parcel(5), parcel(4), parcel(3, lane=1)):
        relay.receive("b", each, 0)
    assert sorted(passed(relay, range(3))) == [(0, 1), (0, 3), (0, 5)]
    relay.receive("b", parcel(5), 0)
    assert passed(relay, range(3, 6)) == []


def test_sequences_compare_only_within_one_incarnation():
    relay = repeater(drop=0.3)
    relay.receive("b", parcel(900, lane=1), 0)
    relay.receive("b", parcel(1, incarnation=8), 0)
    assert {sequence for _, sequence in passed(relay, range(9))} == {1}


@pytest.mark.parametrize(("sender", "route"), [("a", ROUTE), ("b", digest("b", "x"))])
def test_a_parcel_is_taken_only_from_the_agent_before_it_on_its_route(sender, route):
    relay = relay_of(ring("abc"))
    with pytest.raises(PacketError) as refusal:
        relay.receive(sender, Parcel(route, 1, 0, 7, 1, False, b"sealed"), 0)
    assert (refusal.value.kind, refusal.value.sender, passed(relay, range(3))) == ("mismatched", sender, [])


def test_it_leaves_once_it_has_passed_on_the_farewell():
    relay = repeater()
    passed(relay, [0, 100_000])
    assert (relay.machine.finished, relay.finished, relay.staying_for()) == (True, False, ["b"])
    relay.receive("b", parcel(9, Kind.FAREWELL, has_verdict=True), 0)
    assert len(passed(relay, [100_001, 100_002])) == 2 and not relay.finished
    assert len(passed(relay, [100_003])) == 1 and relay.finished


def test_without_a_farewell_it_lingers_from_when_the_origin_had_its_verdict():
    relay = repeater()
    passed(relay, [0])
    relay.receive("b", parcel(9, has_verdict=True), 0)
    passed(relay, [1000, 1199])
    assert not relay.finished
    passed(relay, [relay.deadline_us // ROUND_US])
    assert relay.finished
