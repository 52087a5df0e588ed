"""Drives the agents' own cores through the fault model in virtual time.

Time moves in ticks of one round, or half a round for `desired-flow`. In a tick, packets arrive and then
nodes act. What they send arrives in the next tick at the earliest. All nodes begin together, as in the
paper, so only a node that restarts has to shake hands. Idle nodes and idle ticks cost nothing.

With owners, a host runs a district and a round is one hop between owners. Over one-way links a tick is one
hop, and a half-round has as many as the longest route needs. In both, packets travel as the datagrams that
bundle them, since those are what faults act on.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from wbagent.errors import CodeError, PacketError
from wbagent.model.district import DistrictView, agent_views
from wbagent.model.network import Network
from wbagent.model.view import LocalView
from wbagent.protocol.core import Core
from wbagent.protocol.district import Machine, cores_of, start
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.relay import Front
from wbagent.routing.tables import Routing
from wbagent.store.agent_result import Datagrams, agent_result
from wbagent.store.fingerprints import fingerprint
from wbagent.store.journal import Journal, LogEntry
from wbagent.store.result import lateness
from wbagent.store.state import Saved
from wbagent.wire.datagrams import Wire
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.wiring import wired
from wblaunch.progress.balances import ABANDONED, Progress, Watch
from wblaunch.progress.costs import shares_after
from wblaunch.progress.outages import with_outages
from wblaunch.records.result import Stop
from wblaunch.runs.history import UNTHINNED_TICKS
from wblaunch.simulation.limits import run_within_limits
from wblaunch.simulation.trace import ExactTrace
from wbnetem import Crash
from wbnetem.channel import Channel, open_channel

_SAMPLE_SPACING = 1 + 1 / UNTHINNED_TICKS
"""Each sample of the flows comes this much later than the last, or in the next tick if that is later."""


@dataclass(eq=False, slots=True)
class Host:
    """Where one agent runs: it outlives the agent's crashes."""

    view: LocalView | DistrictView
    routing: Routing | None
    channels: dict[str, Channel | None]
    core: Machine = field(init=False)
    front: Front = field(init=False)
    cores: list[Core] = field(init=False)
    journal: Journal = field(init=False)
    is_up: bool = True
    has_left: bool = False
    wake_tick: int | None = None
    keeps_state: bool = False
    disk: Saved | None = None
    wire: Wire | None = None
    """For bundles, or else only to count the bytes of packets."""
    bytes_sent: int = 0
    has_verdict: bool = False
    dropped: Counter[str] = field(default_factory=Counter)
    duplicated: Counter[str] = field(default_factory=Counter)


@dataclass(slots=True)
class _Tick:
    crashes: list[Crash] = field(default_factory=list)
    restarts: list[Host] = field(default_factory=list)
    arrivals: list[tuple[Host, str, Any]] = field(default_factory=list)
    wakers: list[Host] = field(default_factory=list)


