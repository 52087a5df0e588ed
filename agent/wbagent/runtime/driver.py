"""What the one-shot agent and the live one share: a clock, one timer, an end, and warnings said once."""

import asyncio
import logging
import socket
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from wbagent.errors import PacketError, Spelling, worded
from wbagent.monitoring.trace import Trace
from wbagent.transport import udp
from wbagent.transport.address_book import AddressBook
from wbagent.transport.resolver import Resolver, SocketAddress
from wbagent.transport.tasks import Background
from wbagent.transport.transport import KernelFaults, Transport
from wbnetem import Faults
from wbnetem.tc import require_route

LOOK_AROUND_S = 0.5
FIRST_NOTICE_S = 2.0
"""When a one-shot agent first says whom it is waiting for."""

_LEAST_PATIENCE_S = 1.0
_HANDSHAKE_TRIPS = 4

_log = logging.getLogger("wbagent")


class Driver(ABC):
    """Whatever wakes it, it reads all that has arrived, and then lets its state machine act once."""

    def __init__(
        self,
        node: str,
        is_owner: bool,
        sock: socket.socket,
        round_trip_us: int,
        faults: Faults,
        kernel: KernelFaults | None,
        resolver: Resolver,
        start_s: float | None,
        spelling: Spelling,
    ) -> None:
        """`round_trip_us` is the longest that the faults allow for. `start_s` is the shim's."""
        self.node = node
        self.noun = "owner" if is_owner else "node"
        """What messages call this agent and its neighbours."""
        self.title = f"{self.noun} {node}"
        self._loop = asyncio.get_running_loop()
        self._began_s = time.monotonic()
        self._kernel = kernel
        self._spelling = spelling
        self._over: asyncio.Future[str | None] = self._loop.create_future()
        self._warnings: dict[tuple[str, str], str] = {}
        """By the neighbour that each is about, if any, and its kind."""
        self._ignored: Counter[str] = Counter()
        self._trace = Trace.if_enabled(node, self.noun)
        self._moved: set[str] = set()
        """Neighbours that have called from somewhere new."""
        self._timer: asyncio.TimerHandle | None = None
        self._timer_us = 0
        self._background = Background(self.fail)
        patience_s = max(_LEAST_PATIENCE_S, _HANDSHAKE_TRIPS * round_trip_us / 1e6)
        self._address_book = AddressBook(
            udp.families(sock), resolver, self._background, patience_s, self._check_route
        )
        self._transport = Transport(
            sock, node, self._address_book, faults, kernel, start_s, self._cannot_send
        )

    def stop(self, reason: str | None) -> None:
        if not self._over.done():
            self._over.set_result(reason)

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

    def fail(self, error: BaseException) -> None:
        if self._over.done():
            _log.error("%s: a task failed after the end", self.title, exc_info=error)
        else:
            self._over.set_exception(error)

    @abstractmethod
    def _listen(self, now_us: int) -> None: ...

    @abstractmethod
    def _act(self, now_us: int) -> None: ...

    @abstractmethod
    def _record(self, event: str, **details: object) -> None:
        """Adds an entry to the log."""

    @abstractmethod
    def _cannot_send(self, peer: str, cause: str) -> None: ...

    @abstractmethod
    def _complain(self, peer: str, kind: str, complaint: str) -> None:
        """A packet in that neighbour's name was refused."""

    def _now_us(self) -> int:
        return int((time.monotonic() - self._began_s) * 1e6)

    def _refuse(self, error: PacketError, datagram: bytes, source: SocketAddress) -> None:
        self._ignored[error.kind] += 1
        if self._trace:
            self._trace.refused(error, source, len(datagram))
        if error.sender is not None and error.complaint:
            self._complain(error.sender, error.kind, error.complaint)

    def _seek(self, silent: list[str]) -> None:
        """Looks again for these neighbours, and for those that have moved."""
        self._address_book.seek(silent)
        while self._moved:
            self._address_book.refresh(self._moved.pop())

    def _wake(self) -> None:
        if self._over.done():
            return
        try:
            now_us = self._now_us()
            self._listen(now_us)
            self._act(now_us)
        except Exception as error:  # the loop would only log it, and go on with a core that cannot be trusted
            self.fail(error)

    def _wake_by(self, deadline_us: int, now_us: int) -> None:
        """The timer only ever moves earlier: a wasted wake costs less than re-arming after every packet."""
        if self._timer:
            if self._timer_us <= deadline_us:
                return
            self._timer.cancel()
        wait_ms = -((now_us - deadline_us) // 1000)  # uvloop counts in milliseconds, and would spin on less
        self._timer, self._timer_us = self._loop.call_later(wait_ms / 1000, self._ring), deadline_us

    def _ring(self) -> None:
        self._timer = None
        self._wake()

    def _halt(self, reason: str | None) -> None:
        self._loop.remove_reader(self._transport.socket.fileno())
        self.stop(reason)
        self._background.close()
        if self._timer:
            self._timer.cancel()

    def cannot_log(self, error: OSError) -> None:
        self._say_once("", "log", f"{error.filename}: the log lacks entries: {error.strerror}")

    def _warn_once(self, peer: str, kind: str, message: str) -> None:
        message = worded(message, self._spelling)
        if self._say_once(peer, kind, message):
            self._record("warning", message=message)

    def _say_once(self, peer: str, kind: str, message: str) -> bool:
        """Whether it is the first of its kind. If so, it goes to stderr and is kept for the result."""
        if (peer, kind) in self._warnings:
            return False
        self._warnings[peer, kind] = message
        _log.warning("%s: %s", self.title, message)
        return True

    def _check_route(self, peer: str) -> None:
        if self._kernel and self._kernel.priorities.get(peer) and not self._over.done():
            try:
                require_route(self._kernel.interface, self._address_book.where[peer][0])
            except Exception as error:
                self.fail(error)
