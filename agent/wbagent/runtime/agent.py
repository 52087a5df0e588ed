"""Drives one node's core, or one owner's district, from an asyncio loop, with one socket and one timer.

Whatever wakes the agent, it reads all that has arrived, lets the core act once, saves its state if it
must, and only then sends.
"""

import asyncio
import logging
import os
import secrets
import socket
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from wbagent.errors import CodeError, Message, PacketError, Spelling, as_flag, listed, worded
from wbagent.keys.own_keys import OwnKeys
from wbagent.model.address import Address
from wbagent.model.district import DistrictView
from wbagent.model.view import LocalView
from wbagent.protocol.district import cores_of, start
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.packet import Hello
from wbagent.protocol.relay import Relay
from wbagent.routing.tables import Routing
from wbagent.runtime.driver import FIRST_NOTICE_S, LOOK_AROUND_S, Driver
from wbagent.runtime.watchdog import CodeInterrupted
from wbagent.store.agent_result import Datagrams, agent_result
from wbagent.store.journal import Journal, LogEntry
from wbagent.store.result import AgentResult, lateness
from wbagent.store.state import StateFile
from wbagent.transport import udp
from wbagent.transport.resolver import Resolver, system_resolver
from wbagent.transport.transport import KernelFaults
from wbagent.wire.incarnations import new_incarnation
from wbagent.wire.wiring import wired
from wbnetem import Faults

_SAMPLE_SPACING = 1.04
"""Each sample of the flows comes this much later than the last, so a long run does not make a long log."""
_TIMEOUTS_PER_LOOK = 16

_log = logging.getLogger("wbagent")


@dataclass(frozen=True)
class Assignment:
    """All that an agent is given."""

    view: LocalView | DistrictView
    network: str
    """The fingerprint of the whole problem."""
    timing: Timing
    faults: Faults
    addresses: Mapping[str, Address]
    """Of those that it sends to."""
    key: bytes | None = field(repr=False)
    spare_keys: tuple[bytes, ...] = field(default=(), repr=False)
    incarnations: Mapping[str, Incarnation] | None = None
    """Of this node and its neighbours, if they all start together. They then need no handshake."""
    own_keys: OwnKeys | None = None
    routing: Routing | None = None


