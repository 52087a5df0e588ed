from contextlib import suppress
from hashlib import blake2b

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evidence.scenarios import scenario
from support.agents import numbered
from support.networks import network
from wbagent.errors import PacketError
from wbagent.model.view import local_views
from wbagent.protocol.core import Core
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.packet import ConfigDigest, Hello, Update
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import STAGED
from wblaunch import balance

KEY = b"sixteen bytes ok"
A, B = Wire("a", ["b", "c"], KEY), Wire("b", ["a", "c"], KEY)
HELLO = Hello(0, 7, 0, None, None, ConfigDigest("gradient", b"edges", b"tree"))


def refusal(datagram, receiver=B):
    with pytest.raises(PacketError) as caught:
        receiver.decode(datagram)
    return caught.value


def test_every_packet_that_the_cores_send_survives_the_wire(monkeypatch):
    poll, kinds = Core.poll, set()

    def checked(core, now_us):
        packets = poll(core, now_us)
        for _, packet in packets:
            assert repr(B.decode(A.encode("b", packet))) == repr(("a", packet))
            kinds.add(type(packet))
        return packets

    monkeypatch.setattr(Core, "poll", checked)
    for seed in range(25):
        balance(scenario(seed, crashes=True), simulate=True, drop=0.2)
    assert kinds == {Hello, Update}


def test_a_signature_binds_the_key_the_sender_and_the_receiver():
    assert refusal(Wire("a", ["b"], b"another long key").encode("b", HELLO)).kind == "forged"
    assert refusal(Wire("a", ["b"], None).encode("b", HELLO)).kind == "forged"
    assert refusal(A.encode("c", HELLO)).kind == "foreign"
    assert refusal(A.encode("b", HELLO), receiver=A).kind == "foreign"
    readdressed = A.encode("b", HELLO)[:12] + A.encode("c", HELLO)[12:]
    assert refusal(readdressed).kind == "forged"


def test_any_change_to_a_datagram_is_noticed():
    datagram = A.encode("b", HELLO)
    for place in range(len(datagram)):
        refusal(datagram[:place] + bytes([datagram[place] ^ 1]) + datagram[place + 1 :])
        refusal(datagram[:place])
    assert refusal(datagram + bytes(1200)).kind == "oversized"


def test_another_wire_version_is_named():
    error = refusal(Wire("a", ["b"], KEY, STAGED).encode("b", HELLO))
    assert error.sender == "a"
    assert error.complaint.startswith(
        "disagrees on the wire version: it speaks 2, not 1; its network has costs"
    )


def signed(body):
    opening = A.encode("b", HELLO)[:12] + body + b"\xc4\x10"
    return opening + blake2b(opening, key=blake2b(KEY).digest(), digest_size=16).digest()


@settings(max_examples=300)
@given(st.binary(max_size=1300))
def test_arbitrary_bytes_are_refused_even_when_signed(data):
    refusal(data)
    assert refusal(signed(data)).kind in ("malformed", "oversized")


numbers = st.integers(-3, 9) | st.integers(-(2**63), 2**64 - 1)
junk = st.recursive(
    st.none() | st.booleans() | numbers | st.floats() | st.text(max_size=2), st.lists, max_leaves=4
)


def nearly(*fields):
    return st.tuples(*(st.one_of(field, field, field, field, field, field, junk) for field in fields))


def maybe(*fields):
    return st.none() | nearly(*fields)


link_states = maybe(
    maybe(numbers, numbers),
    numbers,
    maybe(numbers, st.booleans(), numbers),
    st.booleans(),
    maybe(numbers, numbers, numbers),
    maybe(numbers, numbers, numbers),
    st.none() | numbers,
)


@settings(max_examples=200)
@given(
    st.sampled_from(["gradient", "flow-change", "desired-flow"]), st.lists(link_states, max_size=5), numbers
)
def test_no_signed_packet_breaks_the_core_or_its_bounds(algorithm, told, clock):
    net = network(("a", "b", 1, 5), ("b", "c", 1, 5), algorithm=algorithm)
    core = Core(local_views(net, ["b"])["b"], Timing.of(net), numbered(2))
    core.assume_met({"a": 1, "c": 3})
    for sequence, link_state in enumerate(told, 1):
        with suppress(PacketError):
            core.receive(
                *B.decode(signed(msgpack.packb([0, 1, 2, 1, sequence, 0, clock, clock, link_state]))),
                sequence,
            )
        for peer, packet in core.poll(sequence * 10_000):
            B.encode(peer, packet)
        assert all(1 <= flow <= 5 for flow in core.flows().values())
