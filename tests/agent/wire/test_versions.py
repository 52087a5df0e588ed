"""What each generation of neighbours is sent, and what is made of what it sends."""

from random import Random

import msgpack
import pytest

from support.networks import network
from support.priced import counted_ring
from support.tampering import Live, OneShot, World
from wbagent.errors import PacketError
from wbagent.model.view import Flag
from wbagent.protocol.messages.capabilities import ALL
from wbagent.protocol.messages.live import EpochName, EpochUpdate, Heartbeat
from wbagent.protocol.messages.packet import Update
from wbagent.protocol.messages.staged import PassSummary, Proof, StagedLinkState
from wbagent.wire.incarnations import generation_of, new_incarnation
from wbagent.wire.versions import LIVE, STAGED

FIRST, SECOND, OURS = 5, -5, new_incarnation(5).number
STATE = StagedLinkState((1, 2), 3, None, False, None, None, None, 4, None, 0)


def update(sender, receiver, state=STATE, capabilities=None):
    return Update(0, sender, receiver, 1, 1, 0, None, None, state, capabilities)


def heartbeat(sender, receiver):
    return Heartbeat(sender, 1, 2, receiver, 3, 100, True, False, 4, 500, capabilities=(*ALL, "later"))


def test_every_incarnation_fits_64_bits_and_lies_below_those_of_every_release():
    numbers = [new_incarnation(bits).number for bits in (0, 2**62 - 1, 2**64 - 1)]
    assert (min(numbers), max(numbers)) == (-(2**63), -(2**62) - 1)
    assert [generation_of(each) for each in (None, 0, 2**64 - 1, -1, -(2**62), *numbers)] == [
        0,
        0,
        0,
        1,
        1,
        2,
        2,
        2,
    ]


@pytest.mark.parametrize(("receiver", "versions"), [(FIRST, [2, 3]), (SECOND, [4, 5]), (OURS, [8, 9])])
def test_the_list_goes_only_to_a_neighbour_that_reads_it(receiver, versions):
    packets = {STAGED: update(OURS, receiver, capabilities=(*ALL, "later")), LIVE: heartbeat(OURS, receiver)}
    for (dialect, packet), expected in zip(packets.items(), versions, strict=True):
        version, body = dialect.pack(packet)
        assert version == expected
        assert dialect.unpack(version, body).capabilities == (
            packet.capabilities if receiver == OURS else None
        )


def test_a_packet_that_says_nothing_new_goes_in_the_older_version():
    assert STAGED.pack(update(OURS, OURS))[0] == 4
    assert STAGED.pack(update(OURS, OURS, STATE._replace(subtree_height=0)))[0] == 8


@pytest.mark.parametrize(("sender", "implied"), [(FIRST, ()), (SECOND, ALL)])
def test_a_release_that_has_no_list_gets_that_of_its_incarnation(sender, implied):
    for dialect, packet in {STAGED: update(sender, SECOND), LIVE: heartbeat(sender, SECOND)}.items():
        assert dialect.unpack(*dialect.pack(packet)).capabilities == implied


@pytest.mark.parametrize("receiver", [FIRST, SECOND, OURS])
@pytest.mark.parametrize(
    "findings",
    [
        {"proof": Proof(flaws=3, cost=7)},
        {"proof": Proof(flaws=3), "violation_bits": 0},
        {"proof": Proof(cost=7), "flags": Flag.MOVED, "changed": 2},
        {"proof": Proof(), "flags": Flag.MOVED, "changed": 2, "violation_bits": 4},
    ],
)
def test_a_summary_means_the_same_in_every_version(receiver, findings):
    summary = PassSummary(0, 0, 9, 2, 0, None, None)._replace(**findings)
    packet = update(OURS, receiver, STATE._replace(summary=summary, subtree_height=1))
    assert STAGED.unpack(*STAGED.pack(packet)).link_state.summary == summary


def test_fields_of_a_later_release_are_passed_over_but_only_in_the_newest_versions():
    epoch, sent = EpochName(1, 2), update(OURS, OURS)
    longer = [epoch, [*sent._replace(link_state=[*STATE, "later"]), "later"], None, "later"]
    assert LIVE.unpack(9, msgpack.packb([3, longer])) == EpochUpdate(epoch, sent)
    with pytest.raises(PacketError):
        LIVE.unpack(5, msgpack.packb(longer[:2]))


@pytest.mark.parametrize("kind", [OneShot, Live])
@pytest.mark.parametrize("net", [network(("a", "b", 3, 5), ("b", "a", 1, 5)), counted_ring()])
@pytest.mark.parametrize("seed", range(5))
def test_neighbours_learn_each_others_capabilities_through_loss(kind, net, seed):
    world, random = World(kind, net), Random(seed)
    for _ in range(3000):
        world.step()
        world.in_flight = [each for each in world.in_flight if random.random() > 0.3]
        if world.is_done and all(node.core.links for node in world.nodes.values()):
            break
    assert {link.capabilities for node in world.nodes.values() for link in node.core.links} == {ALL}
