"""Drives live agents' own protocol code through edits, crashes, partitions, pauses and wayward clocks.

Time moves as in `simulator`, a round at a time. A `Referee` checks every verdict as it is reached.
Owners are driven as nodes are, but their packets travel in datagrams.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from evidence.owners.post import bundles
from evidence.owners.referee import OwnersReferee
from evidence.referee import Recalled, Referee, after_restart
from wbagent.errors import PacketError
from wbagent.model.inputs import DistrictInputs, Inputs
from wbagent.model.network import Network
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.epochs.member import LiveSnapshot, Member
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.live import LivePacket
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.versions import LIVE
from wbnetem import Faults
from wbnetem.channel import Channel, open_channel


class Put(NamedTuple):
    """A node's file is written. If the node is new, its agent starts."""

    inputs: Inputs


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


class Delay(NamedTuple):
    """From now on, packets between two nodes take so many rounds more, which no file declares."""

    one: str
    other: str
    rounds: int


class Pause(NamedTuple):
    """The agent stops, or goes on. Packets wait for a stopped process, but not for a suspended host."""

    node: str
    is_paused: bool = True
    is_suspended: bool = False


class Clock(NamedTuple):
    """The node's monotonic clock runs at this rate from now on. At 0 it stands still."""

    node: str
    rate: float


class Backup(NamedTuple):
    """The node's state is copied aside, or put back for its next start."""

    node: str
    restores: bool = False


class Twin(NamedTuple):
    """A second agent starts with this node's file, and gets all its packets too. Its name ends in `'`."""

    node: str


Event = Put | Stop | Start | Block | Delay | Pause | Clock | Backup | Twin

_SOCKET_BUFFER = 200
"""In packets."""


class Timers(NamedTuple):
    """What an agent is started with."""

    timing: Timing
    silence_us: int


def timers(round_ms: float, silence_us: int) -> Timers:
    """Those of an agent whose file declares no faults."""
    return Timers(Timing.of(Network.model_construct(edges=(), round_ms=round_ms)), silence_us)


@dataclass(eq=False, slots=True)
class LiveHost:
    """One node's file, agent, disk and clock."""

    inputs: Inputs
    timers: Timers
    clock_us: int
    acted_us: int = 0
    rate: float = 1
    pause: Pause | None = None
    inbox: list[tuple[str, LivePacket]] = field(default_factory=list)
    member: Member | None = None
    disk: LiveSnapshot | None = None
    recalled: Recalled = field(default_factory=dict)
    backup: tuple[LiveSnapshot | None, Recalled] = field(default_factory=lambda: (None, {}))
    answers: list[Answer] = field(default_factory=list)


