"""Starts and stops the agents of `wblaunch live`, and holds their sockets, processes, state and key.

Each agent's socket stays open here while it is down. So the agent comes back at the same address, and
nobody else can take the port and get its neighbours' packets. What the agent last saved is kept here too, as
in a `--state-dir`: the flow between two stopped agents is known to none that runs.
"""

import asyncio
import errno
import os
import secrets
import socket
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import Network
from wbagent.protocol.epochs.member import LiveSnapshot
from wbagent.transport import udp
from wblaunch.live.channel import (
    Channel,
    Ended,
    Forked,
    Ping,
    RunAgent,
    Saved,
    StopAgent,
    channel_ends,
    messages,
    send,
    send_sockets,
)
from wblaunch.live.parts import Part
from wblaunch.processes.fork_server import HOST, SPARE_FILES, default_workers
from wblaunch.processes.group import end_group, most_open_files, raise_file_limit, spawn

_FILES_PER_AGENT = 3
_RETRY_S = 0.02
_LOOKS_PER_SILENCE = 4


class _Worker:
    """A process, as the supervisor sees it. Orders wait in `outbox` until it takes them. None is the last."""

    def __init__(self) -> None:
        self.outbox: asyncio.Queue[RunAgent | StopAgent | Ping | None] = asyncio.Queue()
        self.running: set[str] = set()
        self.pid: int | None = None
        self.unheard = 0
        """In looks, and not in seconds, so that a pause of the launcher is not held against it."""

    @property
    def is_frozen(self) -> bool:
        return self.unheard >= _LOOKS_PER_SILENCE


