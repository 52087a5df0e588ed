"""Drives a user's program at one node from an asyncio loop. A round lasts at least `round_ms`."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

import msgspec

from wbagent.errors import PacketError, listed
from wbagent.experiment.node import Inbox, ProgramNode, Report, unpacked
from wbagent.experiment.synchroniser import Synchroniser
from wbagent.experiment.view import Plan, ProgramView
from wbagent.protocol.messages.program import Letter, Pulse
from wbagent.runtime.driver import FIRST_NOTICE_S, LOOK_AROUND_S, Driver
from wbagent.runtime.host import Host
from wbagent.runtime.settings import Settings
from wbagent.runtime.watchdog import CodeInterrupted
from wbagent.transport import udp
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import LETTERS
from wbnetem import Faults

_FIRST_REPEAT_US = 30_000
_MOST_DOUBLINGS = 5
_PULSES_PER_SILENCE = 10
_LAST_REPEATS = 3
"""Nothing follows the last pulse, so nothing else makes up for its loss."""
_LETTERS_PER_LINK = 16
"""Room in the socket's buffer."""

_log = logging.getLogger("wbagent")


class ProgramAgent(Driver):
    def __init__(
        self,
        view: ProgramView,
        plan: Plan,
        host: Host,
        settings: Settings,
        on_round: Callable[[int, Report], None],
    ) -> None:
        # The node draws the faults itself, and pulses are spared them.
        super().__init__(
            view.id, False, host.socket, 0, Faults(), None, settings.resolver, None, settings.spelling
        )
        self._view, self._plan, self._on_round = view, plan, on_round
        self.program = ProgramNode(view, plan.program, self._post)
        silence_us = round(plan.silence_s * 1e6)
        self._longest_repeat_us = silence_us // _PULSES_PER_SILENCE
        self._clock = Synchroniser(view.senders, plan.empty_rounds, silence_us)
        self._pulse = Pulse(0, str(plan.program), plan.rounds, plan.network)
        self._inboxes: defaultdict[int, Inbox] = defaultdict(list)
        self._strangers = set(view.receivers) - set(view.senders)
        """Those whose packets are not to be heard."""
        key, spares = next(iter(host.keys), None), host.keys[1:]
        peers = {*view.senders, *view.receivers}
        self._wire = Wire(view.id, peers, key, LETTERS, spares, host.own_keys.links())
        self._round_us = round(1000 * view.round_ms)
        self._next_round_us = self._next_pulse_us = self._repeats = 0
        self._is_interrupted = False
        self._transport.deliver_to(host.addresses)
        udp.prepare(host.socket, _LETTERS_PER_LINK * len(peers))
        if mistake := host.own_keys.mistake():
            self._warn_once("", "own keys", mistake)

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    async def run(self, timeout_s: float | None = None) -> str | None:
        """Returns why it has stopped, if that was before its last round. Raises `CodeError`."""
        self._loop.add_reader(self._transport.socket.fileno(), self._wake)
        self._background.start(self._look_around())
        try:
            self._wake()
            await asyncio.wait([self._over], timeout=timeout_s or None)
            reason = self._over.result() if self._over.done() else f"timed out after {timeout_s:g} s"
        finally:
            self._halt("cancelled")
        if drops := udp.buffer_drops(self._transport.socket):
            self._warn_once("", "buffer", f"{drops:,} datagrams were lost in a full socket buffer")
        if self._clock.finished == self._plan.rounds:
            return None
        behind = self._clock.behind()
        return reason and reason + (f"; still waiting for {listed(behind)}" if behind else "")

    def _listen(self, now_us: int) -> None:
        for datagram, source in self._transport.arrivals():
            try:
                sender, packet = self._wire.decode(datagram)
                self._receive(sender, packet, now_us)
                if self._address_book.has_names and sender in self._view.receivers:
                    self._address_book.hear(sender, source, time.monotonic())
            except PacketError as error:
                self._refuse(error, datagram, source)

    def _receive(self, sender: str, packet: Letter | Pulse, now_us: int) -> None:
        if sender in self._strangers:
            raise PacketError("mismatched", sender, "sends over a link that this file lacks")
        if isinstance(packet, Letter):
            try:
                content = unpacked(packet.content)
            except (msgspec.MsgspecError, RecursionError, TypeError, ValueError):
                raise PacketError("malformed") from None
            self._inboxes[max(packet.due, self.program.round + 1, 1)].append((sender, content))
        elif packet[1:] == self._pulse[1:]:
            if self._clock.hear(sender, packet.finished, now_us):
                cause = f"had finished round {packet.finished:,} before it was first heard"
                self._complain(sender, "late", f"{cause}, so what it sent until then may be lost")
        else:
            where = "" if packet.network == self._plan.network else " on another network, or other values"
            what = f"runs {packet.program} for {packet.rounds:,} rounds{where}"
            raise PacketError("mismatched", sender, f"{what}; start all agents with the same options")

    def _act(self, now_us: int) -> None:
        if self._is_interrupted:
            return
        clock, last = self._clock, self._plan.rounds
        if clock.finished < last and now_us >= self._next_round_us and self._may_go_on(now_us):
            self._run_round(now_us)
        if now_us >= self._next_pulse_us:
            self._send(self._view.receivers, self._pulse._replace(finished=clock.finished))
            if clock.finished == last and self._repeats == _LAST_REPEATS:
                self.stop(None)
            self._next_pulse_us = now_us + min(_FIRST_REPEAT_US << self._repeats, self._longest_repeat_us)
            self._repeats = min(self._repeats + 1, _MOST_DOUBLINGS)
        is_ready = clock.finished < last and (now_us < self._next_round_us or not clock.behind())
        self._wake_by(
            min(self._next_pulse_us, self._next_round_us) if is_ready else self._next_pulse_us, now_us
        )

    def _run_round(self, now_us: int) -> None:
        if (number := self._clock.finished + 1) >= 0:
            self._next_round_us = now_us + self._round_us
            try:
                self._on_round(number, self.program.run_round(self._inboxes.pop(number, [])))
            except CodeInterrupted as interruption:  # the run is due to end, and now can
                self._is_interrupted = True
                self._warn_once(
                    "", "program", f"in round {number}, {interruption.describe(self._plan.program)}"
                )
                return
        self._clock.finished, self._next_pulse_us, self._repeats = number, now_us, 0

    def _may_go_on(self, now_us: int) -> bool:
        behind = self._clock.behind()
        if not all(self._clock.has_gone(sender, now_us) for sender in behind):
            return False
        for sender in behind:
            self._complain(
                sender, "silent", f"fell silent, so round {self._clock.finished + 1} began without it"
            )
        return True

    def _post(self, sender: str, receivers: Sequence[str], due: int, data: bytes) -> None:
        if due <= self._plan.rounds:
            self._send(receivers, Letter(due, data))

    def _send(self, receivers: Sequence[str], packet: Letter | Pulse) -> None:
        self._transport.send((peer, self._wire.encode(peer, packet)) for peer in receivers)

    async def _look_around(self) -> None:
        """Names those that hold it up, ever less often."""
        next_notice_s, finished = FIRST_NOTICE_S, None
        while True:
            for peer in self._view.receivers:  # nothing need come back to show that one has moved
                self._address_book.refresh(peer)
            elapsed_s, behind = time.monotonic() - self._began_s, self._clock.behind()
            behind = behind if finished == self._clock.finished else []
            self._seek([peer for peer in behind if peer in self._view.receivers])
            if behind and elapsed_s >= next_notice_s:
                next_notice_s = 2 * elapsed_s
                _log.info("%s: waiting for %s", self.title, listed(behind))
            finished = self._clock.finished
            await asyncio.sleep(LOOK_AROUND_S)

    def _complain(self, peer: str, kind: str, complaint: str) -> None:
        self._warn_once(peer, kind, f"node {peer} {complaint}")

    def _cannot_send(self, peer: str, cause: str) -> None:
        self._complain(peer, "send", f"at {self._address_book.address(peer)} cannot be sent to: {cause}")

    def _record(self, event: str, **details: object) -> None:
        """It keeps no log."""