class Agent(Driver):
    def __init__(
        self,
        assignment: Assignment,
        sock: socket.socket,
        write_log: Callable[[LogEntry], None],
        *,
        state: StateFile | None = None,
        kernel: KernelFaults | None = None,
        resolver: Resolver = system_resolver,
        start_s: float | None = None,
        spelling: Spelling = as_flag,
    ) -> None:
        """Faults are timed from `start_s`, a reading of `time.monotonic` that all agents were given."""
        view = assignment.view
        is_owner = isinstance(view, DistrictView)
        trip_us = assignment.timing.longest_timeout_us(view.id)
        super().__init__(
            view.id, is_owner, sock, trip_us, assignment.faults, kernel, resolver, start_s, spelling
        )
        self._network = assignment.network
        self._state = state
        incarnations = assignment.incarnations
        incarnation = incarnations[view.id] if incarnations else new_incarnation(secrets.randbits(64))
        make = partial(start, view, assignment.timing, incarnation)
        self.core = state.resume(make) if state else make()
        self._cores = cores_of(self.core)
        if incarnations:
            self.core.assume_met({peer: incarnations[peer].number for peer in view.neighbours})
        # No neighbour can be found silent in fewer timeouts than this, so only names need closer watching.
        timeouts_us = [assignment.timing.between(view.id, peer).first_timeout_us for peer in view.neighbours]
        self._look_around_s = max(LOOK_AROUND_S, _TIMEOUTS_PER_LOOK * min(timeouts_us, default=0) / 1e6)
        self._transport.deliver_to(assignment.addresses)
        own_keys = assignment.own_keys or OwnKeys(view.id)
        routing, self._receivers = assignment.routing, list(assignment.addresses)
        keys = () if assignment.key is None else (assignment.key, *assignment.spare_keys)
        self._front, self._wire = wired(
            self.core, routing, assignment.timing, incarnation, keys, own_keys.links()
        )
        self._relay = self._front if isinstance(self._front, Relay) else None
        lanes = (
            sum(map(len, view.borders.values())) if isinstance(view, DistrictView) else len(self.core.links)
        )
        udp.prepare(sock, lanes + len(routing.routes if routing else ()))
        self._journal = Journal(
            write_log, self.core, assignment.network, time.time(), self.cannot_log, self._wire.bundles_sent
        )
        address = Address(*sock.getsockname()[:2])
        self._journal.add("listening", time.time(), address=str(address), pid=os.getpid())
        _log.info("%s: listening on %s, running %s", self.title, address, view.algorithm)
        if described := own_keys.describe(routing.contacts(view.id) if routing else view.neighbours):
            _log.info("%s: %s", self.title, described)
        if mistake := own_keys.mistake():
            self._warn_once("", "own keys", mistake)
        self._lag_us = self._next_sample_us = assignment.timing.lag_us
        self._has_verdict = False
        self._bytes_sent = 0
        self._is_rule_interrupted = False

    async def run(self, timeout_s: float | None = None, *, spent_s: float = 0.0) -> AgentResult:
        """Runs until the agent is finished, stopped, cancelled or out of time, of which `spent_s` is gone."""
        self._loop.add_reader(self._transport.socket.fileno(), self._wake)
        self._background.start(self._look_around())
        why_stopped: str | None = "cancelled"
        try:
            began_s = time.monotonic() - spent_s
            self._wake()
            left_s = max(0, began_s + timeout_s - time.monotonic()) if timeout_s else None
            await asyncio.wait([self._over], timeout=left_s)
            why_stopped = self._over.result() if self._over.done() else f"timed out after {timeout_s:g} s"
        except Exception as error:
            why_stopped = f"failed: {error if isinstance(error, CodeError) else repr(error)}"
            raise
        finally:
            self._halt(why_stopped)
            result = self.result_so_far(why_stopped or "")
            self._journal.end(result, time.time())
        if why_stopped is None:
            await self._transport.drain()
        warnings = list(self._warnings.values())  # the log may have failed in its last entry
        return result if warnings == result.warnings else result.model_copy(update={"warnings": warnings})

    def result_so_far(self, why_stopped: str = "still running") -> AgentResult:
        shim = self._transport.shim
        datagrams = Datagrams(self._wire.bundles_sent, shim.dropped, shim.duplicated)
        result = agent_result(self._front, self._network, why_stopped, datagrams)
        complaints = [text for (peer, _), text in self._warnings.items() if peer in result.waiting_for]
        for peer in dict.fromkeys(map(self._first_hop, result.waiting_for)):
            if trouble := self._transport.trouble(peer):
                complaint = Message(
                    f"{self.noun} {peer} is at {self._address_book.address(peer)}, which ", trouble
                )
                complaints.append(worded(complaint, self._spelling))
        complaints += self._clues() if result.waiting_for else []
        return result.model_copy(
            update={
                "warnings": list(self._warnings.values()),
                "reason": result.reason and listed([result.reason, *complaints], separator="; "),
                "seconds": round(time.monotonic() - self._began_s, 3),
                "bytes_sent": self._bytes_sent,
                "ignored": dict(self._ignored),
                "buffer_drops": udp.buffer_drops(self._transport.socket),
            }
        )

    def _listen(self, now_us: int) -> None:
        decode, hear, receive = self._wire.decode_all, self._address_book.hear, self._front.receive
        now_s, has_names = self._began_s + now_us / 1e6, self._address_book.has_names
        for datagram, source in self._transport.arrivals():
            try:
                sender, packets = decode(datagram)
            except PacketError as error:
                self._refuse(error, datagram, source)
                continue
            if has_names and not hear(sender, source, now_s) and Hello in map(type, packets):
                self._moved.add(sender)
            for packet in packets:
                try:
                    receive(sender, packet, now_us)
                except PacketError as error:
                    self._refuse(error, datagram, source)

    def _complain(self, peer: str, kind: str, complaint: str) -> None:
        self._warn_once(peer, kind, f"{self.noun} {peer} {complaint}")

    def _act(self, now_us: int) -> None:
        core, front = self.core, self._front
        try:
            packets = [] if self._is_rule_interrupted else front.poll(now_us)
        except CodeInterrupted as interruption:  # the run is due to end, and now can
            self._is_rule_interrupted = True
            self._warn_once("", "rule", interruption.describe(core.view.algorithm))
            return
        if self._trace:
            self._trace.follow(self._cores[0])
        if self._state and core.unsaved:
            self._state.save(core.snapshot())
        send = self._transport.shim.send
        for peer, datagram in self._wire.encode_all(packets):
            send(peer, datagram)
            self._bytes_sent += len(datagram)
        deadline_us = front.deadline_us
        if self._journal.is_behind:
            if now_us >= self._next_sample_us:
                self._next_sample_us = int(now_us * _SAMPLE_SPACING) + self._lag_us
                self._journal.sample(time.time())
            elif deadline_us is None or self._next_sample_us < deadline_us:
                deadline_us = self._next_sample_us
        if core.verdict is not None and not self._has_verdict:
            self._has_verdict = True
            _log.info("%s: the verdict is %s", self.title, self._journal.verdict(time.time()))
        if front.finished:
            self.stop(None)
        elif deadline_us is not None:
            self._wake_by(deadline_us, now_us)

    async def _look_around(self) -> None:
        """Names the neighbours that are silent, ever less often."""
        next_notice_s = FIRST_NOTICE_S
        while True:
            silent, relay = self.core.waiting_for(), self._relay
            self._seek(list(dict.fromkeys(map(self._first_hop, silent))))
            for peer in self._receivers if relay else ():  # nothing comes back to show that one has moved
                self._address_book.refresh(peer)
            elapsed_s = time.monotonic() - self._began_s
            if silent and elapsed_s >= next_notice_s:
                next_notice_s = 2 * elapsed_s
                names = listed([self._describe(peer) for peer in silent])
                _log.info("%s: waiting for %s", self.title, "; ".join([names, *self._clues()]))
                self._journal.add("waiting", time.time(), neighbours=silent)
            elif relay and elapsed_s >= next_notice_s and (served := relay.staying_for()):
                next_notice_s = 2 * elapsed_s
                _log.info("%s: staying to relay for %s", self.title, listed(served))
            if advice := lateness(self._cores):
                self._warn_once("", "late", advice)
            await asyncio.sleep(LOOK_AROUND_S if self._address_book.has_names else self._look_around_s)

    def _first_hop(self, neighbour: str) -> str:
        return self._relay.first_hop(neighbour) if self._relay else neighbour

    def _clues(self) -> list[str]:
        """Over one-way links, the cause of a neighbour's silence may lie with any agent on the way."""
        if not self._relay:
            return []
        clues = [f"nothing has come from {listed(unheard)}"] if (unheard := self._relay.unheard()) else []
        if self._ignored["foreign"]:
            clues.append(
                "packets come from an agent that has no route to here, so its file may have other links"
            )
        return clues

    def _describe(self, neighbour: str) -> str:
        where = worded(self._transport.describe(hop := self._first_hop(neighbour)), self._spelling)
        return where if hop == neighbour else f"{neighbour} by way of {where}"

    def _cannot_send(self, peer: str, cause: str) -> None:
        message = f"cannot send to {self.noun} {peer} at {self._address_book.address(peer)}: {cause}"
        if not self._over.done():  # a delayed packet can outlast the last entry of the log
            self._warn_once("", message, message)

    def _record(self, event: str, **details: object) -> None:
        self._journal.add(event, time.time(), **details)
