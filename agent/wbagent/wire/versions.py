"""A packet as the body of a datagram, in each version of the wire.

A packet goes out in the oldest version that holds all of it, of those that its receiver reads. If none does,
it loses the fields that the receiver lacks. What comes in is brought up to today's messages.

In versions 1 to 5 the body is the packet, and its number of fields tells its kind. In 7 to 9 it is
`[kind, packet]`, and a reader passes over fields beyond those that it knows. So a new field at the end of a
packet or of a link state, with None as its default, needs no new version, and no change here.

msgspec packs bodies, and checks their types as it unpacks them. It knows no integer beyond 64 bits, so a
body that has one takes a slower way, through msgpack.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import msgpack
import msgspec

from wbagent.errors import PacketError
from wbagent.model.district import DistrictView
from wbagent.model.view import Flag, LocalView
from wbagent.protocol.messages.live import EpochUpdate, Heartbeat, Join, JoinAck
from wbagent.protocol.messages.packet import Hello, LinkState, Update
from wbagent.protocol.messages.parcel import Parcel
from wbagent.protocol.messages.program import Letter, Pulse
from wbagent.protocol.messages.staged import PassSummary, StagedLinkState, Survey
from wbagent.wire.incarnations import generation_of, implied_capabilities

ENCRYPTED = 6
"""The version of the encrypted envelope, which holds a body of any other."""
BUNDLE = 10
"""That of a bundle, which holds bodies of the three dialects."""
RELAYED = 11
"""That of a parcel, and of a bundle of them."""
PROGRAM = 12
"""That of a program's letters and pulses."""
_FIELDS: dict[int, dict[type, tuple[int, ...]]] = {
    1: {Hello: (6,), Update: (9, 7)},
    2: {Hello: (6,), Update: (9, 10)},
    4: {Hello: (6,), Update: (9, 11)},
    3: {Heartbeat: (9,), Join: (10,), JoinAck: (4,), EpochUpdate: (2, 9, 10)},
    5: {Heartbeat: (12,), Join: (13,), JoinAck: (4,), EpochUpdate: (2, 9, 11)},
}
"""By version, how many fields each packet has, and then each message that is nested in the last of them."""
_NESTED_AT = {EpochUpdate: 1, Update: 8}
_SHORT_ARRAY = 0x90
_PAIR = b"\x92"
_BIG_INTEGER = 1
"""An extension type. Running totals, sums and prices can outgrow msgpack's 64 bits."""
_encode = msgspec.msgpack.Encoder().encode
_decode_parcel = msgspec.msgpack.Decoder(Parcel).decode
_decode_letter = msgspec.msgpack.Decoder(Letter).decode
_decode_pulse = msgspec.msgpack.Decoder(Pulse).decode


class Dialect:
    """The packets of one kind of run, which has a version for each generation of incarnations."""

    def __init__(
        self, versions: tuple[int, int, int], kinds: Mapping[Any, Sequence[type]], integer_bytes: int
    ) -> None:
        """`kinds` has the type of each packet, with its class and those of the messages nested in it."""
        self.versions, self._integer_bytes = versions, integer_bytes
        self._kinds = list(kinds.items())
        self._numbers = {classes[0]: number for number, classes in enumerate(kinds.values())}
        self._decoders = [msgspec.msgpack.Decoder(kind).decode for kind in kinds]
        self._marks = {
            (version, _SHORT_ARRAY + fields[0]): self._numbers[kind]
            for version in versions[:-1]
            for kind, fields in _FIELDS[version].items()
        }

    def pack(self, packet: Any) -> tuple[int, bytes]:
        """The version, and the body."""
        generation = generation_of(packet.your_incarnation)
        version = self.versions[min(generation, 1)]
        fields = _FIELDS[version][type(packet)]
        body: object
        if generation == 2 and _exceeds(packet, fields):
            version, body = self.versions[2], (self._numbers[type(packet)], _trimmed(packet, fields[0]))
        else:
            body = _cut(_with_summary(packet, packed_summary), fields)
        try:
            return version, _encode(body)
        except OverflowError:
            return version, msgpack.packb(body, default=_pack_big)

    def unpack(self, version: int, body: bytes) -> Any:
        try:
            if version not in _FIELDS:
                return self._decoded(body[1], body[2:], has_more=True)
            packet = self._decoded(self._marks[version, body[0]], body, has_more=False)
        except (ValueError, TypeError, LookupError, msgspec.MsgspecError, msgpack.UnpackException):
            raise PacketError("malformed") from None
        if type(packet) in (Update, Heartbeat):
            implied = implied_capabilities(packet.incarnation)
            packet = packet if implied is None else packet._replace(capabilities=implied)
        return _with_summary(packet, unpacked_summary)

    def _decoded(self, number: int, data: bytes, has_more: bool) -> Any:
        try:
            return self._decoders[number](data)
        except msgspec.ValidationError:
            kind, classes = self._kinds[number]
            values = msgpack.unpackb(data, use_list=False, ext_hook=self._unpack_big)
            values = _known_fields(values, classes) if has_more else values
            return msgspec.convert(values, kind, builtin_types=(bytes,))

    def _unpack_big(self, code: int, data: bytes) -> int:
        if code != _BIG_INTEGER or len(data) > self._integer_bytes:
            raise ValueError
        return int.from_bytes(data, signed=True)


