"""A one-shot run of the real cores, checked whenever one of them acts.

Time moves as in the simulator. But there are no logs and no results, so a run is quick and can be copied.
Faults come from the network's own `faults`, or else from a `Fate`. With owners, each host runs a district.
Over one-way links, each has a relay.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from operator import lt
from typing import Any

from evidence.fate import CRASHES, Fate
from evidence.oracle import Decision, Oracle
from evidence.owners.post import bundles
from evidence.violation import Violation
from wbagent.errors import PacketError
from wbagent.model.district import DistrictView, agent_views
from wbagent.model.network import Network
from wbagent.model.view import LocalView
from wbagent.protocol.core import Core
from wbagent.protocol.district import District, Machine, cores_of, start
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.packet import Packet, Update
from wbagent.protocol.relay import Front, Relay
from wbagent.routing.tables import Routing
from wbagent.wire.datagrams import Wire
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.versions import PARCELS, dialect_of
from wbnetem.channel import open_channel

_OUTAGE_TICKS = 6
_FOR_NODES = tuple(CRASHES)
_FOR_PAIRS = ("wipe-both",)


@dataclass(eq=False, slots=True)
class _Node:
    core: Core
    oracle: Oracle
    revision: int = -1
    """Of the ledger, when its bounds were last checked."""
    decision: Decision | None = None


class _Sealer:
    """Lets the checks see the packets that a relay puts into parcels."""

    def __init__(self, view: LocalView | DistrictView) -> None:
        self.wire = Wire(view.id, view.neighbours, None, dialect_of(view))
        self.packets: list[tuple[str, Packet]] = []

    def seal(self, receiver: str, packet: Packet) -> bytes:
        self.packets.append((receiver, packet))
        return self.wire.encode(receiver, packet)


@dataclass(eq=False, slots=True)
class _Host:
    view: LocalView | DistrictView
    core: Machine
    nodes: list[_Node]
    saves: bool
    routing: Routing | None
    sealer: _Sealer | None
    front: Front = field(init=False)
    is_up: bool = True
    has_left: bool = False
    wake_tick: int | None = 0
    disk: object = None
    shown: dict[tuple[str, int], tuple[int, ...]] = field(default_factory=dict)
    """The totals last sent on each link."""
    untold: list[_Node] = field(default_factory=list)
    """Those of a district that have decided since it last sent anything. A crash may undo that."""


@dataclass(slots=True)
class _Tick:
    crashes: list[tuple[_Host, bool, int]] = field(default_factory=list)
    """Each with whether state is lost, and the tick of the restart."""
    restarts: list[_Host] = field(default_factory=list)
    arrivals: list[tuple[_Host, str, Any]] = field(default_factory=list)


class OneShot:
    def __init__(
        self,
        network: Network,
        timing: Timing,
        most_rounds: int,
        shakes_hands: bool,
        fate: Fate | None = None,
        earlier: Collection[str] = (),
    ) -> None:
        """After the last fault, and the time to linger, everyone must be done within `most_rounds`.

        The `earlier` nodes announce no capability, as a release that knows no estimate.
        """
        self._timing, self._fate, self._most_rounds = timing, fate, most_rounds
        self._tick_us = timing.hop_us
        self._links = network.links
        self._is_disturbed = bool(fate or network.faults.crashes or network.faults.partitions)
        self._totals_only_grow = network.algorithm != "desired-flow"
        self._may_circle = network.traits.rule is not None
        """A rule may pass surplus round for ever."""
        self._ticks: dict[int, _Tick] = {}
        self._hosts: dict[str, _Host] = {}
        self._nodes: dict[str, _Node] = {}
        self._owner_of = network.owner_of
        self._starts = count()
        self._earlier = earlier
        self._calm_tick = self._tick_after(network.faults.healed_ms * 1000)
        self._verdict_ticks: dict[Oracle, int] = {}
        self._forgetful: set[Oracle] = set()
        """The components of more than one agent in which state has been lost."""
        self.tick = 0
        self.is_over = self.is_undecided = False
        oracles = {name: Oracle(network, name) for name, tree in network.forest.items() if tree.root == name}
        incarnations = {name: self._incarnation(name) for name in network.agents}
        numbers = {name: each.number for name, each in incarnations.items()}
        capabilities = {name: each.capabilities for name, each in incarnations.items()}
        routings = network.routing_tables(network.agents)
        for name, view in agent_views(network, network.agents).items():
            machine = start(view, timing, incarnations[name])
            if not shakes_hands:
                machine.assume_met(numbers, capabilities)
            nodes = [_Node(core, oracles[network.forest[core.view.id].root]) for core in cores_of(machine)]
            self._nodes |= {node.core.view.id: node for node in nodes}
            routing = routings.get(name)
            sealer = _Sealer(view) if routing else None
            self._hosts[name] = _Host(view, machine, nodes, fate is not None, routing, sealer)
            self._connect(self._hosts[name], incarnations[name])
        self._staying = list(self._hosts.values())
        ways = [(name, peer) for name, host in self._hosts.items() for peer in host.view.neighbours]
        self._pairs = [(name, peer) for name, peer in ways if name < peer]
        self._channels = {
            way: channel for way in self._links if (channel := open_channel(network.faults, *way))
        }
        for crash in network.faults.crashes:
            host, back = self._hosts[crash.node], self._tick_after((crash.at_ms + crash.for_ms) * 1000)
            host.saves = True
            self._at(self._tick_after(crash.at_ms * 1000)).crashes.append((host, crash.lose_state, back))

    def step(self) -> None:
        """Goes through the next tick in which anything happens."""
        tick, events = self.tick, self._at(self.tick)
        if self._fate and (events.arrivals or events.restarts or not tick):
            events.crashes += self._fated_crashes(self._fate)
        for host, loses_state, back in events.crashes:
            self._crash(host, loses_state, back)
        for host in events.restarts:
            self._restart(host)
        del self._ticks[tick]
        arrival_us = (tick - 1) * self._tick_us
        for host, sender, packet in events.arrivals:
            if host.is_up:
                host.wake_tick = tick
                try:  # noqa: SIM105 (`suppress` would cost a tenth of the run)
                    host.front.receive(sender, packet, arrival_us)
                except PacketError:  # meant for an earlier incarnation
                    pass
        for host in [host for host in self._staying if host.wake_tick == tick]:
            self._act(host)
        self._move_on()

    def _fated_crashes(self, fate: Fate) -> Iterator[tuple[_Host, bool, int]]:
        """An edge is forgotten only if both its ends lose their state, so that counts as one departure."""
        tick, running = self.tick, {host.view.id: host for host in self._staying if host.is_up}
        for name, host in running.items():
            if crash := fate.choose(_FOR_NODES, tick, name):
                loses_state, stays_down = CRASHES[crash]
                yield host, loses_state, tick + _OUTAGE_TICKS * stays_down
        for pair in self._pairs:
            if pair[0] in running and pair[1] in running and fate.choose(_FOR_PAIRS, tick, pair):
                yield from ((running[name], True, tick) for name in pair)

    def _connect(self, host: _Host, incarnation: Incarnation) -> None:
        host.front = host.core
        if host.routing and (sealer := host.sealer):
            host.front = Relay(
                host.core, host.routing, self._timing, incarnation.number, sealer.seal, sealer.wire.decode
            )

    def _act(self, host: _Host) -> None:
        machine, front, name = host.core, host.front, host.view.id
        sent: list[tuple[str, Any]] = front.poll(self.tick * self._tick_us)
        packets = sent
        if host.sealer:
            packets, host.sealer.packets = host.sealer.packets, []
        if host.saves and machine.unsaved:
            host.disk = machine.snapshot()
        self._check_nodes(host)
        for peer, packet in packets:
            totals = packet.link_state.totals if isinstance(packet, Update) and packet.link_state else None
            if totals and totals != host.shown.get((peer, packet.lane)):
                self._check_totals(host, peer, packet.lane, totals)
                host.shown[peer, packet.lane] = totals
        if host.routing or isinstance(machine, District):
            for peer, bundle in bundles(name, sent, PARCELS if host.routing else dialect_of(host.view)):
                self._send(name, self._hosts[peer], bundle)
        else:
            for peer, packet in packets:
                self._send(name, self._hosts[peer], (packet,))
        if packets or not isinstance(machine, District):
            host.untold.clear()
        host.wake_tick = None
        if front.finished:
            if isinstance(front, Relay) and front.staying_for() and not self._is_disturbed:
                raise Violation("progress", f"{name} has lingered in vain for {front.staying_for()}")
            if not all(node.decision for node in host.nodes):
                raise Violation("progress", f"{name} leaves without a verdict")
            host.is_up, host.has_left = False, True
            self._staying.remove(host)
        elif front.deadline_us is not None:
            host.wake_tick = max(self.tick + 1, -(-front.deadline_us // self._tick_us))

    def _send(self, sender: str, receiver: _Host, datagram: Sequence[Packet]) -> None:
        if (sender, receiver.view.id) not in self._links:
            raise Violation("links", f"{sender} has no link to {receiver.view.id}, and sends to it")
        if not receiver.has_left:
            for delay in self._delays(sender, receiver.view.id, datagram[0]):
                self._at(self.tick + 1 + delay).arrivals += [(receiver, sender, each) for each in datagram]

    def _delays(self, sender: str, receiver: str, packet: Packet) -> Sequence[int]:
        if self._fate:
            return self._fate.delays(self.tick, (sender, receiver, packet))
        if channel := self._channels.get((sender, receiver)):
            delays_ms = channel.delays_ms(self.tick * self._tick_us / 1000)
            return [round(delay_ms * 1000) // self._tick_us for delay_ms in delays_ms]
        return (0,)

    def _crash(self, host: _Host, loses_state: bool, back: int) -> None:
        if not host.has_left:
            host.is_up, host.wake_tick = False, None
            for node in host.nodes if loses_state else host.untold:
                node.decision = None
            if loses_state:
                host.disk, host.shown = None, {}
                self._forgetful |= {node.oracle for node in host.nodes if self._is_shared(node.oracle)}
            self._calm_tick = max(self._calm_tick, back)
            self._at(back).restarts.append(host)

    def _is_shared(self, oracle: Oracle) -> bool:
        return len({self._owner_of[name] for name in oracle.nodes}) > 1

    def _restart(self, host: _Host) -> None:
        if not host.is_up and not host.has_left:
            incarnation = self._incarnation(host.view.id)
            machine = host.core = start(host.view, self._timing, incarnation, host.disk)
            self._connect(host, incarnation)
            host.is_up, host.wake_tick = True, self.tick
            for node, core in zip(host.nodes, cores_of(machine), strict=True):
                node.core, node.revision = core, -1
                for link in core.links:
                    peer, totals = self._owner_of[link.peer], core.ledger.totals(link.ends)
                    self._check_totals(host, peer, link.number, totals)

    def _incarnation(self, node: str) -> Incarnation:
        incarnation = new_incarnation(next(self._starts))
        return incarnation._replace(capabilities=()) if node in self._earlier else incarnation

    def _move_on(self) -> None:
        coming = [host.wake_tick for host in self._staying if host.wake_tick is not None]
        coming += self._ticks
        if not self._staying or not coming:
            self._end("nothing more will happen")
            return
        self.tick = min(coming)
        if (calm_us := (self.tick - self._calm_tick) * self._tick_us) > self._timing.linger_us:
            if all(map(self._is_abandoned, self._staying)):
                self._end("")
            elif calm_us > 2 * self._timing.linger_us + self._most_rounds * self._timing.round_us:
                if not self._may_circle or any(map(self._should_have_left, self._staying)):
                    raise Violation("progress", f"{self._stuck(self._staying)} after {self.tick:,} rounds")
                self.is_over = self.is_undecided = True

    def _should_have_left(self, host: _Host) -> bool:
        """A relay rightly stays for another component that goes on for ever."""
        return host.core.is_decided and not (
            host.routing and any(route.apart for route in host.routing.routes)
        )

    def _is_abandoned(self, host: _Host) -> bool:
        """Whether it has no verdict, with good reason, long after those that have one must have left."""
        if self._has_missed_the_end(host):
            return True
        if not self._is_excused(host):
            return False
        verdict_tick = max(self._verdict_ticks[node.oracle] for node in host.nodes if not node.decision)
        return (self.tick - verdict_tick) * self._tick_us > 2 * self._timing.linger_us

    def _is_excused(self, host: _Host) -> bool:
        oracles = {node.oracle for node in host.nodes if not node.decision}
        return bool(oracles) and oracles <= self._forgetful & self._verdict_ticks.keys()

    def _has_missed_the_end(self, host: _Host) -> bool:
        """Whether it is done, but was down or cut off when another component that it relays for ended."""
        if not (self._is_disturbed and host.routing and host.core.finished):
            return False
        ends = [self._hosts[route.origin] for route in host.routing.routes if route.apart]
        return bool(ends) and all(end.core.finished or self._is_excused(end) for end in ends)

    def _end(self, why: str) -> None:
        staying = [host for host in self._staying if not self._has_missed_the_end(host)]
        if stuck := [host for host in staying if not self._is_excused(host)]:
            raise Violation("progress", f"{self._stuck(stuck)}, and {why}")
        self.is_over, self.is_undecided = True, bool(staying)

    def _stuck(self, hosts: list[_Host]) -> str:
        return f"not done: {', '.join(host.view.id for host in hosts)}"

    def _check_nodes(self, host: _Host) -> None:
        decided = []
        for node in host.nodes:
            if node.core.ledger.revision != node.revision:
                self._check_bounds(node)
            if (node.core.verdict is not None or node.decision) and self._note_decision(node):
                decided.append(node)
        host.untold += decided
        for oracle in dict.fromkeys(node.oracle for node in decided):
            self._check_decisions(oracle)

    def _check_bounds(self, node: _Node) -> None:
        node.revision, flows = node.core.ledger.revision, node.core.flows()
        for edge in node.core.view.edges:
            if (flow := flows[edge.number]) < edge.low or (edge.high is not None and flow > edge.high):
                raise Violation("bounds", f"node {node.core.view.id} has {flow} on edge {edge.number}")

    def _check_totals(self, host: _Host, peer: str, lane: int, totals: tuple[int, ...]) -> None:
        if self._totals_only_grow and any(map(lt, totals, shown := host.shown.get((peer, lane), ()))):
            raise Violation("totals", f"node {host.view.id} showed {peer} {shown}, and now has {totals}")

    def _note_decision(self, node: _Node) -> bool:
        """Returns whether it is new."""
        core, decision = node.core, None
        if core.verdict is not None:
            decision = Decision(
                core.verdict, (*core.flows().items(),), core.procedure.side, core.procedure.price
            )
        if decision == node.decision:
            return False
        if node.decision:
            raise Violation("finality", f"node {core.view.id} has gone back on what it decided")
        node.decision, self._verdict_ticks[node.oracle] = decision, self.tick
        return True

    def _check_decisions(self, oracle: Oracle) -> None:
        members = {name: self._nodes[name] for name in oracle.nodes}
        present: dict[int, int] = {}
        for member in members.values():
            present |= member.core.flows()
        decided = {name: member.decision for name, member in members.items() if member.decision}
        oracle.check(decided, [present[number] for number in oracle.numbers])

    def _tick_after(self, time_us: float) -> int:
        return -(-round(time_us) // self._tick_us)

    def _at(self, tick: int) -> _Tick:
        if (events := self._ticks.get(tick)) is None:
            events = self._ticks[tick] = _Tick()
        return events
