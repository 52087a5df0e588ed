"""The launcher's hold on its agents: their sockets, their processes and their key.

Each node's socket stays open here while its agent is down. So the agent comes back at the same address, and
nobody else can take the port and get its neighbours' packets.
"""

import asyncio
import os
import secrets
import signal
import socket
import subprocess
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

from wbagent.errors import InputError
from wbagent.model.nodefile import NodeFile
from wbagent.runtime import udp
from wblaunch.cluster.job import (
    MOST_PROCESSES,
    most_open_files,
    python_running,
    raise_file_limit,
    usable_cores,
)
from wblaunch.live.channel import FORK, SOCKET, Ended, Forked, Halt, Run, messages, send

HOST = "127.0.0.1"

_FILES_PER_NODE = 3
_SPARE_FILES = 40


class _Worker:
    """Orders wait in `outbox` while the channel is being opened. None is the last."""

    def __init__(self) -> None:
        self.outbox: asyncio.Queue[Run | Halt | None] = asyncio.Queue()
        self.running: set[str] = set()
        self.pid: int | None = None

    async def pass_on(self, writer: asyncio.StreamWriter) -> None:
        while order := await self.outbox.get():
            send(writer, order)
        writer.close()


class Crew:
    def __init__(self, silence_s: float, workers: int | None, hear: Callable[[object], None]) -> None:
        """`hear` gets each agent's answers, and `Forked` and `Ended`."""
        self._silence_s, self._most_workers, self._hear = silence_s, workers, hear
        self._key = secrets.token_bytes(32)
        self._sockets: dict[str, socket.socket] = {}
        self._homes: dict[str, _Worker] = {}
        """The worker that has each node's socket, while that worker lives."""
        self._listeners: set[asyncio.Task[None]] = set()
        self._nursery: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        raise_file_limit()

    @property
    def pids(self) -> dict[str, int | None]:
        """Of each agent that runs. None until its process has spoken."""
        return {name: worker.pid for name, worker in self._homes.items() if name in worker.running}

    def addresses(self, names: Collection[str]) -> dict[str, str]:
        if len(names) * _FILES_PER_NODE + _SPARE_FILES > most_open_files():
            cause = f"the limit of {most_open_files()} open files is too low for {len(names):,} nodes"
            raise InputError(f"{cause}; raise it with ulimit -Hn")
        for name in names:
            if name not in self._sockets:
                self._sockets[name] = udp.bind(socket.AF_INET, (HOST, 0), f"node {name}")
        return {name: f"{HOST}:{self._port(name)}" for name in names}

    def run(self, parts: Mapping[str, NodeFile]) -> None:
        """Starts these agents, or revises those that run already."""
        homeless = [name for name in parts if name not in self._homes]
        is_small = len(self._sockets) <= MOST_PROCESSES
        count = min(len(homeless), self._most_workers or (len(homeless) if is_small else usable_cores()))
        for first in range(count):
            self._fork(homeless[first::count])
        for name, part in parts.items():
            self._homes[name].running.add(name)
            self._homes[name].outbox.put_nowait(Run(part, self._port(name), self._key, self._silence_s))

    def halt(self, name: str) -> None:
        """The agent says farewell. A worker ends with its last agent."""
        if worker := self._homes.get(name):
            worker.running.discard(name)
            worker.outbox.put_nowait(Halt(name))
            if not worker.running:
                self._dismiss(worker)

    def remove(self, name: str) -> None:
        self.halt(name)
        self._homes.pop(name, None)
        self._sockets.pop(name).close()

    async def close(self) -> None:
        self._end_nursery()
        for listener in self._listeners:
            listener.cancel()
        await asyncio.gather(*self._listeners, return_exceptions=True)
        for sock in self._sockets.values():
            sock.close()

    def _port(self, name: str) -> int:
        return int(self._sockets[name].getsockname()[1])

    def _fork(self, names: list[str]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            orders = [*((SOCKET, self._sockets[name]) for name in names), (FORK, theirs)]
            try:
                self._order(orders)
            except ConnectionError:  # somebody has killed the nursery; its workers end with their channels
                self._end_nursery(spare_workers=True)
                self._order(orders)
        worker = _Worker()
        self._homes |= dict.fromkeys(names, worker)
        listener = asyncio.create_task(self._listen(worker, ours))
        self._listeners.add(listener)
        listener.add_done_callback(self._listeners.discard)

    def _order(self, orders: list[tuple[bytes, socket.socket]]) -> None:
        if self._nursery is None:
            ours, theirs = socket.socketpair()
            command, environment = python_running("wblaunch.live.nursery")
            with theirs:
                process = subprocess.Popen(
                    command,
                    env=environment,
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    start_new_session=True,
                )
            self._nursery = process, ours
        for order, sock in orders:
            socket.send_fds(self._nursery[1], [order], [sock.fileno()])

    def _end_nursery(self, spare_workers: bool = False) -> None:
        if self._nursery:
            (process, lifeline), self._nursery = self._nursery, None
            if not spare_workers:
                with suppress(OSError):  # the nursery is not reaped yet, so the group cannot be anyone else's
                    os.killpg(process.pid, signal.SIGKILL)
            lifeline.close()
            process.wait()

    async def _listen(self, worker: _Worker, channel: socket.socket) -> None:
        reader, writer = await asyncio.open_connection(sock=channel)
        passing = asyncio.create_task(worker.pass_on(writer))
        try:
            async for message in messages(reader):
                if isinstance(message, Forked):
                    worker.pid = message.pid
                elif isinstance(message, Ended):
                    worker.running.difference_update(message.nodes)
                self._hear(message)
            if worker.running:
                self._hear(Ended(sorted(worker.running), f"process {worker.pid} has ended"))
        finally:
            self._dismiss(worker)
            passing.cancel()
            writer.close()

    def _dismiss(self, worker: _Worker) -> None:
        self._homes = {name: home for name, home in self._homes.items() if home is not worker}
        worker.outbox.put_nowait(None)
