"""The encrypted envelope, one datagram at a time."""

from base64 import b64decode

import msgpack
import pytest
from nacl.public import Box, PrivateKey, PublicKey

from support.agents import KEY
from support.keys import IDENTITY, PUBLIC, encrypted_wire
from wbagent.errors import PacketError
from wbagent.model.view import NO_FLOOR, digest
from wbagent.protocol.messages.capabilities import ALL
from wbagent.protocol.messages.live import (
    BORDERS_PER_PART,
    ENTRIES_PER_PART,
    MOST_LABEL_BYTES,
    MOST_PARTS,
    Border,
    EdgeEntry,
    EdgeSpec,
    EpochName,
    EpochUpdate,
    Join,
    LastFlow,
    TableHeading,
)
from wbagent.protocol.messages.packet import (
    EDGES_PER_LINK,
    EDGES_PER_STAGED_LINK,
    ConfigDigest,
    Hello,
    LinkState,
    SubtreeSummary,
    Update,
    Wave,
    WaveReply,
)
from wbagent.protocol.messages.parcel import Parcel
from wbagent.protocol.messages.staged import (
    MOST_FLOW,
    Convergence,
    Estimate,
    PassSummary,
    Plan,
    Proof,
    StagedLinkState,
    Survey,
)
from wbagent.protocol.messages.verdict import COST_UNIT, Verdict
from wbagent.wire.bundles import bundled, unbundled
from wbagent.wire.datagrams import MAX_BODY_BYTES, MAX_DATAGRAM_BYTES, Wire
from wbagent.wire.versions import LIVE, PARCELS, PLAIN, STAGED
from wbfields import MAX_NUMBER_LENGTH

HELLO = Hello(0, 7, 0, None, None, ConfigDigest("gradient", b"edges", b"tree"))
A, B = encrypted_wire("a", "b", PLAIN, key=KEY), encrypted_wire("b", "a", PLAIN, key=KEY)


def refusal(datagram, receiver=B):
    with pytest.raises(PacketError) as caught:
        receiver.decode(datagram)
    return caught.value


def test_it_is_a_plain_libsodium_box_around_the_version_the_tag_and_the_signed_envelope_s_body():
    version, tag, nonce, box = msgpack.unpackb(datagram := A.encode("b", HELLO))
    content = Box(PrivateKey(IDENTITY["b"].private), PublicKey(b64decode(PUBLIC["a"]))).decrypt(box, nonce)
    body = Wire("a", ["b"], KEY).encode("b", HELLO)[12:-18]
    assert (version, tag, content) == (6, digest("a", "b"), b"\x01" + digest("a", "b") + body)
    assert len(datagram) - len(body) == MAX_DATAGRAM_BYTES - MAX_BODY_BYTES
    assert B.decode(datagram) == ("a", HELLO)


def test_no_nonce_is_used_twice():
    again = encrypted_wire("a", "b", PLAIN)
    assert len({msgpack.unpackb(wire.encode("b", HELLO))[2] for wire in (A, again) * 100}) == 200


def test_a_datagram_that_is_cut_short_made_longer_or_changed_in_any_bit_is_refused():
    datagram = A.encode("b", HELLO)
    number = int.from_bytes(datagram)
    for bit in range(8 * len(datagram)):
        refusal((number ^ 1 << bit).to_bytes(len(datagram)))
    for length in range(len(datagram)):
        refusal(datagram[:length])
    refusal(datagram + b"\0")


def test_a_datagram_cannot_be_sent_back_even_under_the_other_direction_s_tag():
    datagram = A.encode("b", HELLO)
    assert refusal(datagram, A).kind == "foreign"
    assert refusal(B.encode("a", HELLO)[:12] + datagram[12:], A).kind == "forged"


@pytest.mark.parametrize("key", [KEY, None])
def test_a_link_with_own_keys_accepts_nothing_else(key):
    error = refusal(Wire("a", ["b"], key).encode("b", HELLO), encrypted_wire("b", "a", PLAIN, key=key))
    assert (error.kind, error.sender) == ("forged", "a")
    assert f"not encrypted: its file needs this node's key, {PUBLIC['b']}" in error.complaint


def test_a_key_that_is_listed_only_at_the_other_end_is_named():
    error = refusal(A.encode("b", HELLO), Wire("b", ["a"], KEY))
    assert error.sender == "a"
    assert error.complaint.startswith("sends encrypted packets, but has no key in this node's file")


@pytest.mark.parametrize("wrong", [{"ours": "c"}, {"theirs": "c"}])
def test_a_wrong_key_at_either_end_is_named(wrong):
    error = refusal(encrypted_wire("a", "b", PLAIN, **wrong).encode("b", HELLO))
    assert error.sender == "a"
    assert f"is not {PUBLIC['a']}, or its file does not list this node's, {PUBLIC['b']}" in error.complaint


def test_the_first_keys_seal_and_any_pair_opens():
    datagram = encrypted_wire("a", "b", PLAIN, ours="ac", theirs="bd").encode("b", HELLO)
    assert B.decode(datagram) == ("a", HELLO)
    assert encrypted_wire("b", "a", PLAIN, ours="db", theirs="ca").decode(datagram) == ("a", HELLO)
    refusal(datagram, encrypted_wire("b", "a", PLAIN, ours="d", theirs="ca"))
    refusal(datagram, encrypted_wire("b", "a", PLAIN, ours="db", theirs="c"))


