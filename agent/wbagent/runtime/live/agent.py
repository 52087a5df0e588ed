"""Drives one `Member` from an asyncio loop. Nothing here waits for a disk, a reader or a name server."""

import asyncio
import logging
import os
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from wbagent.errors import InputError, Message, Option, PacketError, listed, worded
from wbagent.model.address import Address, parse_address
from wbagent.model.liveconfig import LiveConfig
from wbagent.model.network import Network
from wbagent.model.nodefile import inputs_digest
from wbagent.model.view import Trait
from wbagent.protocol.epochs.member import Member, Recollection
from wbagent.protocol.epochs.messages import LivePacket
from wbagent.protocol.links.timing import Timing
from wbagent.runtime import udp
from wbagent.runtime.driver import LOOK_AROUND_S, Driver
from wbagent.runtime.keys import key_fingerprint
from wbagent.runtime.listening import UnresolvedError
from wbagent.runtime.live.berth import Berth
from wbagent.runtime.live.roll import Entry, Roll, state_of
from wbagent.runtime.live.status import LoadedKey, Neighbour, Reloads, Status
from wbagent.runtime.post import Kernel
from wbagent.runtime.settings import NO_CRASHES, NO_KEY, Settings
from wbagent.runtime.wire import LIVE, Wire
from wbagent.store.answer import LiveResult, live_result, no_result
from wbagent.store.result import Traffic

_EAGER_S = 30.0
"""For this long after a change, names are looked up at every look around, and then at every few."""
_LOOKS_PER_LOOKUP = 4

_log = logging.getLogger("wbagent")


class Outputs(NamedTuple):
    """None of them may block."""

    answer: Callable[[LiveResult], None]
    log: Callable[[dict[str, Any]], object] | None = None
    save: Callable[[Recollection], object] | None = None


