"""Drives the agents' own cores through the fault model in virtual time.

Time moves in ticks of one round, or half a round for `desired-flow`. In a tick, packets arrive and then
nodes act. What they send arrives in the next tick at the earliest. All nodes begin together, as in the
paper, so only a node that restarts has to shake hands. Idle nodes and idle ticks cost nothing.
"""

import heapq
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from wbagent.errors import PacketError, RuleError
from wbagent.model.network import Network
from wbagent.model.view import LocalView, local_views
from wbagent.protocol.core import Core
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.packet import Packet
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.runtime.watchdog import RuleInterrupted, watchdog
from wbagent.store.fingerprints import fingerprint
from wbagent.store.journal import Journal, LogEntry
from wbagent.store.result import lateness, result_of
from wbagent.wire.datagrams import Wire
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.versions import dialect_of
from wblaunch.progress.balances import ABANDONED, INTERRUPTED, Progress, Watch
from wblaunch.progress.costs import shares_after
from wblaunch.progress.outages import with_outages
from wblaunch.records.result import Stop
from wbnetem import Crash
from wbnetem.channel import Channel, open_channel

_SAMPLE_SPACING = 1.01
"""Each sample of the flows comes this much later than the last, or in the next tick if that is later."""


@dataclass(eq=False, slots=True)
class Host:
    """Where one node runs: it outlives the node's crashes."""

    view: LocalView
    core: Core
    journal: Journal
    channels: dict[str, Channel | None]
    is_up: bool = True
    has_left: bool = False
    wake_tick: int | None = None
    keeps_state: bool = False
    disk: Snapshot | None = None
    wire: Wire | None = None
    """Only to count the bytes of packets."""
    bytes_sent: int = 0
    reported_stage: int = -1
    dropped: Counter[str] = field(default_factory=Counter)
    duplicated: Counter[str] = field(default_factory=Counter)


@dataclass(slots=True)
class _Tick:
    crashes: list[Crash] = field(default_factory=list)
    restarts: list[Host] = field(default_factory=list)
    arrivals: list[tuple[Host, str, Packet]] = field(default_factory=list)
    wakers: list[Host] = field(default_factory=list)


