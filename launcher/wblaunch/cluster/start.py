"""What the fork server does for a job: it starts the workers, and carries out the crashes.

It binds each socket to a port that the OS picks and hands it over still open, so two runs cannot collide.
"""

import os
import pickle
import signal
import socket
import sys
import tempfile
import time
from functools import partial

from wbagent.runtime import eventloop
from wbagent.store import disk
from wbagent.store.result import EXIT_STATUS
from wbagent.store.state import state_path
from wbagent.transport import udp
from wblaunch.cluster.events import emit_death
from wblaunch.cluster.job import GRACE_S, Job
from wblaunch.cluster.program_worker import ProgramWorkers
from wblaunch.cluster.worker import BalancingWorkers
from wblaunch.processes.fork_server import HOST, ForkServer
from wblaunch.processes.garbage import built_to_last, collect_seldom
from wblaunch.runs.folder import STATE
from wbnetem import Crash


class _Cluster:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._server = ForkServer()
        self._workers = ProgramWorkers(job, job.plan) if job.plan else BalancingWorkers(job)
        self._pids: dict[str, int] = {}
        """By the first node of each worker."""
        self._kept: dict[str, socket.socket] = {}
        """The sockets of nodes that will be killed, held so that nobody else takes their ports."""
        self._down: set[str] = set()
        # Workers block on this pipe until it is closed. By then every port is in the table.
        self._barrier, self._release = os.pipe()
        self._port_table = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._start_s = 0.0

    def run(self) -> None:
        crashes = () if self._job.plan else self._job.network.faults.crashes  # a program's node pauses itself
        crashing = {crash.node for crash in crashes}
        ports = {}
        for group in self._job.groups:
            sockets = {name: udp.bind(socket.AF_INET, (HOST, 0), f"node {name}") for name in group}
            self._fork(sockets)
            for name, sock in sockets.items():
                ports[name] = sock.getsockname()[1]
                if name in crashing:
                    self._kept[name] = sock
                else:
                    sock.close()
        self._start_s = time.monotonic()
        with disk.naming(tempfile.gettempdir()):
            disk.write_all(self._port_table.fileno(), pickle.dumps((ports, self._start_s)))
        os.close(self._release)
        for crash in crashes:
            self._server.at(self._start_s + crash.at_ms / 1000, partial(self._kill, crash))
        self._server.serve(lambda: bool(self._down), grace_s=GRACE_S)

    def _kill(self, crash: Crash) -> None:
        if self._server.kill(self._pids[crash.node]):  # or else it has finished
            self._down.add(crash.node)
            if crash.lose_state:
                state_path(self._job.folder / STATE, crash.node).unlink(missing_ok=True)
            back_s = self._start_s + (crash.at_ms + crash.for_ms) / 1000
            self._server.at(back_s, partial(self._revive, crash.node))

    def _revive(self, node: str) -> None:
        self._down.remove(node)
        udp.discard_waiting(self._kept[node])
        self._fork({node: self._kept[node]})

    def _fork(self, sockets: dict[str, socket.socket]) -> None:
        first, *others = sockets

        def on_exit(status: int) -> None:
            if status not in EXIT_STATUS.values():
                how = f"killed by {_signal_name(-status)}" if status < 0 else f"exit status {status}"
                emit_death(first, how + (f", with {len(others)} more in its process" if others else ""))

        self._pids[first] = self._server.fork(
            partial(self._work, sockets), partial(emit_death, first), on_exit
        )

    def _work(self, sockets: dict[str, socket.socket]) -> int:
        if not self._start_s:
            os.close(self._release)
        os.read(self._barrier, 1)
        table = self._port_table.fileno()
        ports, start_s = pickle.loads(os.pread(table, os.fstat(table).st_size, 0))
        return eventloop.run(self._workers.work(sockets, ports, start_s, is_restart=bool(self._start_s)))


def _signal_name(number: int) -> str:
    return next((each.name for each in signal.Signals if each == number), f"signal {number}")


def serve(job: Job | None = None) -> None:
    """A new Python gets its job on the lifeline."""
    job = job or pickle.load(sys.stdin.buffer)
    collect_seldom()
    with built_to_last():  # once, and not in each worker
        cluster = _Cluster(job)
    cluster.run()
