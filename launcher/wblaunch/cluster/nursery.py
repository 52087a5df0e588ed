"""Forks the workers, so that they share the cost of starting, and leads their process group.

It binds each socket to a port that the OS picks and hands it over still open, so two runs cannot collide.
"""

import logging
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
from wbagent.model.view import LocalView, fingerprint, local_views
from wbagent.protocol.links.timing import Timing
from wbagent.runtime import eventloop, udp
from wbagent.runtime.agent import Assignment
from wbagent.store import disk
from wbagent.store.result import EXIT_STATUS, AgentResult, Flow, Traffic
from wbagent.store.state import state_path
from wblaunch.cluster.garbage import built_to_last, collect_seldom
from wblaunch.cluster.job import ERRORS, GRACE_S, LIFELINE, Job, raise_file_limit, tell_death
from wblaunch.cluster.worker import work
from wblaunch.runs.folder import STATE
from wbnetem import Crash

_HOST = "127.0.0.1"


class Nursery:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._fingerprint = fingerprint(job.network)
        self._timing = Timing.of(job.network).crowded(max(map(len, job.groups)))
        self._lives: dict[str, int] | None = {name: secrets.randbits(64) for name in job.network.by_id}
        """Agents that start together are introduced, as they are told each other's ports."""
        self._workers: dict[int, list[str]] = {}
        self._kept: dict[str, socket.socket] = {}
        """The sockets of nodes that will be killed, held so that nobody else takes their ports."""
        self._down: set[str] = set()
        # Workers wait at the gate until all ports are known, then read them from the roster.
        self._gate, self._latch = os.pipe()
        self._roster = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._start_s = 0.0

    def start(self) -> None:
        doomed = {crash.node for crash in self._job.network.faults.crashes}
        ports = {}
        for group in self._job.groups:
            sockets = {name: udp.bind(socket.AF_INET, (_HOST, 0), f"node {name}") for name in group}
            self._fork(sockets)
            for name, sock in sockets.items():
                ports[name] = sock.getsockname()[1]
                if name in doomed:
                    self._kept[name] = sock
                else:
                    sock.close()
        self._start_s = time.monotonic()
        with disk.naming(tempfile.gettempdir()):
            disk.write_all(self._roster.fileno(), pickle.dumps((ports, self._start_s)))
        os.close(self._latch)
        self._lives = None

    def supervise(self) -> None:
        """Reaps workers and carries out the scheduled crashes, until all have ended."""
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
                os.killpg(0, signal.SIGKILL)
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
                tell_death(
                    group[0], how + (f", with {len(group) - 1} more in its process" if group[1:] else "")
                )
        return bool(self._workers)

    def _fork(self, sockets: dict[str, socket.socket]) -> None:
        if pid := os.fork():
            self._workers[pid] = list(sockets)
        else:
            self._be_worker(sockets)

    def _be_worker(self, sockets: dict[str, socket.socket]) -> NoReturn:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            if not self._start_s:
                os.close(self._latch)
            os.read(self._gate, 1)
            roster = self._roster.fileno()
            ports, start_s = pickle.loads(os.pread(roster, os.fstat(roster).st_size, 0))
            with built_to_last():
                views = local_views(self._job.network, sockets).values()
                assignments = {view.id: self._assignment(view, ports) for view in views}
            status = eventloop.run(work(assignments, sockets, self._job.folder, start_s))
        except Exception as error:
            tell_death(next(iter(sockets)), error)
        finally:
            os._exit(status)

    def _assignment(self, view: LocalView, ports: dict[str, int]) -> Assignment:
        job = self._job
        addresses = {peer: Address(_HOST, ports[peer]) for peer in view.neighbours}
        lives = self._lives and {each: self._lives[each] for each in (view.id, *addresses)}
        faults = job.network.faults
        return Assignment(view, self._fingerprint, self._timing, faults, addresses, job.key, lives=lives)


def _signal_name(number: int) -> str:
    return next((each.name for each in signal.Signals if each == number), f"signal {number}")


def serve(job: Job) -> NoReturn:
    try:
        logging.disable()  # all that matters is in the agents' logs
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())  # the caller's thread may block those that we wait for
        raise_file_limit()
        collect_seldom()
        with built_to_last():
            nursery = Nursery(job)
            for model in (AgentResult, Flow, Traffic):  # once, and not in each worker
                model.model_rebuild()
        nursery.start()
        nursery.supervise()
    except Exception as error:
        os.write(ERRORS, f"{error}\n".encode(errors="replace"))
        os.killpg(0, signal.SIGKILL)
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve(pickle.load(sys.stdin.buffer))