class Simulation:
    def __init__(self, network: Network, counts_bytes: bool = False) -> None:
        """Counting bytes takes time, since packets are otherwise never encoded."""
        self._algorithm, self._faults = network.algorithm, network.faults
        self._timing = Timing.of(network)
        self._fingerprint = fingerprint(network)
        self._ticks_per_round = network.traits.phases
        self._tick_us = self._timing.round_us // self._ticks_per_round
        self._ticks: dict[int, _Tick] = {}
        self._coming: list[int] = []
        self._incarnations = map(new_incarnation, count(2**61))  # as long as a real agent's random one
        self._acting: dict[Host, None] = {}
        self._unsampled: dict[Host, None] = {}
        self._next_sample_s = 0.0

        self.tick = 0
        self.rounds: int | None = None
        self.verdict_rounds: int | None = None
        self.warnings: list[str] = []
        self.rule_error: RuleError | None = None
        self.progress = Progress(network)
        self.logs: dict[str, list[LogEntry]] = {name: [] for name in network.by_id}
        self.hosts: dict[str, Host] = {}
        incarnations = {name: next(self._incarnations) for name in network.by_id}
        numbers = {name: incarnation.number for name, incarnation in incarnations.items()}
        for name, view in local_views(network, network.by_id).items():
            core = Core(view, self._timing, incarnations[name])
            core.assume_met(numbers)
            channels = {peer: open_channel(network.faults, name, peer) for peer in view.neighbours}
            self.hosts[name] = Host(view, core, self._open_journal(core), channels)
            if counts_bytes:
                self.hosts[name].wire = Wire(name, view.neighbours, None, dialect_of(view))
            self._wake(self.hosts[name], 0)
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
        began_s, stop = time.monotonic(), None
        try:
            with watchdog(self._algorithm, timeout_s, on_signals=True, may_exit=may_exit):
                while not self.is_over and not stop:
                    self.arrive()
                    self.act()
                    if watch:
                        watch(self.progress)
                    if max_rounds is not None and self.round >= max_rounds:
                        stop = Stop(f"stopped at the limit of {max_rounds:,} rounds", "max-rounds")
                    elif timeout_s and time.monotonic() - began_s > timeout_s:
                        stop = Stop.timeout(timeout_s)
        except RuleInterrupted as interruption:
            is_late = timeout_s and time.monotonic() - began_s > timeout_s
            stop = Stop.timeout(timeout_s) if timeout_s and is_late else INTERRUPTED
            stop = stop._replace(reason=f"{stop.reason}; {interruption.describe(self._algorithm)}")
        except RuleError as error:
            stop, self.rule_error = Stop(str(error).partition("\n")[0]), error
        except KeyboardInterrupt:
            stop = INTERRUPTED
        if self._staying and not stop:
            stop = ABANDONED
        stop = stop and with_outages(stop, self._faults, 1000 * self.time_s)
        if advice := lateness(host.core for host in self.hosts.values()):
            self.warnings.append(advice)
        for host in self.hosts.values():
            if host.is_up:
                self._leave(host, stop.reason if stop else "")
        return stop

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
        for host, sender, packet in events.arrivals:
            if host.is_up:
                acting[host] = None
                with suppress(PacketError):  # meant for an earlier incarnation
                    host.core.receive(sender, packet, arrival_us)
        for host in acting:
            self.progress.note_balance(host.view.id, host.core.ledger.balance)
        if self.progress.balances:
            self.rounds = None
        elif self.rounds is None:
            self.rounds = self.round
        self._sample()

    def act(self) -> None:
        """The second half: each node that has heard something, or whose deadline has come, acts and sends."""
        now_us = self.tick * self._tick_us
        for host in self._acting:
            core, name = host.core, host.view.id
            packets = core.poll(now_us)
            if host.keeps_state and core.unsaved:
                host.disk = core.snapshot()
            self._send(host, packets, now_us / 1000)
            self.progress.note_balance(name, core.ledger.balance)
            if core.verdict is not None and name not in self.progress.decided:
                host.journal.verdict(self.time_s)
                self.progress.note_verdict(name, self.time_s)
                if len(self.progress.decided) == len(self.hosts):
                    self.verdict_rounds = self.round
            if core.finished:
                self._leave(host, "")
            elif core.deadline_us is not None:
                self._wake(host, max(self.tick + 1, self._tick_after(core.deadline_us)))

    def _send(self, host: Host, packets: list[tuple[str, Packet]], now_ms: float) -> None:
        if wire := host.wire:
            host.bytes_sent += sum(len(wire.encode(peer, packet)) for peer, packet in packets)
        for peer, packet in packets:
            channel = host.channels[peer]
            delays_ms = channel.delays_ms(now_ms) if channel else (0.0,)
            if len(delays_ms) != 1:
                (host.duplicated if delays_ms else host.dropped)[peer] += 1
            for delay_ms in delays_ms:
                tick = self.tick + 1 + round(delay_ms * 1000) // self._tick_us
                self._at(tick).arrivals.append((self.hosts[peer], host.view.id, packet))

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
        for share in shares_after(host.reported_stage, host.core):
            host.reported_stage = share.stage
            self.progress.costs.note(host.view.id, share)

    def _crash(self, crash: Crash) -> None:
        host = self.hosts[crash.node]
        if host.has_left:
            return
        if host.is_up:
            self._record(host)
        host.is_up, host.wake_tick = False, None
        if crash.lose_state:
            host.disk = None
            self.progress.decided.discard(crash.node)
            self.verdict_rounds = None
        self._at(self._tick_after(round((crash.at_ms + crash.for_ms) * 1000))).restarts.append(host)

    def _restart(self, host: Host) -> None:
        if not host.is_up and not host.has_left:
            host.core = Core(host.view, self._timing, next(self._incarnations), host.disk)
            host.journal = self._open_journal(host.core)
            host.is_up, host.bytes_sent, host.dropped, host.duplicated = True, 0, Counter(), Counter()
            self._wake(host, self.tick)

    def _leave(self, host: Host, why_stopped: str) -> None:
        result = result_of(host.core, self._fingerprint, why_stopped, host.dropped, host.duplicated)
        measured = {"seconds": self.time_s, "bytes_sent": host.bytes_sent if host.wire else None}
        host.journal.end(result.model_copy(update=measured), self.time_s)
        host.is_up, host.has_left, host.wake_tick = False, True, None
        self._staying -= 1

    def _open_journal(self, core: Core) -> Journal:
        return Journal(self.logs[core.view.id].append, core, self._fingerprint, self.time_s)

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