class Simulation:
    def __init__(
        self,
        network: Network,
        counts_bytes: bool = False,
        follows_costs: bool = True,
        trace: ExactTrace | None = None,
    ) -> None:
        """Counting bytes takes time, since packets are otherwise never encoded. So do the costs so far."""
        self._algorithm, self._faults = network.algorithm, network.faults
        self._timing = Timing.of(network)
        self._fingerprint = fingerprint(network)
        self._tick_us = self._timing.hop_us
        self._ticks_per_round = self._timing.round_us // self._tick_us
        self._ticks: dict[int, _Tick] = {}
        self._coming: list[int] = []
        self._incarnations = map(new_incarnation, count(2**61))  # as long as a real agent's random one
        self._acting: dict[Host, None] = {}
        self._unsampled: dict[Host, None] = {}
        self._next_sample_s = 0.0
        self._follows_costs = follows_costs
        self._reported_stages: dict[str, int] = {}
        self._has_bundles, self._counts_bytes = network.has_bundles, counts_bytes or bool(trace)
        self._trace = trace

        self.tick = 0
        self.round_ms = self._timing.round_ms
        self.packets = self.dropped = 0
        """The logs lack some of those of an agent that has crashed."""
        self.rounds: int | None = None
        self.verdict_rounds: int | None = None
        self.warnings: list[str] = []
        self.code_error: CodeError | None = None
        self.progress = Progress(network)
        self.logs: dict[str, list[LogEntry]] = {name: [] for name in network.agents}
        self.hosts: dict[str, Host] = {}
        incarnations = {name: next(self._incarnations) for name in network.agents}
        numbers = {name: incarnation.number for name, incarnation in incarnations.items()}
        routings = network.routing_tables(network.agents)
        for name, view in agent_views(network, network.agents).items():
            receivers = routing.receivers if (routing := routings.get(name)) else view.neighbours
            channels = {peer: open_channel(network.faults, name, peer) for peer in receivers}
            host = self.hosts[name] = Host(view, routing, channels)
            self._start(host, incarnations[name])
            host.core.assume_met(numbers)
        for crash in network.faults.crashes:
            self.hosts[crash.node].keeps_state = True
            self._at(self._tick_after(round(crash.at_ms * 1000))).crashes.append(crash)
        self._staying = len(self.hosts)

    @property
    def round(self) -> int:
        return -(-self.tick // self._ticks_per_round)

    @property
    def time_s(self) -> float:
        return self.tick * self._tick_us / 1e6

    @property
    def is_over(self) -> bool:
        return not self._staying or not self._coming or self.progress.is_abandoned(self.time_s)

    def run(
        self,
        timeout_s: float | None,
        max_rounds: int | None,
        watch: Watch | None = None,
        may_exit: bool = False,
    ) -> Stop | None:
        """Runs to the end or to a limit, and closes the logs. Returns why it stopped, if not at the end."""
        stop, self.code_error = run_within_limits(
            self._steps(max_rounds, watch), self._algorithm, timeout_s, may_exit
        )
        if self._trace:
            self._trace.finish(self.round, self._views())
        if self._staying and not stop:
            stop = ABANDONED
        stop = stop and with_outages(stop, self._faults, 1000 * self.time_s)
        if advice := lateness(core for host in self.hosts.values() for core in host.cores):
            self.warnings.append(advice)
        for host in self.hosts.values():
            if host.is_up:
                self._leave(host, stop.reason if stop else "")
        return stop

    def _steps(self, max_rounds: int | None, watch: Watch | None) -> Iterator[Stop | None]:
        while not self.is_over:
            if self._trace:  # nothing happens in the rounds before that of the next tick
                self._trace.balances((self._coming[0] - 1) // self._ticks_per_round, self._views())
            self.arrive()
            if self._trace:
                self._trace.balances(self.tick // self._ticks_per_round, self._views())
                self._trace.arrive(self.tick, self.round, lambda name: self.hosts[name].is_up)
            self.act()
            if watch:
                watch(self.progress)
            if max_rounds is not None and self.round >= max_rounds:
                yield Stop(f"stopped at the limit of {max_rounds:,} rounds", "max-rounds")
            yield None

    def _views(self) -> Iterator[tuple[str, dict[int, int]]]:
        return ((core.view.id, core.flows()) for host in self.hosts.values() for core in host.cores)

    def arrive(self) -> None:
        """The first half of the next tick in which anything happens: crashes, restarts and deliveries."""
        self.tick = heapq.heappop(self._coming)
        events = self._ticks[self.tick]
        for crash in events.crashes:
            self._crash(crash)
        for host in events.restarts:
            self._restart(host)
        del self._ticks[self.tick]
        acting = self._acting = {host: None for host in events.wakers if host.wake_tick == self.tick}
        arrival_us = (self.tick - 1) * self._tick_us  # packets came while the last tick lasted
        for host, sender, packet in (
            self._unbundled(events.arrivals) if self._has_bundles else events.arrivals
        ):
            if host.is_up:
                acting[host] = None
                with suppress(PacketError):  # meant for an earlier incarnation
                    host.front.receive(sender, packet, arrival_us)
        for host in acting:
            for core in host.cores:
                self.progress.note_balance(core.view.id, core.ledger.balance)
        if self.progress.balances:
            self.rounds = None
        elif self.rounds is None:
            self.rounds = self.round
        self._sample()

    def act(self) -> None:
        """The second half: each node that has heard something, or whose deadline has come, acts and sends."""
        now_us = self.tick * self._tick_us
        for host in self._acting:
            core, front = host.core, host.front
            packets = front.poll(now_us)
            if host.keeps_state and core.unsaved:
                host.disk = core.snapshot()
            self._send(host, packets, now_us / 1000)
            for each in host.cores:
                self.progress.note_balance(each.view.id, each.ledger.balance)
            if core.is_decided and not host.has_verdict:
                self._note_verdict(host)
            if front.finished:
                self._leave(host, "")
            elif front.deadline_us is not None:
                self._wake(host, max(self.tick + 1, self._tick_after(front.deadline_us)))

    def _note_verdict(self, host: Host) -> None:
        host.has_verdict = True
        host.journal.verdict(self.time_s)
        for core in host.cores:
            self.progress.note_verdict(core.view.id, self.time_s)
        if len(self.progress.decided) == self.progress.nodes:
            self.verdict_rounds = self.round

    def _unbundled(self, arrivals: list[tuple[Host, str, Any]]) -> list[tuple[Host, str, Any]]:
        return [
            (host, sender, packet)
            for host, sender, datagram in arrivals
            if host.wire
            for packet in host.wire.decode_all(datagram)[1]
        ]

    def _send(self, host: Host, packets: list[tuple[str, Any]], now_ms: float) -> None:
        if wire := host.wire:
            datagrams = wire.encode_all(packets)
            host.bytes_sent += sum(len(datagram) for _, datagram in datagrams)
            packets = datagrams if self._has_bundles else packets
        self.packets += len(packets)
        for place, (peer, packet) in enumerate(packets):
            channel = host.channels[peer]
            delays_ms = channel.delays_ms(now_ms) if channel else (0.0,)
            if len(delays_ms) != 1:
                (host.duplicated if delays_ms else host.dropped)[peer] += 1
                self.dropped += not delays_ms
            for delay_ms in delays_ms:
                self._at(self._arrival(delay_ms)).arrivals.append((self.hosts[peer], host.view.id, packet))
            if self._trace:
                ticks = map(self._arrival, delays_ms)
                self._trace.send(self.round, host.view.id, peer, len(datagrams[place][1]), ticks)

    def _arrival(self, delay_ms: float) -> int:
        return self.tick + 1 + round(delay_ms * 1000) // self._tick_us

    def _sample(self) -> None:
        """All nodes are sampled at the same instant, so that the history shows states that really were."""
        self._unsampled |= self._acting
        if self.time_s >= self._next_sample_s or self.rounds == self.round:
            self._next_sample_s = self.time_s * _SAMPLE_SPACING
            for host in self._unsampled:
                if host.is_up and host.journal.is_behind:
                    self._record(host)
            self._unsampled = dict(self._acting)

    def _record(self, host: Host) -> None:
        host.journal.sample(self.time_s)
        for core in host.cores if self._follows_costs else ():
            for share in shares_after(self._reported_stages.get(name := core.view.id, -1), core):
                self._reported_stages[name] = share.stage
                self.progress.costs.note(name, share)

    def _crash(self, crash: Crash) -> None:
        host = self.hosts[crash.node]
        if host.has_left:
            return
        if host.is_up:
            self._record(host)
        host.is_up, host.wake_tick = False, None
        if crash.lose_state:
            host.disk, host.has_verdict = None, False
            self.progress.decided.difference_update(core.view.id for core in host.cores)
            self.verdict_rounds = None
        self._at(self._tick_after(round((crash.at_ms + crash.for_ms) * 1000))).restarts.append(host)

    def _restart(self, host: Host) -> None:
        if not host.is_up and not host.has_left:
            self._start(host, next(self._incarnations))

    def _start(self, host: Host, incarnation: Incarnation) -> None:
        view = host.view
        host.core = host.front = start(view, self._timing, incarnation, host.disk)
        host.cores = cores_of(host.core)
        if self._has_bundles or self._counts_bytes:
            host.front, host.wire = wired(host.core, host.routing, self._timing, incarnation)
        write, sent = self.logs[view.id].append, host.wire.bundles_sent if host.wire else None
        host.journal = Journal(write, host.core, self._fingerprint, self.time_s, bundles_sent=sent)
        host.is_up, host.bytes_sent, host.dropped, host.duplicated = True, 0, Counter(), Counter()
        self._wake(host, self.tick)

    def _leave(self, host: Host, why_stopped: str) -> None:
        datagrams = Datagrams(host.wire.bundles_sent if host.wire else None, host.dropped, host.duplicated)
        result = agent_result(host.front, self._fingerprint, why_stopped, datagrams)
        measured = {"seconds": self.time_s, "bytes_sent": host.bytes_sent if host.wire else None}
        host.journal.end(result.model_copy(update=measured), self.time_s)
        host.is_up, host.has_left, host.wake_tick = False, True, None
        self._staying -= 1

    def _wake(self, host: Host, tick: int) -> None:
        if host.wake_tick != tick:
            host.wake_tick = tick
            self._at(tick).wakers.append(host)

    def _tick_after(self, time_us: int) -> int:
        return -(-time_us // self._tick_us)

    def _at(self, tick: int) -> _Tick:
        if (events := self._ticks.get(tick)) is None:
            events = self._ticks[tick] = _Tick()
            heapq.heappush(self._coming, tick)
        return events