class SingleVersion:
    """Packets that have had only one version."""

    def __init__(self, version: int, decode: Callable[[bytes], Any]) -> None:
        self.versions, self._decode = (version,), decode

    def pack(self, packet: Any) -> tuple[int, bytes]:
        return self.versions[0], _encode(packet)

    def unpack(self, version: int, body: bytes) -> Any:
        try:
            return self._decode(body)
        except (msgspec.MsgspecError, RecursionError, UnicodeError):
            raise PacketError("malformed") from None


def _decode_letter_or_pulse(body: bytes) -> Any:
    return _decode_letter(body) if body[:1] == _PAIR else _decode_pulse(body)


Language = Dialect | SingleVersion
PARCELS = SingleVersion(RELAYED, _decode_parcel)
"""What agents speak over one-way links. The packets inside are in one of the dialects."""
LETTERS = SingleVersion(PROGRAM, _decode_letter_or_pulse)
"""What the agents of a program speak. The number of fields tells a letter from a pulse."""
PLAIN = Dialect((1, 1, 7), {Hello: [Hello], Update[LinkState]: [Update, LinkState]}, 16)
STAGED = Dialect((2, 4, 8), {Hello: [Hello], Update[StagedLinkState]: [Update, StagedLinkState]}, 80)
LIVE = Dialect(
    (3, 5, 9),
    {
        Heartbeat: [Heartbeat],
        Join: [Join],
        JoinAck: [JoinAck],
        EpochUpdate: [EpochUpdate, Update, StagedLinkState],
    },
    80,
)
_SPEAKERS = {
    PLAIN: "it is an older release, or its network has no costs, counts or open nodes",
    STAGED: "its network has costs, counts or open nodes",
    LIVE: "it is a live agent",
}


def dialect_of(view: LocalView | DistrictView) -> Dialect:
    return STAGED if view.goal else PLAIN


def disagreement(ours: Language, version: int, is_bundle_due: bool = False) -> str:
    """What to say of a neighbour whose datagram has another version than it should."""
    if version > PROGRAM:
        return f"disagrees on the wire version: it speaks {version}, not {ours.versions[0]}; upgrade wbagent"
    if version == PROGRAM or ours is LETTERS:
        return f"runs {'a' if version == PROGRAM else 'no'} program; start all agents with the same options"
    if version == RELAYED or ours is PARCELS:
        what = "one-way links" if version == RELAYED else "links that work both ways"
        return f"disagrees on the communication: its file has {what}; give all agents the same"
    if is_bundle_due:
        return (
            "is no owner, but the agent of one node, perhaps of an older release; owners speak only to owners"
        )
    if version == BUNDLE:
        return "is an owner, whose neighbours must be owners too; give all agents files that have owners"
    cause = next((text for each, text in _SPEAKERS.items() if version in each.versions), "upgrade wbagent")
    return f"disagrees on the wire version: it speaks {version}, not {ours.versions[0]}; {cause}"


def packed_summary(summary: PassSummary) -> Any:
    """As versions 2 to 5 and the state file have it: with its last two fields in places that are spare.

    The violation is the steepest cost of a survey, and the changed flows are the flaws of a proof.
    """
    survey, proof = summary.survey, summary.proof
    if summary.violation_bits is not None:
        survey = Survey(0, 1, 0, summary.violation_bits, 0, 0, 0)
    if proof and summary.changed:
        proof = proof._replace(flaws=summary.changed)
    return (summary.surplus, summary.deficit, summary.checksum, summary.nodes, summary.flags, survey, proof)


def unpacked_summary(summary: PassSummary) -> PassSummary:
    """Only a search has a true survey, and it has no proof. No flow moves in a pass that looks for flaws."""
    if summary.survey and summary.proof:
        summary = summary._replace(survey=None, violation_bits=summary.survey.steepest)
    if summary.proof and summary.flags & Flag.MOVED:
        summary = summary._replace(proof=summary.proof._replace(flaws=0), changed=summary.proof.flaws)
    return summary


def _with_summary(packet: Any, convert: Callable[[PassSummary], Any]) -> Any:
    update = packet.update if type(packet) is EpochUpdate else packet
    if type(update) is not Update or type(state := update.link_state) is not StagedLinkState:
        return packet
    if state.summary is None or (summary := convert(state.summary)) is state.summary:
        return packet
    converted = update._replace(link_state=state._replace(summary=summary))
    return converted if update is packet else packet._replace(update=converted)


def _exceeds(message: Any, fields: Sequence[int]) -> bool:
    """Whether it says anything in a field beyond those."""
    for count in fields:
        if message is None:
            break
        if message[count:].count(None) < len(message) - count:
            return True
        message = message[count - 1]
    return False


def _trimmed(packet: Any, least: int) -> Any:
    """A live packet leaves out its last fields where they say nothing, as only an owner's do."""
    while type(packet) is not Update and len(packet) > least and packet[-1] is None:
        packet = packet[:-1]
    return packet


def _cut(message: Any, fields: Sequence[int]) -> Any:
    count = fields[0]
    if len(fields) == 1 or (nested := message[count - 1]) is None:
        return message[:count]
    return (*message[: count - 1], _cut(nested, fields[1:]))


def _known_fields(values: Any, classes: Sequence[Any]) -> list[Any]:
    known = list(values[: len(classes[0]._fields)])
    if classes[1:] and known[at := _NESTED_AT[classes[0]]] is not None:
        known[at] = _known_fields(known[at], classes[1:])
    return known


def _pack_big(number: int) -> msgpack.ExtType:
    return msgpack.ExtType(_BIG_INTEGER, number.to_bytes(number.bit_length() // 8 + 1, signed=True))
