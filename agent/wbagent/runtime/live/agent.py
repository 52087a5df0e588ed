"""Drives one `Member` from an asyncio loop. Nothing here waits for a disk, a reader or a name server."""

import asyncio
import logging
import os
import secrets
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from wbagent.errors import InputError, Message, Option, PacketError, worded
from wbagent.files.liveconfig import LiveConfig, require_same_resolution
from wbagent.keys.identity import Identity
from wbagent.migrations import versions
from wbagent.model.address import Address, parse_address
from wbagent.model.inputs import DistrictInputs
from wbagent.model.network import Network
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.epochs.failure_detector import State
from wbagent.protocol.epochs.member import LiveSnapshot, Member
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.live import Heartbeat, LivePacket
from wbagent.release import __version__
from wbagent.runtime.driver import LOOK_AROUND_S, Driver
from wbagent.runtime.live.diagnosis import dispute, why_unconnected, why_unjoined, why_unready
from wbagent.runtime.live.history import AnswerHistory
from wbagent.runtime.live.keyed_wire import KeyedWire
from wbagent.runtime.live.listener import Listener
from wbagent.runtime.live.peer_table import PeerRecord, PeerTable
from wbagent.runtime.live.stall import StallWatch
from wbagent.runtime.live.status import (
    Checks,
    Neighbour,
    OwnerStatus,
    Reloads,
    Status,
    loaded_identities,
    loaded_keys,
)
from wbagent.runtime.settings import NO_CRASHES, Settings
from wbagent.store.border_mistakes import described
from wbagent.store.fingerprints import inputs_digest
from wbagent.store.live_result import LiveOwnerResult, LiveResult, live_result, no_result
from wbagent.store.result import Traffic
from wbagent.transport import udp
from wbagent.transport.listening import UnresolvedError
from wbagent.transport.resolver import SocketAddress
from wbagent.transport.transport import KernelFaults
from wbagent.wire.incarnations import new_incarnation

_EAGER_S = 30.0
"""For this long after a change, names are looked up at every look around, and then at every few."""
_LOOKS_PER_LOOKUP = 4
_BORDER = "border "

_log = logging.getLogger("wbagent")


class Outputs(NamedTuple):
    """Where a live agent sends its answers, log entries and snapshots. None of them may block."""

    answer: Callable[[LiveResult], None]
    log: Callable[[dict[str, Any]], object] | None = None
    save: Callable[[LiveSnapshot], object] | None = None