def test_other_links_are_as_without_an_identity():
    mixed = Wire("a", ["b", "c"], KEY, encrypted=A._encrypted)
    assert mixed.encode("c", HELLO) == Wire("a", ["c"], KEY).encode("c", HELLO)
    assert mixed.decode(Wire("c", ["a"], KEY).encode("a", HELLO)) == ("c", HELLO)


def test_the_version_inside_is_compared():
    error = refusal(encrypted_wire("a", "b", STAGED).encode("b", HELLO))
    assert error.complaint.startswith("disagrees on the wire version: it speaks 2, not 1")


def _largest_packets():
    """Prices fill their 80 bytes, sums of flows 16, clocks and counters 8, and counts of nodes 4.

    A cost is at most the heaviest weight times the square of the largest flow on every edge, and the gap in a
    verdict is at most its cost.
    """
    price, total, word, nodes = 2**639 - 1, 2**127 - 1, 2**62 - 1, 2**32 - 1
    wave, reply, epoch = Wave(word, True, word), WaveReply(total, total, word), EpochName(word, word)
    cost = nodes * 10**18 * MOST_FLOW**2 * COST_UNIT
    verdict = Verdict(total, total, nodes, 2**15, cost, cost)
    state = LinkState(
        (total,) * 2 * EDGES_PER_LINK, total, wave, True, reply, SubtreeSummary(*[total] * 3), total
    )
    heading = (word, -2 * word, -2 * word, *[word] * 5)
    yield PLAIN, Update(*heading, state, ALL)

    def summary(survey, proof):
        return PassSummary(total, total, word, nodes, 2**15, survey, proof)

    totals, survey = (
        (total,) * 2 * EDGES_PER_STAGED_LINK,
        Survey(total, price, nodes, -1000, total, price, price),
    )
    plan, proof = (
        Plan("prove", -1, True, price, price, nodes, MOST_FLOW, nodes),
        Proof(nodes, nodes, total, total, cost, price),
    )
    estimate = Estimate(word, 0.1, 0.1, 0.1, Convergence(nodes, 0.1, nodes, nodes, 0.1, 0.1))
    search = StagedLinkState(totals, word, wave, True, reply, summary(survey, None), verdict, word, Plan(), 0)
    for state in (
        search,
        search._replace(verdict=None, estimate=estimate, subtree_height=nodes),
        search._replace(subtree_height=nodes),
        StagedLinkState(totals, price, None, False, None, summary(None, proof), verdict, word, plan, nodes),
    ):
        yield STAGED, Update(*heading, state, ALL)
        yield LIVE, EpochUpdate(epoch, Update(*heading, state))
    spec = EdgeSpec(word, -word, word, word, *["9" * MAX_NUMBER_LENGTH] * 3)
    entries = (EdgeEntry(bytes(8), spec, LastFlow(epoch, -MOST_FLOW)),) * ENTRIES_PER_PART
    join = Join(-word, -word, epoch, True, "absolute", (epoch, verdict), *[MOST_PARTS] * 3, entries)
    yield LIVE, join._replace(resolution="9" * 20, least=-word, most=word)


@pytest.mark.parametrize(("dialect", "packet"), list(_largest_packets()))
def test_the_largest_packets_fit(dialect, packet):
    datagram = encrypted_wire("a", "b", dialect).encode("b", packet)
    assert len(datagram) <= MAX_DATAGRAM_BYTES
    assert encrypted_wire("b", "a", dialect).decode(datagram) == ("a", packet)


@pytest.mark.parametrize(("dialect", "packet"), [each for each in _largest_packets() if each[0] is not LIVE])
def test_the_largest_packets_fit_when_they_are_encrypted_twice(dialect, packet):
    word, content = 2**62 - 1, encrypted_wire("a", "b", dialect).encode("b", packet)
    parcel = Parcel(bytes(8), 1, 2**32 - 1, -2 * word, word, True, content, word)
    [bundle] = bundled([PARCELS.pack(parcel)], MAX_BODY_BYTES)
    assert len(bundle) <= MAX_BODY_BYTES
    assert [PARCELS.unpack(*each) for each in unbundled(bundle)] == [parcel]


@pytest.mark.parametrize(("dialect", "packet"), list(_largest_packets()))
def test_an_owners_largest_packets_fit_a_bundle(dialect, packet):
    """It counts owners, and its flags hold a unit's."""
    word, text = 2**62 - 1, "x" * MOST_LABEL_BYTES
    if isinstance(packet, Join):
        _, spec, last = packet.entries[0]
        packet = packet._replace(your_incarnation=-2 * word)
        spec = spec._replace(number=None, low=NO_FLOOR)
        borders = (Border(bytes(8), True, spec, last, b"", text, -1, -word),) * BORDERS_PER_PART
        packet = packet._replace(
            entries=(), least=None, most=None, borders=borders, table=TableHeading(text, bytes(8))
        )
    if dialect is LIVE:
        packet = packet._replace(owners=2**32 - 1)
    [bundle] = bundled([dialect.pack(packet)], MAX_BODY_BYTES)
    assert len(bundle) + 2 * len(msgpack.packb(word)) <= MAX_BODY_BYTES
    assert [dialect.unpack(*each) for each in unbundled(bundle)] == [packet]