class LiveSimulation:
    """The hosts of one live network, and the packets between them."""

    def __init__(
        self,
        inputs_by_node: Iterable[Inputs],
        timing: Timing,
        faults: Faults,
        silence_us: int,
        own_timers: Mapping[str, Timers] | None = None,
    ) -> None:
        """`faults` gives loss, delay, duplicates and timed partitions, and seeds the epochs' nonces."""
        self._timing, self._faults = timing, faults
        self._timers, self._own_timers = Timers(timing, silence_us), own_timers or {}
        self._extra_delays: dict[tuple[str, str], int] = {}
        self._random = Random(faults.seed)
        self._channels: dict[tuple[str, str], Channel | None] = {}
        self._blocked: set[tuple[str, str]] = set()
        self._in_flight: dict[int, list[tuple[str, str, LivePacket]]] = {}
        files = list(inputs_by_node)
        self._has_owners = any(isinstance(inputs, DistrictInputs) for inputs in files)
        self.referee = OwnersReferee() if self._has_owners else Referee()
        self.hosts: dict[str, LiveHost] = {}
        self.round = self.packets = 0
        self.apply(*map(Put, files))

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
            peers = (peer for peer in member.inputs.neighbours if self._could_meet(name, peer))
            if member.epoch.incarnations != {peer: members[peer].incarnation for peer in peers}:
                return False
            if any(
                (epoch := members[peer].epoch) is None or epoch.name != member.epoch.name
                for peer in member.epoch.incarnations
            ):
                return False
        return True

    def apply(self, *events: Event) -> None:
        for event in events:
            match event:
                case Put(inputs) if inputs.id not in self.hosts:
                    timers = self._own_timers.get(inputs.id, self._timers)
                    self.hosts[inputs.id] = LiveHost(inputs, timers, self.now_us)
                    self.apply(Start(inputs.id))
                case Put(inputs):
                    host = self.hosts[inputs.id]
                    host.inputs = inputs
                    if host.member:
                        host.member.revise(inputs, host.clock_us)
                case Start(node):
                    self._start(self.hosts[node])
                case Stop(node, lose_state, says_farewell):
                    self._stop(self.hosts[node], lose_state, says_farewell)
                case Block(sender, receiver, is_blocked):
                    (self._blocked.add if is_blocked else self._blocked.discard)((sender, receiver))
                case Delay(one, other, rounds):
                    self._extra_delays |= {(one, other): rounds, (other, one): rounds}
                case Pause(node, is_paused):
                    self.hosts[node].pause = event if is_paused else None
                case Clock(node, rate):
                    self.hosts[node].rate = rate
                case Backup(node, restores):
                    host = self.hosts[node]
                    if restores:
                        host.disk, host.recalled = host.backup[0], dict(host.backup[1])
                    else:
                        host.backup = host.disk, dict(host.recalled)
                case Twin(node):
                    first = self.hosts[node]
                    self.hosts[f"{node}'"] = LiveHost(first.inputs, first.timers, self.now_us)
                    self.apply(Start(f"{node}'"))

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
        for sender, receiver, packet in self._in_flight.pop(self.round, ()):
            for host in filter(None, (self.hosts.get(receiver), self.hosts.get(f"{receiver}'"))):
                is_taken = not host.pause or (
                    not host.pause.is_suspended and len(host.inbox) < _SOCKET_BUFFER
                )
                if host.member and is_taken:
                    host.inbox.append((sender, packet))
        for host in self.hosts.values():
            round_us = int(self._timing.round_us * host.rate)
            if host.member and not host.pause and (host.inbox or host.member.deadline_us <= host.clock_us):
                self._act(host, host.member, round_us)
            host.clock_us += round_us
        self.round += 1

    def _act(self, host: LiveHost, member: Member, round_us: int) -> None:
        """Packets count as having come at the start of the round that has just passed."""
        arrived_us, host.acted_us = max(host.acted_us, host.clock_us - round_us), host.clock_us
        for sender, packet in host.inbox:
            with suppress(PacketError):
                member.receive(sender, packet, arrived_us)
        host.inbox.clear()
        self._send(host.inputs.id, member.poll(host.clock_us))
        self.referee.see(member, host.recalled)
        host.answers += member.answers
        member.answers.clear()
        if member.unsaved:
            host.disk = member.snapshot()

    def _could_meet(self, name: str, peer: str) -> bool:
        host = self.hosts.get(peer)
        is_listed_back = host is not None and host.member is not None and name in host.inputs.neighbours
        return is_listed_back and self._blocked.isdisjoint([(name, peer), (peer, name)])

    def _start(self, host: LiveHost) -> None:
        if host.member is None:
            incarnation = new_incarnation(self._draw())
            host.member = Member(host.inputs, *host.timers, incarnation, self._draw, host.clock_us, host.disk)
            host.recalled = after_restart(host.recalled)

    def _draw(self) -> int:
        return self._random.getrandbits(62)

    def _stop(self, host: LiveHost, lose_state: bool, says_farewell: bool) -> None:
        if host.member and says_farewell:
            self._send(host.inputs.id, host.member.leave(host.clock_us))
        host.member, host.inbox = None, []
        if lose_state:
            host.disk, host.recalled = None, {}

    def _send(self, sender: str, packets: list[tuple[str, LivePacket]]) -> None:
        self.packets += len(packets)
        singly = ((receiver, [packet]) for receiver, packet in packets)
        for receiver, datagram in bundles(sender, packets, LIVE) if self._has_owners else singly:
            if (sender, receiver) not in self._blocked:
                soonest = self.round + 1 + self._extra_delays.get((sender, receiver), 0)
                for delay in self._delays(sender, receiver, datagram[0]):
                    arrivals = self._in_flight.setdefault(soonest + delay, [])
                    arrivals += [(sender, receiver, packet) for packet in datagram]

    def _delays(self, sender: str, receiver: str, packet: LivePacket) -> Sequence[int]:
        """For each copy of the packet that arrives, by how many rounds it is late."""
        if (way := (sender, receiver)) not in self._channels:
            self._channels[way] = open_channel(self._faults, *way)
        channel = self._channels[way]
        delays_ms = channel.delays_ms(self.now_us / 1000) if channel else (0.0,)
        return [round(delay_ms * 1000) // self._timing.round_us for delay_ms in delays_ms]
