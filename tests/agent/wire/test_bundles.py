import msgpack
import pytest

from wbagent.errors import PacketError
from wbagent.protocol.messages.live import Heartbeat
from wbagent.protocol.messages.packet import LinkState, Update
from wbagent.protocol.messages.parcel import Parcel
from wbagent.wire.bundles import unbundled
from wbagent.wire.datagrams import MAX_DATAGRAM_BYTES, Wire
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.versions import LIVE, PARCELS, PLAIN

NUMBER = new_incarnation(1).number


def update(lane):
    return Update(
        lane, NUMBER, NUMBER, 1, 1, 0, None, None, LinkState((lane, 2**70), 0, None, False, None, None, None)
    )


def owner(name, dialect=PLAIN):
    return Wire(name, {"a", "b", "c"} - {name}, b"k" * 16, dialect, bundles=True)


def test_packets_share_as_few_datagrams_as_they_fit():
    wire, packets = owner("a"), [("b", update(lane)) for lane in range(100)]
    datagrams = wire.encode_all([*packets, ("c", update(0))])
    assert wire.bundles_sent == {"b": len(datagrams) - 1, "c": 1}
    assert all(1000 < len(datagram) <= MAX_DATAGRAM_BYTES for _, datagram in datagrams[:-2])
    heard = [owner("b").decode_all(datagram) for _, datagram in datagrams[:-1]]
    assert [packet for _, bundle in heard for packet in bundle] == [packet for _, packet in packets]


def test_an_owner_and_a_node_each_say_what_the_other_is():
    node = Wire("b", ["a"], b"k" * 16)
    with pytest.raises(PacketError) as at_owner:
        owner("a").decode_all(node.encode("a", update(0)))
    with pytest.raises(PacketError) as at_node:
        node.decode_all(owner("a").encode_all([("b", update(0))])[0][1])
    assert (at_owner.value.sender, at_node.value.sender) == ("b", "a")
    assert at_owner.value.complaint.startswith("is no owner")
    assert at_node.value.complaint.startswith("is an owner")


@pytest.mark.parametrize("bundles", [False, True])
def test_a_relay_and_an_agent_that_expects_none_each_name_the_cause(bundles):
    relay, other = owner("a", PARCELS), Wire("b", ["a"], b"k" * 16, bundles=bundles)
    with pytest.raises(PacketError) as at_relay:
        relay.decode_all(other.encode_all([("a", update(0))])[0][1])
    with pytest.raises(PacketError) as at_other:
        other.decode_all(relay.encode_all([("b", Parcel(bytes(8), 0, 0, 1, 1, False, b""))])[0][1])
    assert "communication: its file has links that work both ways" in at_relay.value.complaint
    assert "communication: its file has one-way links" in at_other.value.complaint


def test_a_parcel_may_have_later_fields_but_not_fewer():
    fields = [bytes(8), 0, 0, 1, 1, False, b"", 7]
    assert PARCELS.unpack(11, msgpack.packb([*fields, "later"])) == Parcel(*fields)
    with pytest.raises(PacketError, match="malformed"):
        PARCELS.unpack(11, msgpack.packb(fields[:5]))


def test_a_live_owner_is_told_from_a_one_shot_one():
    heartbeat = Heartbeat(NUMBER, 1, 0, None, None, 100, True, True, 0)
    [(_, datagram)] = owner("a", LIVE).encode_all([("b", heartbeat)])
    with pytest.raises(PacketError) as refusal:
        owner("b").decode_all(datagram)
    assert refusal.value.complaint.endswith("it is a live agent")


@pytest.mark.parametrize(
    "bundle", [b"", b"\x01", b"\x91\x01", b"\x91\x92\x01", b"\x91\x92\xa1x\x90", b"\x91" * 1100]
)
def test_what_is_no_bundle_is_malformed(bundle):
    with pytest.raises(PacketError, match="malformed"):
        unbundled(bundle)