class LiveDriver(Driver):
    def __init__(
        self,
        config: LiveConfig,
        settings: Settings,
        outputs: Outputs,
        recollection: Recollection | None = None,
        kernel: Kernel | None = None,
    ) -> None:
        file, silence_us = config.file, round(settings.silence_s * 1e6)
        timing = Timing.of(Network.model_construct(edges=(), round_ms=file.round_ms, faults=file.faults))
        self._berth = Berth(settings, self._move_to)
        super().__init__(
            file.id,
            self._berth.socket,
            timing,
            file.faults,
            kernel,
            settings.resolver,
            None,
            settings.spelling,
        )
        self._config = self._first = config
        self._outputs = outputs
        self.member = Member(config.brief, timing, silence_us, lambda: secrets.randbits(62), 0, recollection)
        self._roll = Roll(silence_us)
        self._addresses: dict[str, Address] = {}
        self._unlisted: set[str] = set()
        self._keys: tuple[bytes, ...] = ()
        self._fingerprints: list[str] = []
        self._wire = Wire(self.node, (), None, LIVE)
        self._last: LiveResult | None = None
        self._answers = 0
        self._answered_s = self._changed_s = self._began_s
        self._reloads = Reloads()
        self._listens_on: Address | None = None
        self._must_settle = asyncio.Event()
        self._record("live", version=1, id=self.node, pid=os.getpid())
        self.use_keys((settings.key, *settings.spare_keys) if settings.key else ())

    async def start(self) -> None:
        """Raises `InputError` if it cannot listen. A name of its own that does not resolve is waited for."""
        self._take_up(self._config)
        try:
            await self._berth.settle(self._config)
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
            if self._berth.spot:
                self._send(self.member.leave(self._now_us()))
                await self._post.drain()
        finally:
            self._berth.socket.close()
            self._record("stop")

    def soon(self, act: Callable[..., None], *arguments: object) -> None:
        """How another thread calls the driver."""

        def guarded() -> None:
            try:
                if not self._over.done():
                    act(*arguments)
            except Exception as error:
                self.fail(error)

        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(guarded)

    def revise(self, config: LiveConfig) -> None:
        """Raises `InputError`, and then changes nothing."""
        if config.file.id != self.node:
            cause = f"the id cannot change from {self.node} to {config.file.id} while the agent runs"
            raise InputError(f"{config.source}: {cause}")
        self._berth.wanted(config)
        old, self._config = self._config, config
        self._reloads = self._reloads.after(None)
        self.report("file", None)
        self._record("reload", inputs=inputs_digest(config.brief))
        self._take_up(config, old)

    def reload(self, config: LiveConfig) -> None:
        try:
            self.revise(config)
        except InputError as error:
            self.refuse(error.message)
        else:
            _log.info("node %s: reloaded %s", self.node, config.source)

    def refuse(self, cause: str) -> None:
        self._reloads = self._reloads.after(worded(cause, self._spelling))
        self.report("file", Message(cause, "; the last good file stays in force"))

    def use_keys(self, keys: tuple[bytes, ...]) -> None:
        """The first signs, and any verifies."""
        keys = tuple(dict.fromkeys(keys))
        if keys != self._keys:
            self._keys, self._fingerprints = keys, [key_fingerprint(key) for key in keys]
            self._rewire()
            others = f", and also accepting {listed(self._fingerprints[1:])}" if keys[1:] else ""
            _log.info("node %s: signing with key %s%s", self.node, self._fingerprints[0], others)
            self._record("keys", fingerprints=self._fingerprints)

    def report(self, kind: str, fault: str | None, peer: str = "") -> None:
        """Warns of a fault once, for as long as it stays the same. None says that it is over."""
        if fault is None or worded(fault, self._spelling) != self._warnings.get((peer, kind)):
            self._warnings.pop((peer, kind), None)
        if fault is not None:
            self._warn_once(peer, kind, fault)

    @property
    def unready(self) -> str | None:
        """Why there is no current answer."""
        if self._last is None or not self.member.is_settled:
            return self._dispute() or ("no answer yet" if self._last is None else "working on a change")
        return self._dispute() or (self._last.reason if self._last.outcome == "undecided" else None)

    def status(self) -> Status:
        now_us, unready, entries = self._now_us(), self.unready, self._roll.entries
        neighbours = {
            peer: Neighbour(
                state=state_of(presence, now_us),
                address=str(self._addresses[peer]),
                key=entries[peer].key,
                trouble=(trouble := self._post.trouble(peer)) and worded(trouble, self._spelling),
            )
            for peer, presence in self.member.neighbours.items()
        }
        keys = [
            LoadedKey(
                fingerprint=key,
                signs=not place,
                heard_from=[
                    p for p, each in neighbours.items() if each.key == key and each.state != "absent"
                ],
            )
            for place, key in enumerate(self._fingerprints)
        ]
        return Status(
            **dict(self._with_counts(self._last or no_result(self.member.brief, unready or ""))),
            ready=unready is None,
            answers=self._answers,
            answer_age_s=round(time.monotonic() - self._answered_s, 3) if self._last else None,
            neighbours=neighbours,
            keys=keys,
            reloads=self._reloads,
        )

    def _take_up(self, config: LiveConfig, old: LiveConfig | None = None) -> None:
        file, first, now_us = config.file, self._first.file, self._now_us()
        for note in config.notes:
            if old is None or note not in old.notes:
                _log.info("%s: %s", config.source, note)
        restart = "cannot change while the agent runs; restart it to apply that"
        is_refused = file.round_ms != first.round_ms
        self.report("round_ms", f"{config.source}: round_ms {restart}" if is_refused else None)
        self.report("crashes", NO_CRASHES if any(c.node == self.node for c in file.faults.crashes) else None)
        if self._kernel:
            is_refused = file.faults != first.faults or not file.neighbours.keys() <= first.neighbours.keys()
            fault = Message(f"{config.source}: with ", Option("netem"), f", the faults of a link {restart}")
            self.report("netem", fault if is_refused else None)
        else:
            self._post.shim.set_faults(file.faults)
        self._unlisted -= file.neighbours.keys()
        self._deliver_to(self._addresses | {p: parse_address(text) for p, text in file.neighbours.items()})
        if old and (old.file.address, old.file.neighbours) != (file.address, file.neighbours):
            self._must_settle.set()
        self.member.revise(config.brief, now_us)
        self._wake()

    def _deliver_to(self, addresses: dict[str, Address]) -> None:
        if addresses == self._addresses:
            return
        changed = [peer for peer, address in addresses.items() if self._addresses.get(peer) != address]
        self._addresses, self._changed_s = addresses, time.monotonic()
        self._roll.entries = {p: self._roll.entries.get(p) or Entry(self._now_us()) for p in addresses}
        self._moved &= addresses.keys()
        self._post.deliver_to(addresses, strictly=False)
        self._directory.seek(changed)
        udp.prepare(self._post.socket, len(addresses))
        self._rewire()

    def _rewire(self) -> None:
        key = self._keys[0] if self._keys else None
        self._wire = Wire(self.node, self._addresses, key, LIVE, self._keys[1:])

    def _move_to(self, sock: socket.socket) -> None:
        self._loop.remove_reader(self._post.socket.fileno())
        self._post.socket = sock
        udp.prepare(sock, len(self._addresses))
        if (spot := self._berth.spot) is None:
            return
        if not self._listens_on:  # the member's clock starts here, so neighbours get their time to turn up
            self._began_s = time.monotonic()
        self._directory.reach(udp.families(sock))
        self._loop.add_reader(sock.fileno(), self._wake)
        if (address := Address(*sock.getsockname()[:2])) == self._listens_on:
            return  # it has tried to move, and come back
        self._listens_on = address
        why = f", since its name is {spot.instead_of} on this host" if spot.instead_of else ""
        _log.info("node %s: listening on %s%s", self.node, address, why)
        self._record("listening", address=str(address), pid=os.getpid())
        self.report("key", None if self._keys or udp.is_loopback(sock) else NO_KEY)
        self._wake()

    def _now_us(self) -> int:
        return super()._now_us() if self._listens_on else 0

    def _wake(self) -> None:
        if self._berth.spot:
            super()._wake()

    def _listen(self, now_us: int) -> None:
        now_s = self._began_s + now_us / 1e6
        for datagram, source in self._post.arrivals():
            try:
                sender, packet, key = self._wire.decode_with_key(datagram)
                if self._keys:
                    self._roll.entries[sender].key = self._fingerprints[key]
                if not self._directory.hear(sender, source, now_s):
                    self._moved.add(sender)
                self.member.receive(sender, packet, now_us)
            except PacketError as error:
                self._ignored[error.kind] += 1
                if error.sender is not None and error.complaint:
                    self._roll.entries[error.sender].complaints[error.kind] = (now_us, error.complaint)

    def _act(self, now_us: int) -> None:
        member = self.member
        self._send(member.poll(now_us))
        if member.unsaved and self._outputs.save:
            self._outputs.save(member.remember())
        if member.answers:
            self._take_roll()  # so that what led to an answer is said before it
            answers, member.answers = member.answers, []
            for answer in answers:
                self._announce(self._with_counts(live_result(answer)))
        self._wake_by(member.deadline_us, now_us)

    def _send(self, packets: list[tuple[str, LivePacket]]) -> None:
        encode, entries = self._wire.encode, self._roll.entries
        for peer, _ in packets:
            entries[peer].sent += 1
        self._post.send([(peer, encode(peer, packet)) for peer, packet in packets])

    def _announce(self, result: LiveResult) -> None:
        self._last, self._answered_s = result, time.monotonic()
        self._answers += 1
        self.report("reason", result.reason and f"{result.outcome}: {result.reason}")
        if self._outputs.log:
            self._record("answer", **result.model_dump())
        self._outputs.answer(result)

    def _with_counts(self, result: LiveResult) -> LiveResult:
        shim, neighbours = self._post.shim, self.member.neighbours
        traffic = {
            peer: Traffic(
                sent=self._roll.entries[peer].sent,
                dropped=shim.dropped[peer],
                duplicated=shim.duplicated[peer],
                expected=presence.expected,
                arrived=presence.arrived,
            )
            for peer, presence in neighbours.items()
        }
        return result.model_copy(
            update={
                "seconds": round(self._now_us() / 1e6, 3),
                "waiting_for": [] if result.epoch else [p for p in neighbours if not neighbours[p].counts],
                "traffic": traffic,
                "ignored": dict(self._ignored),
                "buffer_drops": udp.buffer_drops(self._post.socket),
                "warnings": [text for (_, kind), text in self._warnings.items() if kind != "reason"],
            }
        )

    def _dispute(self) -> str | None:
        member = self.member
        if not (member.decided and member.decided[1].traits & Trait.DISPUTED and member.epoch):
            return None
        others = [f"node {peer} has {fit}" for peer, fit in sorted(member.epoch.disputes.items())]
        ours = f"node {self.node} has {member.brief.goal.fit}"
        theirs = listed(others) or "a node beyond its neighbours has another"
        return f"the members disagree on fit, so there is no answer: {ours}, and {theirs}"

    def _take_roll(self) -> None:
        now_us = self._now_us()
        neighbours = {
            p: each for p, each in self.member.neighbours.items() if p in self._config.file.neighbours
        }
        for news in self._roll.news(
            neighbours, now_us, lambda p: worded(self._post.describe(p), self._spelling)
        ):
            level = logging.INFO if news.state == "present" else logging.WARNING
            _log.log(level, "node %s: %s", self.node, news.text)
            self._record("neighbour", id=news.peer, state=news.state)
            self._changed_s = time.monotonic()
        current = self._roll.warnings(neighbours, now_us)
        for peer, kind in sorted({*current, *(about for about in self._warnings if about[0])}):
            self.report(kind, current.get((peer, kind)), peer)
        if self.member.is_settled:
            self.report("fit", self._dispute())

    async def _look_around(self) -> None:
        looks = 0
        while True:
            await asyncio.sleep(LOOK_AROUND_S)
            looks += 1
            self._take_roll()
            # An address outlasts its neighbour by one look, so that a delayed farewell can still leave.
            unlisted = self._addresses.keys() - self.member.neighbours.keys()
            gone, self._unlisted = unlisted & self._unlisted, unlisted - self._unlisted
            self._deliver_to({peer: each for peer, each in self._addresses.items() if peer not in gone})
            if time.monotonic() - self._changed_s < _EAGER_S or looks % _LOOKS_PER_LOOKUP == 0:
                silent = [peer for peer, each in self.member.neighbours.items() if each.life is None]
                self._directory.seek(silent)
                while self._moved:
                    self._directory.refresh(self._moved.pop())
                if silent or ("", "address") in self._warnings:
                    self._must_settle.set()  # it may be our own name that has moved

    async def _keep_listening(self) -> None:
        while True:
            await self._must_settle.wait()
            self._must_settle.clear()
            config, fault = self._config, None
            try:
                await self._berth.settle(config)
            except InputError as error:
                is_there = self._berth.spot and self._berth.address == self._berth.wanted(config)[0]
                if not (is_there and isinstance(error, UnresolvedError)):  # a name server may come and go
                    stays = f", and listening on {self._berth.address} meanwhile" if self._berth.spot else ""
                    fault = Message(error.message, f"; still trying{stays}")
            self.report("address", fault)

    def _record(self, event: str, **details: object) -> None:
        if self._outputs.log:
            self._outputs.log({"event": event, "time": round(time.time(), 6), **details})

    def _cannot_send(self, peer: str, cause: str) -> None:
        """The cause is given when the neighbour is reported absent."""
