"""Applies the fault model to real datagrams on their way to the socket."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterable

from wbnetem.channel import Channel, open_channel
from wbnetem.faults import Faults

Send = Callable[[str, bytes], None]
"""Sends a datagram to the neighbour with this id."""


class Shim:
    """Stands before `send`, and drops, delays and duplicates what one node sends through it.

    Partitions and outages are timed from `start_s`, a reading of `time.monotonic` that all nodes were given.
    Without one, partitions are timed from now, and outages by the time of day, which other hosts know too.
    """

    def __init__(
        self, faults: Faults, sender: str, receivers: Iterable[str], send: Send, start_s: float | None
    ) -> None:
        self._faults = faults
        self._sender = sender
        self._channels: dict[str, Channel] = {}
        self._send = send
        self._start_s = time.monotonic() if start_s is None else start_s
        self._offset_ms = 1000 * time.time() if start_s is None else 0.0
        self._held = 0
        self._drained = asyncio.Event()
        self.dropped: Counter[str] = Counter()
        self.duplicated: Counter[str] = Counter()
        self.send: Send = send
        """What to call in place of `send`. With no faults it is `send` itself."""
        self.set_receivers(receivers)

    def set_receivers(self, receivers: Iterable[str]) -> None:
        """One that stays keeps its place in its seeded draws. It may change `send`."""
        self._receivers = list(receivers)
        for counts in (self.dropped, self.duplicated):
            for gone in counts.keys() - self._receivers:
                del counts[gone]
        self._channels = {
            receiver: channel
            for receiver in self._receivers
            if (channel := self._channels.get(receiver) or self._open(receiver))
        }
        self.send = self._impair if self._channels else self._send

    def set_faults(self, faults: Faults) -> None:
        """Other faults start their seeded draws afresh. It may change `send`."""
        if faults != self._faults:
            self._faults, self._channels = faults, {}
            self.set_receivers(self._receivers)

    async def drain(self) -> None:
        """Waits for the delayed datagrams to leave: on a real wire they would outlive their sender."""
        if self._held:
            self._drained.clear()
            await self._drained.wait()

    def _open(self, receiver: str) -> Channel | None:
        return open_channel(self._faults, self._sender, receiver, self._offset_ms)

    def _impair(self, receiver: str, datagram: bytes) -> None:
        channel = self._channels.get(receiver)
        delays_ms = channel.delays_ms((time.monotonic() - self._start_s) * 1000) if channel else (0.0,)
        if len(delays_ms) != 1:
            (self.duplicated if delays_ms else self.dropped)[receiver] += 1
        for delay_ms in delays_ms:
            if delay_ms:
                self._held += 1
                asyncio.get_running_loop().call_later(delay_ms / 1000, self._release, receiver, datagram)
            else:
                self._send(receiver, datagram)

    def _release(self, receiver: str, datagram: bytes) -> None:
        try:
            self._send(receiver, datagram)
        finally:
            self._held -= 1
            if not self._held:
                self._drained.set()