class LiveDriver(Driver):
    """Runs one live node: carries its packets, takes up changes, and reports answers and faults."""

    def __init__(
        self,
        config: LiveConfig,
        settings: Settings,
        outputs: Outputs,
        snapshot: LiveSnapshot | None = None,
        kernel: KernelFaults | None = None,
    ) -> None:
        file, silence_us = config.file, round(settings.silence_s * 1e6)
        timing = Timing.of(Network.model_construct(edges=(), round_ms=file.round_ms, faults=file.faults))
        if isinstance(config.inputs, DistrictInputs):
            timing = timing.crowded(len(config.inputs.nodes))
        self._listener = Listener(settings, self._move_to)
        super().__init__(
            file.id,
            config.inputs.noun == "owner",
            self._listener.socket,
            timing.longest_timeout_us(file.id),
            file.faults,
            kernel,
            settings.resolver,
            None,
            settings.spelling,
        )
        self._config = self._first = config
        self._outputs = outputs
        draw = partial(secrets.randbits, 62)
        self.member = Member(config.inputs, timing, silence_us, new_incarnation(draw()), draw, 0, snapshot)
        self._peers = PeerTable(silence_us, self.noun)
        self._addresses: dict[str, Address] = {}
        self._unlisted: set[str] = set()
        self._wire = KeyedWire(self.node, self.noun, settings.identities, self._record)
        self._refused: LiveConfig | None = None
        """The file as it stands, if it can be read but not used."""
        self._history = AnswerHistory()
        self._stalls = StallWatch(self.member, self._record)
        self._changed_s = self._began_s
        self._reloads = Reloads()
        self._listens_on: Address | None = None
        self._must_settle = asyncio.Event()
        self._record("live", version=versions.LIVE_LOG, release=__version__, id=self.node, pid=os.getpid())
        self.use_keys(settings.keys)

    async def start(self) -> None:
        """Raises `InputError` if it cannot listen. A name of its own that does not resolve is waited for."""
        self._wire.use_own_keys(self._config)
        self._take_up(self._config)
        try:
            await self._listener.settle(self._config)
        except UnresolvedError as error:
            self.report("address", Message(error.message, "; still trying"))
        self._background.start(self._keep_listening())
        self._background.start(self._look_around())

    async def ended(self) -> None:
        """Returns once it is stopped, or raises what made it fail."""
        await asyncio.shield(self._over)

    async def close(self) -> None:
        """Bids its neighbours farewell, so that they need not wait out the silence."""
        self._halt(None)
        try:
            if self._listener.endpoint:
                self._send(self.member.leave(self._now_us()))
                await self._transport.drain()
        finally:
            self._listener.socket.close()
            self._record("stop")

    def revise(self, config: LiveConfig, identities: tuple[Identity, ...] | None = None) -> None:
        """Raises `InputError`, and then changes nothing."""
        if config.file.id != self.node:
            cause = f"the id cannot change from {self.node} to {config.file.id} while the agent runs"
            raise InputError(f"{config.source}: {cause}")
        if config.inputs.noun != self.noun:
            cause = "a network cannot gain or lose owners while agents run; restart them all to apply that"
            raise InputError(f"{config.source}: {cause}")
        require_same_resolution(config.source, self._config.file.resolution, config.file.resolution)
        self._listener.wanted(config)
        self._wire.use_own_keys(config, identities)
        old, self._config, self._refused = self._config, config, None
        self._reloads = self._reloads.after(None)
        self.report("file", None)
        self._record("reload", inputs=inputs_digest(config.inputs))
        self._take_up(config, old)

    def reload(self, config: LiveConfig) -> None:
        try:
            self.revise(config)
        except InputError as error:
            self.refuse(error.message, config)
        else:
            _log.info(
                "%s: reloaded %s", self.title, " and ".join(filter(None, (config.table, config.source)))
            )

    def refuse(self, cause: str, config: LiveConfig | None = None) -> None:
        self._refused = config
        self._reloads = self._reloads.after(worded(cause, self._spelling))
        kept = "table and config both stay" if self._config.table else "file stays"
        self.report("file", Message(cause, f"; the last good {kept} in force"))

    def use_keys(self, keys: tuple[bytes, ...]) -> None:
        """The first signs, and any verifies."""
        self._wire.use_keys(keys)
        self._report_keys()

    def use_identities(self, identities: tuple[Identity, ...]) -> None:
        """The first seals, and any opens. A file that was refused for lack of one gets another try."""
        had_none = not self._wire.own_keys.identities
        self._wire.use_own_keys(self._config, identities)
        self._report_keys()
        if had_none and identities and self._refused:
            self.reload(self._refused)

    def report(self, kind: str, fault: str | None, peer: str = "") -> None:
        """Warns of a fault once, for as long as it stays the same. None says that it is over."""
        if fault is None or worded(fault, self._spelling) != self._warnings.get((peer, kind)):
            self._warnings.pop((peer, kind), None)
        if fault is not None:
            self._warn_once(peer, kind, fault)

    @property
    def warnings(self) -> list[str]:
        return [text for (_, kind), text in self._warnings.items() if kind != "reason"]

    @property
    def checks(self) -> Checks:
        member, history = self.member, self._history
        return {
            "/ready": lambda: why_unready(member, history.last, self._stalls.wait(self._now_us())),
            "/connected": lambda: why_unconnected(self._states(), self.noun),
            "/joined": lambda: why_unjoined(self._states(), history.has_joined, self.noun),
        }

    def status(self) -> Status:
        now_us, history = self._now_us(), self._history
        wait = self._stalls.wait(now_us)
        unready = why_unready(self.member, history.last, wait)
        neighbours = {
            peer: Neighbour(
                state=detector.state,
                left=detector.has_left,
                address=str(self._addresses[peer]),
                **self._wire.link_keys(peer)._asdict(),
                trouble=(trouble := self._transport.trouble(peer)) and worded(trouble, self._spelling),
            )
            for peer, detector in self.member.neighbours.items()
        }
        line = self._with_counts(history.last or no_result(self.member.inputs, unready or ""))
        if wait and wait.stalled:
            line = line.model_copy(update={"waiting_for": wait.neighbours})
        return (OwnerStatus if isinstance(line, LiveOwnerResult) else Status)(
            **dict(line),
            ready=unready is None,
            waiting=wait,
            answers=history.count,
            answer_age_s=history.age_s,
            neighbours=neighbours,
            keys=loaded_keys(self._wire.fingerprints, neighbours),
            identities=loaded_identities(self._wire.own_keys.public_keys, neighbours),
            reloads=self._reloads,
        )

    def _take_up(self, config: LiveConfig, old: LiveConfig | None = None) -> None:
        file, first, now_us = config.file, self._first.file, self._now_us()
        for note in config.notes:
            if old is None or note not in old.notes:
                _log.info("%s: %s", config.table or config.source, worded(note, self._spelling))
        restart = "cannot change while the agent runs; restart it to apply that"
        is_refused = file.round_ms != first.round_ms
        self.report("round_ms", f"{config.source}: round_ms {restart}" if is_refused else None)
        self.report("crashes", NO_CRASHES if any(c.node == self.node for c in file.faults.crashes) else None)
        if self._kernel:
            is_refused = file.faults != first.faults or not file.neighbours.keys() <= first.neighbours.keys()
            fault = Message(f"{config.source}: with ", Option("netem"), f", the faults of a link {restart}")
            self.report("netem", fault if is_refused else None)
        else:
            self._transport.shim.set_faults(file.faults)
        self._report_keys()
        self._unlisted -= file.neighbours.keys()
        self._deliver_to(self._addresses | {p: parse_address(text) for p, text in file.addresses.items()})
        if old and (old.file.address, old.file.addresses) != (file.address, file.addresses):
            self._must_settle.set()
        self.member.revise(config.inputs, now_us)
        self._wake()

    def _deliver_to(self, addresses: dict[str, Address]) -> None:
        if addresses == self._addresses:
            return
        changed = [peer for peer, address in addresses.items() if self._addresses.get(peer) != address]
        self._addresses, self._changed_s = addresses, time.monotonic()
        self._peers.entries = {p: self._peers.entries.get(p) or PeerRecord(self._now_us()) for p in addresses}
        self._moved &= addresses.keys()
        self._transport.deliver_to(addresses, strictly=False)
        self._address_book.seek(changed)
        udp.prepare(self._transport.socket, self._links)
        self._wire.use_neighbours(addresses)

    @property
    def _links(self) -> int:
        """About how many can speak at once."""
        inputs = self._config.inputs
        return len(self._addresses) + (len(inputs.edges) // 8 if isinstance(inputs, DistrictInputs) else 0)

    def _move_to(self, sock: socket.socket) -> None:
        self._loop.remove_reader(self._transport.socket.fileno())
        self._transport.socket = sock
        udp.prepare(sock, self._links)
        if (endpoint := self._listener.endpoint) is None:
            return
        if not self._listens_on:  # the member's clock starts here, so neighbours get their time to turn up
            self._began_s = time.monotonic()
        self._address_book.reach(udp.families(sock))
        self._loop.add_reader(sock.fileno(), self._wake)
        if (address := Address(*sock.getsockname()[:2])) == self._listens_on:
            return  # it has tried to move, and come back
        self._listens_on = address
        why = f", since its name is {endpoint.instead_of} on this host" if endpoint.instead_of else ""
        _log.info("%s: listening on %s%s", self.title, address, why)
        self._record("listening", address=str(address), pid=os.getpid())
        self._report_keys()
        self._wake()

    def _report_keys(self) -> None:
        own, where = self._wire.own_keys, self._listens_on
        is_safe = self._wire.fingerprints or not (where and where.ip) or where.ip.is_loopback
        self.report("key", None if is_safe else own.unprotected(self._config.file.neighbours))
        self.report("own keys", own.mistake())

    def _now_us(self) -> int:
        return super()._now_us() if self._listens_on else 0

    def _wake(self) -> None:
        if self._listener.endpoint:
            super()._wake()

    def _listen(self, now_us: int) -> None:
        for datagram, source in self._transport.arrivals():
            try:
                sender, packets = self._wire.decode_all(datagram)
            except PacketError as error:
                self._refuse(error, datagram, source)
                continue
            for packet in packets:
                try:
                    self.member.receive(sender, packet, now_us)
                    if isinstance(packet, Heartbeat):
                        self._locate(sender, packet.incarnation, source)
                except PacketError as error:
                    self._refuse(error, datagram, source)

    def _complain(self, peer: str, kind: str, complaint: str) -> None:
        self._peers.entries[peer].complaints[kind] = (self._now_us(), complaint)

    def _locate(self, peer: str, incarnation: int, source: SocketAddress) -> None:
        self._peers.entries[peer].hear(incarnation, source)
        is_rival = self.member.neighbours[peer].incarnation not in (None, incarnation)
        if not self._address_book.hear(peer, source, time.monotonic(), is_rival=is_rival):
            self._moved.add(peer)

    def _act(self, now_us: int) -> None:
        member = self.member
        self._send(member.poll(now_us))
        if self._trace and member.epoch:
            self._trace.follow_epoch(member.epoch)
        if member.unsaved and self._outputs.save:
            self._outputs.save(member.snapshot())
        if member.answers:
            self._report_peers()  # so that what led to an answer is said before it
            answers, member.answers = member.answers, []
            for answer in answers:
                self._announce(answer)
        self._wake_by(member.deadline_us, now_us)

    def _send(self, packets: list[tuple[str, LivePacket]]) -> None:
        datagrams, entries = self._wire.encode_all(packets), self._peers.entries
        for peer, _ in datagrams:
            entries[peer].sent += 1
        self._transport.send(datagrams)

    def _announce(self, answer: Answer) -> None:
        result = live_result(answer)
        if self._trace:
            self._trace.answered(answer.epoch, result.outcome, result.members)
        self.report("edit", self._history.suspect_edit(result.outcome, answer.inputs))
        self._report_mistakes(answer)
        self._history.add(result := self._with_counts(result))
        self.report("reason", result.reason and f"{result.outcome}: {result.reason}")
        if self._outputs.log:
            self._record("answer", **result.model_dump())
        self._outputs.answer(result)

    def _report_mistakes(self, answer: Answer) -> None:
        """Those at an owner's borders. Each holds until an answer no longer has it."""
        if isinstance(inputs := answer.inputs, DistrictInputs):
            texts = [described(each, inputs) for each in answer.mistakes]
            kinds = {f"{_BORDER}{text}": text for text in texts}
            for kind in [*(kind for _, kind in self._warnings if kind.startswith(_BORDER)), *kinds]:
                self.report(kind, kinds.get(kind))

    def _with_counts(self, result: LiveResult) -> LiveResult:
        shim, neighbours = self._transport.shim, self.member.neighbours
        traffic = {
            peer: Traffic(
                sent=self._peers.entries[peer].sent,
                dropped=shim.dropped[peer],
                duplicated=shim.duplicated[peer],
                expected=detector.quality.expected,
                arrived=detector.quality.arrived,
            )
            for peer, detector in neighbours.items()
        }
        return result.model_copy(
            update={
                "seconds": round(self._now_us() / 1e6, 3),
                "waiting_for": [] if result.epoch else [p for p in neighbours if not neighbours[p].counts],
                "traffic": traffic,
                "ignored": dict(self._ignored),
                "buffer_drops": udp.buffer_drops(self._transport.socket),
                "warnings": self.warnings,
            }
        )

    def _states(self) -> dict[str, State]:
        """Of the neighbours that the file lists."""
        return {peer: self.member.neighbours[peer].state for peer in self._config.file.neighbours}

    def _report_peers(self) -> None:
        now_us = self._now_us()
        neighbours = {
            p: each for p, each in self.member.neighbours.items() if p in self._config.file.neighbours
        }
        for news in self._peers.news(
            neighbours, now_us, lambda p: worded(self._transport.describe(p), self._spelling)
        ):
            level = logging.INFO if news.state == "present" else logging.WARNING
            _log.log(level, "%s: %s", self.title, news.text)
            self._record("neighbour", id=news.peer, state=news.state, left=news.has_left)
            self._changed_s = time.monotonic()
        current = self._peers.warnings(neighbours, now_us)
        for peer, kind in sorted({*current, *(about for about in self._warnings if about[0])}):
            self.report(kind, current.get((peer, kind)), peer)
        self._stalls.look(now_us)
        if self.member.is_settled:
            self.report("fit", dispute(self.member))

    async def _look_around(self) -> None:
        looks = 0
        while True:
            await asyncio.sleep(LOOK_AROUND_S)
            looks += 1
            self._report_peers()
            # An address outlasts its neighbour by one look, so that a delayed farewell can still leave.
            unlisted = self._addresses.keys() - self.member.neighbours.keys()
            gone, self._unlisted = unlisted & self._unlisted, unlisted - self._unlisted
            self._deliver_to({peer: each for peer, each in self._addresses.items() if peer not in gone})
            if time.monotonic() - self._changed_s < _EAGER_S or looks % _LOOKS_PER_LOOKUP == 0:
                silent = [peer for peer, each in self.member.neighbours.items() if each.incarnation is None]
                self._seek(silent)
                if silent or ("", "address") in self._warnings:
                    self._must_settle.set()  # it may be our own name that has moved

    async def _keep_listening(self) -> None:
        while True:
            await self._must_settle.wait()
            self._must_settle.clear()
            self.report("address", await self._listener.try_to_settle(self._config))

    def _record(self, event: str, **details: object) -> None:
        if self._outputs.log:
            self._outputs.log({"event": event, "time": round(time.time(), 6), **details})

    def _cannot_send(self, peer: str, cause: str) -> None:
        """The cause is given when the neighbour is reported absent."""
