"""Real cores and members on real wires, where a holder of the key rewrites what one of them sends."""

import json
from collections import defaultdict
from contextlib import suppress
from functools import partial
from hashlib import blake2b
from itertools import count
from random import Random

import msgpack
from hypothesis import note

from support.damage import change, changed, damaged_bytes, places, scrambling
from wbagent.errors import PacketError
from wbagent.model.inputs import inputs_by_node
from wbagent.model.view import local_views
from wbagent.protocol.core import Core
from wbagent.protocol.epochs.member import Member
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.live import EpochUpdate
from wbagent.store.live_result import live_result
from wbagent.store.result import result_of
from wbagent.wire.datagrams import Wire
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.versions import LIVE, dialect_of

KEY = b"known to the fuzzer"


def within_bounds(core):
    flows = core.flows()
    return all(
        edge.low <= flows[edge.number] and (edge.high is None or flows[edge.number] <= edge.high)
        for edge in core.view.edges
    )


class OneShot:
    def __init__(self, network, name, incarnation, snapshot=None):
        view = local_views(network, [name])[name]
        self.machine = self.core = Core(view, Timing.of(network), new_incarnation(incarnation), snapshot)
        self.wire = Wire(name, view.neighbours, KEY, dialect_of(view))

    @property
    def is_done(self):
        return self.core.finished

    def report(self):
        json.dumps(result_of(self.core, "", "stopped", {}).model_dump(mode="json"), allow_nan=False)


class Live:
    def __init__(self, network, name, incarnation, snapshot=None):
        inputs, timing, lots = inputs_by_node(network)[name], Timing.of(network), Random(incarnation)
        draw = partial(lots.getrandbits, 62)
        self.machine = Member(
            inputs, timing, 10 * timing.round_us, new_incarnation(draw()), draw, 0, snapshot
        )
        self.wire = Wire(name, inputs.neighbours, KEY, LIVE)

    @property
    def core(self):
        return self.machine.epoch and self.machine.epoch.core

    @property
    def is_done(self):
        return self.machine.is_settled

    def report(self):
        for answer in self.machine.answers:
            json.dumps(live_result(answer).model_dump(mode="json"), allow_nan=False)


class World:
    def __init__(self, kind, network):
        self.nodes = {
            name: kind(network, name, incarnation) for incarnation, name in enumerate(network.by_id)
        }
        self.round = 0
        self.in_flight = []
        """Each is (sender, receiver, datagram)."""
        self._round_us = Timing.of(network).round_us

    @property
    def is_done(self):
        return all(node.is_done for node in self.nodes.values())

    def step(self):
        now_us, arrivals, self.in_flight = self.round * self._round_us, self.in_flight, []
        for _, receiver, datagram in arrivals:
            if node := self.nodes.get(receiver):
                with suppress(PacketError):
                    node.machine.receive(*node.wire.decode(datagram), now_us)
        for name, node in self.nodes.items():
            sent = node.machine.poll(now_us)
            self.in_flight += [(name, peer, node.wire.encode(peer, packet)) for peer, packet in sent]
            assert not node.core or within_bounds(node.core)
        self.round += 1


def body_of(datagram):
    """Lists and plain values. The envelope takes 12 bytes before it and 18 after."""
    return msgpack.unpackb(datagram[12:-18], ext_hook=lambda _, data: int.from_bytes(data, signed=True))


def signed(datagram, body):
    unsigned = datagram[:12] + body + datagram[-18:-16]
    return unsigned + blake2b(unsigned, key=blake2b(KEY).digest(), digest_size=16).digest()


def packed(tree):
    def big(number):
        return msgpack.ExtType(1, number.to_bytes(number.bit_length() // 8 + 1, signed=True))

    return msgpack.packb(tree, default=big, unicode_errors="surrogatepass")


def _shape(tree):
    return frozenset(
        (path, value if isinstance(value, str) else value is None) for path, value in places(tree)
    )


class Recording:
    """A run with no faults. Its packets are grouped by shape, so that rare kinds are chosen often."""

    def __init__(self, kind, network):
        self.kind, self.network = kind, network
        self.bodies = defaultdict(list)
        """By length, which tells the kinds apart."""
        shapes = defaultdict(list)
        world = World(kind, network)
        while not world.is_done:
            world.step()
            for sender, receiver, datagram in world.in_flight:
                body = body_of(datagram)
                self.bodies[len(body)].append(body)
                shapes[_shape(body)].append((world.round, sender, receiver, body))
        self.shapes = list(shapes.values())
        self.rounds = world.round

    def until(self, round):
        world = World(self.kind, self.network)
        while world.round < round:
            world.step()
        return world

    def _lies(self, dice, body):
        if dice.randrange(2):
            return [change(dice, body, self.bodies[len(body)]) for _ in range(dice.choice([1, 1, 2, 3]))]
        # With the wrong epoch, incarnation or lane, a packet is turned away at the door.
        at_door = [(0,), (2,)] if self.kind is Live else []
        depth = 3 if self.kind is Live and len(body) == len(EpochUpdate._fields) else 2
        return [
            each for each in scrambling(dice, body) if len(each[0]) >= depth and each[0][:1] not in at_door
        ]

    def tampered(self, dice):
        """Yields the world after each round, from that of the first lie, which may be kept up."""
        round, sender, receiver, body = dice.choice(dice.choice(self.shapes))
        changes = self._lies(dice, body)
        lies_for, is_garbled = dice.choice([1, 3, 1000]), dice.randrange(12) == 0
        note(f"from round {round}, for {lies_for}, {sender} to {receiver}: {changes} in {body}")
        world = self.until(round)

        def rewritten(datagram):
            if is_garbled and dice.randrange(2):
                return damaged_bytes(dice, datagram)
            if is_garbled:
                return signed(datagram, damaged_bytes(dice, datagram[12:-18]))
            if len(tree := body_of(datagram)) != len(body):
                return datagram
            return signed(datagram, packed(changed(tree, changes)))

        for passed in count():
            if passed < lies_for:
                world.in_flight = [
                    (*way, rewritten(datagram) if way == [sender, receiver] else datagram)
                    for *way, datagram in world.in_flight
                ]
            world.step()
            yield world