class Supervisor:
    def __init__(self, silence_s: float, workers: int | None, notify: Callable[[object], None]) -> None:
        """`notify` gets each agent's answers, `Forked` and `Ended`, and None as a worker freezes or thaws."""
        self._silence_s, self._most_workers, self._notify = silence_s, workers, notify
        self._key = secrets.token_bytes(32)
        self._sockets: dict[str, socket.socket] = {}
        self._snapshots: dict[str, LiveSnapshot] = {}
        self._homes: dict[str, _Worker] = {}
        """The worker that runs each agent, or last ran it, while that worker lives."""
        self._listeners: set[asyncio.Task[None]] = set()
        self._fork_server: tuple[int, socket.socket] | None = None
        """Its pid and its lifeline."""
        raise_file_limit()

    @property
    def pids(self) -> dict[str, int | None]:
        """Of each agent that runs. None until its process has spoken."""
        return {name: worker.pid for name, worker in self._homes.items() if name in worker.running}

    @property
    def frozen(self) -> set[str]:
        """The agents whose process has been silent. Their neighbours cannot say so if they share it."""
        return {name for name, worker in self._homes.items() if worker.is_frozen and name in worker.running}

    def addresses(self, network: Network) -> dict[str, str]:
        names, who = network.agents, "owners" if network.has_owners else "nodes"
        if len(names) * _FILES_PER_AGENT + SPARE_FILES > most_open_files():
            cause = f"the limit of {most_open_files()} open files is too low for {len(names):,} {who}"
            raise InputError(f"{cause}; raise it with ulimit -Hn")
        for name in names:
            if name not in self._sockets:
                self._sockets[name] = udp.bind(socket.AF_INET, (HOST, 0), network.title_of(name))
        return {name: f"{HOST}:{self._sockets[name].getsockname()[1]}" for name in names}

    def run(self, parts: Mapping[str, Part]) -> None:
        """Starts these agents, or revises those that run already."""
        most = self._most_workers or default_workers(len(self._sockets))
        workers = list(dict.fromkeys(self._homes.values()))
        for name, part in parts.items():
            if name not in self._homes:
                if len(workers) < most:
                    workers.append(self._fork())
                self._homes[name] = min(workers, key=lambda worker: len(worker.running))
            self._homes[name].running.add(name)
            order = RunAgent(name, part, self._key, self._silence_s, self._snapshots.get(name))
            self._homes[name].outbox.put_nowait(order)

    def stop(self, name: str) -> None:
        """The agent says farewell. A worker ends with its last agent."""
        if worker := self._homes.get(name):
            worker.running.discard(name)
            worker.outbox.put_nowait(StopAgent(name))
            if not worker.running:
                self._dismiss(worker)

    def remove(self, name: str) -> None:
        self.stop(name)
        self._homes.pop(name, None)
        self._snapshots.pop(name, None)
        self._sockets.pop(name).close()

    async def close(self) -> None:
        self._end_fork_server()
        for listener in self._listeners:
            listener.cancel()
        await asyncio.gather(*self._listeners, return_exceptions=True)
        for sock in self._sockets.values():
            sock.close()

    def _fork(self) -> _Worker:
        ours, theirs = channel_ends()
        with closing(theirs):
            try:
                send_sockets(self._lifeline(), *theirs)
            except ConnectionError:  # the fork server was killed; its workers end with their channels
                self._end_fork_server(spare_workers=True)
                send_sockets(self._lifeline(), *theirs)
        worker = _Worker()
        listener = asyncio.create_task(self._listen(worker, ours))
        self._listeners.add(listener)
        listener.add_done_callback(self._listeners.discard)
        return worker

    def _lifeline(self) -> socket.socket:
        if self._fork_server is None:
            ours, theirs = socket.socketpair()
            with theirs, Path(os.devnull).open("wb") as nowhere:
                pid = spawn("wblaunch.live.worker", (theirs.fileno(), nowhere.fileno()))
            self._fork_server = pid, ours
        return self._fork_server[1]

    def _end_fork_server(self, spare_workers: bool = False) -> None:
        if self._fork_server:
            (pid, lifeline), self._fork_server = self._fork_server, None
            lifeline.close()
            if spare_workers:
                os.waitpid(pid, 0)
            else:
                end_group(pid)

    async def _send_orders(
        self, worker: _Worker, writer: asyncio.StreamWriter, handover: socket.socket
    ) -> None:
        handover.setblocking(False)  # a worker that is frozen must not freeze the launcher
        with suppress(ConnectionError):
            while order := await worker.outbox.get():
                if not isinstance(order, RunAgent) or await self._hand_over(order.agent, handover):
                    send(writer, order)
        writer.close()

    async def _hand_over(self, name: str, handover: socket.socket) -> bool:
        """False if the agent has been removed while its order waited."""
        while sock := self._sockets.get(name):
            try:
                send_sockets(handover, sock)
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.ETOOMANYREFS):  # too many are on their way
                    raise
                await asyncio.sleep(_RETRY_S)
            else:
                return True
        return False

    async def _listen(self, worker: _Worker, channel: Channel) -> None:
        reader, writer = await asyncio.open_connection(sock=channel.stream)
        sending = asyncio.create_task(self._send_orders(worker, writer, channel.handover))
        watching = asyncio.create_task(self._watch(worker))
        try:
            async for message in messages(reader):
                self._hear(worker, message)
            if worker.running:
                self._notify(Ended(sorted(worker.running), f"process {worker.pid} has ended"))
        finally:
            self._dismiss(worker)
            sending.cancel()
            watching.cancel()
            channel.handover.close()
            writer.close()

    async def _watch(self, worker: _Worker) -> None:
        while True:
            await asyncio.sleep(self._silence_s / _LOOKS_PER_SILENCE)
            if worker.pid and not worker.is_frozen:
                worker.outbox.put_nowait(Ping())
                worker.unheard += 1
                if worker.is_frozen:
                    self._notify(None)

    def _hear(self, worker: _Worker, message: object) -> None:
        if worker.is_frozen:
            self._notify(None)
        worker.unheard = 0
        match message:
            case Ping():
                return
            case Saved(name, snapshot):
                # A worker that was frozen can speak long after another has taken its agent.
                if name in self._sockets and self._homes.get(name, worker) is worker:
                    self._snapshots[name] = snapshot
                return
            case Forked(pid):
                worker.pid = pid
            case Ended(agents):
                worker.running.difference_update(agents)
        self._notify(message)

    def _dismiss(self, worker: _Worker) -> None:
        self._homes = {name: home for name, home in self._homes.items() if home is not worker}
        worker.outbox.put_nowait(None)
