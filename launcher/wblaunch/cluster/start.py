"""The fork server of `wblaunch run`. It forks a job's workers, and carries out the job's scheduled crashes.

It binds each socket to a port that the OS picks and hands it over still open, so two runs cannot collide.
"""

import os
import pickle
import secrets
import select
import signal
import socket
import sys
import tempfile
import time
from typing import NoReturn

from wbagent.model.address import Address
from wbagent.model.view import LocalView, local_views
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.runtime import eventloop
from wbagent.runtime.agent import Assignment
from wbagent.store import disk
from wbagent.store.fingerprints import fingerprint
from wbagent.store.result import EXIT_STATUS, AgentResult, Flow, Traffic
from wbagent.store.state import state_path
from wbagent.transport import udp
from wbagent.wire.incarnations import new_incarnation
from wblaunch.cluster.job import GRACE_S, Job, emit_death
from wblaunch.cluster.worker import work
from wblaunch.processes.fork_server import HOST, LIFELINE, fork_worker, lead_group
from wblaunch.processes.garbage import built_to_last, collect_seldom
from wblaunch.runs.folder import STATE
from wbnetem import Crash


class ForkServer:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._fingerprint = fingerprint(job.network)
        self._timing = Timing.of(job.network).crowded(max(map(len, job.groups)))
        self._views = local_views(job.network, job.network.by_id)
        self._incarnations: dict[str, Incarnation] | None = {
            name: new_incarnation(secrets.randbits(64)) for name in job.network.by_id
        }
        """Agents that start together are introduced, as they are told each other's ports."""
        self._workers: dict[int, list[str]] = {}
        self._kept: dict[str, socket.socket] = {}
        """The sockets of nodes that will be killed, held so that nobody else takes their ports."""
        self._down: set[str] = set()
        # Workers block on this pipe until it is closed. By then every port is in the table.
        self._barrier, self._release = os.pipe()
        self._port_table = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._start_s = 0.0

    def start(self) -> None:
        crashing = {crash.node for crash in self._job.network.faults.crashes}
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
        self._incarnations = None

    def supervise(self) -> None:
        """Reaps workers and carries out the scheduled crashes, until all have ended or must be killed."""
        bell, ringer = socket.socketpair()
        ringer.setblocking(False)
        signal.set_wakeup_fd(ringer.fileno(), warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        crashes = self._job.network.faults.crashes
        plan = [(crash.at_ms, self._kill, crash) for crash in crashes]
        plan += [(crash.at_ms + crash.for_ms, self._revive, crash) for crash in crashes]
        plan.sort(key=lambda step: step[0])
        give_up_s = None
        while self._reap() or (self._down and give_up_s is None):
            due_s = give_up_s or (self._start_s + plan[0][0] / 1000 if plan else None)
            wait_s = None if due_s is None else max(0.0, due_s - time.monotonic())
            ready = select.select([bell.fileno()] + ([] if give_up_s else [LIFELINE]), [], [], wait_s)[0]
            if LIFELINE in ready:
                give_up_s = time.monotonic() + GRACE_S
            elif ready:
                bell.recv(4096)
            elif give_up_s:
                return
            else:
                _, action, crash = plan.pop(0)
                action(crash)

    def _kill(self, crash: Crash) -> None:
        pid = next((pid for pid, group in self._workers.items() if group == [crash.node]), None)
        if pid is None:  # it has finished
            return
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        del self._workers[pid]
        self._down.add(crash.node)
        if crash.lose_state:
            state_path(self._job.folder / STATE, crash.node).unlink(missing_ok=True)

    def _revive(self, crash: Crash) -> None:
        if crash.node in self._down:
            self._down.remove(crash.node)
            sock = self._kept[crash.node]
            udp.discard_waiting(sock)
            self._fork({crash.node: sock})

    def _reap(self) -> bool:
        """Returns whether any worker is left."""
        while self._workers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            group, status = self._workers.pop(ended[0]), os.waitstatus_to_exitcode(ended[1])
            if status not in EXIT_STATUS.values():
                how = f"killed by {_signal_name(-status)}" if status < 0 else f"exit status {status}"
                emit_death(
                    group[0], how + (f", with {len(group) - 1} more in its process" if group[1:] else "")
                )
        return bool(self._workers)

    def _fork(self, sockets: dict[str, socket.socket]) -> None:
        first = next(iter(sockets))
        pid = fork_worker(lambda: self._work(sockets), lambda error: emit_death(first, error))
        self._workers[pid] = list(sockets)

    def _work(self, sockets: dict[str, socket.socket]) -> int:
        signal.set_wakeup_fd(-1)
        if not self._start_s:
            os.close(self._release)
        os.read(self._barrier, 1)
        table = self._port_table.fileno()
        ports, start_s = pickle.loads(os.pread(table, os.fstat(table).st_size, 0))
        with built_to_last():
            assignments = {name: self._assignment(self._views[name], ports) for name in sockets}
        return eventloop.run(work(assignments, sockets, self._job, start_s))

    def _assignment(self, view: LocalView, ports: dict[str, int]) -> Assignment:
        job = self._job
        addresses = {peer: Address(HOST, ports[peer]) for peer in view.neighbours}
        incarnations = self._incarnations and {
            each: self._incarnations[each] for each in (view.id, *addresses)
        }
        faults = job.network.faults
        return Assignment(
            view, self._fingerprint, self._timing, faults, addresses, job.key, incarnations=incarnations
        )


def _signal_name(number: int) -> str:
    return next((each.name for each in signal.Signals if each == number), f"signal {number}")


def serve(job: Job) -> NoReturn:
    def run_job() -> None:
        collect_seldom()
        with built_to_last():  # once, and not in each worker
            server = ForkServer(job)
            for model in (Flow, Traffic, AgentResult):
                model.model_rebuild()
        server.start()
        server.supervise()

    lead_group(run_job)


if __name__ == "__main__":
    serve(pickle.load(sys.stdin.buffer))
