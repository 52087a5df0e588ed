"""Drives live agents' own protocol code through edits, joins, removals, crashes and partitions.

Time moves as in `simulator`, a round at a time. A `Referee` checks every verdict as it is reached.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from wbagent.errors import PacketError
from wbagent.model.brief import Brief
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.epochs.member import Member, Recollection
from wbagent.protocol.epochs.messages import LivePacket
from wbagent.protocol.links.timing import Timing
from wblaunch.simulation.referee import Recalled, Referee
from wbnetem import Faults
from wbnetem.channel import Channel, open_channel


class Put(NamedTuple):
    """A node's file is written. If the node is new, its agent starts."""

    brief: Brief


class Stop(NamedTuple):
    node: str
    lose_state: bool = True
    says_farewell: bool = False


class Start(NamedTuple):
    node: str


class Block(NamedTuple):
    """Nothing passes from one node to another, or, if `is_blocked` is false, it does again."""

    sender: str
    receiver: str
    is_blocked: bool = True


Event = Put | Stop | Start | Block


@dataclass(eq=False, slots=True)
class LiveHost:
    brief: Brief
    member: Member | None = None
    disk: Recollection | None = None
    recalled: Recalled = field(default_factory=dict)
    answers: list[Answer] = field(default_factory=list)


class LiveSimulation:
    def __init__(self, briefs: Iterable[Brief], timing: Timing, faults: Faults, silence_us: int) -> None:
        """`faults` gives loss, delay, duplicates and timed partitions, and seeds the epochs' lots."""
        self._timing, self._faults, self._silence_us = timing, faults, silence_us
        self._random = Random(faults.seed)
        self._channels: dict[tuple[str, str], Channel | None] = {}
        self._blocked: set[tuple[str, str]] = set()
        self._in_flight: dict[int, list[tuple[str, str, LivePacket]]] = {}
        self.referee = Referee()
        self.hosts: dict[str, LiveHost] = {}
        self.round = self.packets = 0
        self.apply(*map(Put, briefs))

    @property
    def now_us(self) -> int:
        return self.round * self._timing.round_us

    @property
    def members(self) -> dict[str, Member]:
        return {name: host.member for name, host in self.hosts.items() if host.member}

    @property
    def is_settled(self) -> bool:
        """Whether every running agent has a verdict on its latest file, with all whom it could have."""
        members = self.members
        for name, member in members.items():
            if not member.is_settled or member.epoch is None:
                return False
            peers = (peer for peer in member.brief.neighbours if self._could_meet(name, peer))
            if member.epoch.lives != {peer: members[peer].life for peer in peers}:
                return False
            if any(
                (epoch := members[peer].epoch) is None or epoch.name != member.epoch.name
                for peer in member.epoch.lives
            ):
                return False
        return True

    def apply(self, *events: Event) -> None:
        for event in events:
            match event:
                case Put(brief) if brief.id not in self.hosts:
                    self.hosts[brief.id] = LiveHost(brief)
                    self.apply(Start(brief.id))
                case Put(brief):
                    host = self.hosts[brief.id]
                    host.brief = brief
                    if host.member:
                        host.member.revise(brief, self.now_us)
                case Start(node):
                    self._start(self.hosts[node])
                case Stop(node, lose_state, says_farewell):
                    self._stop(self.hosts[node], lose_state, says_farewell)
                case Block(sender, receiver, is_blocked):
                    (self._blocked.add if is_blocked else self._blocked.discard)((sender, receiver))

    def play(self, schedule: Mapping[int, Iterable[Event]]) -> None:
        """Carries out each event in its round, counted from now."""
        for passed in range(max(schedule, default=-1) + 1):
            self.apply(*schedule.get(passed, ()))
            self.step()

    def settle(self, max_rounds: int) -> int | None:
        """Runs until `is_settled`. Returns the rounds that this took, or None if they were too few."""
        for rounds in range(max_rounds):
            self.step()
            if self.is_settled:
                return rounds
        return None

    def step(self) -> None:
        now_us, acting = self.now_us, set()
        for sender, receiver, packet in self._in_flight.pop(self.round, ()):
            if (host := self.hosts.get(receiver)) and host.member:
                acting.add(receiver)
                with suppress(PacketError):
                    host.member.receive(sender, packet, now_us - self._timing.round_us)
        for name, host in self.hosts.items():
            if (member := host.member) and (name in acting or member.deadline_us <= now_us):
                self._send(name, member.poll(now_us))
                self.referee.see(member, host.recalled)
                host.answers += member.answers
                member.answers.clear()
                if member.unsaved:
                    host.disk = member.remember()
        self.round += 1

    def _could_meet(self, name: str, peer: str) -> bool:
        host = self.hosts.get(peer)
        is_listed_back = host is not None and host.member is not None and name in host.brief.neighbours
        return is_listed_back and self._blocked.isdisjoint([(name, peer), (peer, name)])

    def _start(self, host: LiveHost) -> None:
        if host.member is None:
            host.member = Member(
                host.brief, self._timing, self._silence_us, self._draw, self.now_us, host.disk
            )

    def _draw(self) -> int:
        return self._random.getrandbits(62)

    def _stop(self, host: LiveHost, lose_state: bool, says_farewell: bool) -> None:
        if host.member and says_farewell:
            self._send(host.brief.id, host.member.leave(self.now_us))
        host.member = None
        if lose_state:
            host.disk, host.recalled = None, {}

    def _send(self, sender: str, packets: list[tuple[str, LivePacket]]) -> None:
        self.packets += len(packets)
        for receiver, packet in packets:
            if (sender, receiver) not in self._blocked:
                for delay in self._delays(sender, receiver, packet):
                    self._in_flight.setdefault(self.round + 1 + delay, []).append((sender, receiver, packet))

    def _delays(self, sender: str, receiver: str, packet: LivePacket) -> Sequence[int]:
        """For each copy of the packet that arrives, by how many rounds it is late."""
        if (way := (sender, receiver)) not in self._channels:
            self._channels[way] = open_channel(self._faults, *way)
        channel = self._channels[way]
        delays_ms = channel.delays_ms(self.now_us / 1000) if channel else (0.0,)
        return [round(delay_ms * 1000) // self._timing.round_us for delay_ms in delays_ms]
