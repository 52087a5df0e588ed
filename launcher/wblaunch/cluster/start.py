"""What the fork server does for `wblaunch run`: it starts the workers of a job, and carries out its crashes.

It binds each socket to a port that the OS picks and hands it over still open, so two runs cannot collide.
"""

import os
import pickle
import secrets
import signal
import socket
import sys
import tempfile
import time
from functools import partial

from wbagent.model.address import Address
from wbagent.model.district import DistrictView, agent_views
from wbagent.model.view import LocalView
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
from wblaunch.cluster.events import emit_death
from wblaunch.cluster.job import GRACE_S, Job
from wblaunch.cluster.worker import work
from wblaunch.processes.fork_server import HOST, ForkServer
from wblaunch.processes.garbage import built_to_last, collect_seldom
from wblaunch.runs.folder import STATE
from wbnetem import Crash


class _Cluster:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._server = ForkServer()
        self._fingerprint = fingerprint(job.network)
        districts = job.network.districts
        crowd = max(sum(len(districts[name]) for name in group) for group in job.groups)
        self._timing = Timing.of(job.network).crowded(crowd)
        self._views = agent_views(job.network, job.network.agents)
        self._routings = job.network.routing_tables(job.network.agents)
        self._incarnations: dict[str, Incarnation] | None = {
            name: new_incarnation(secrets.randbits(64)) for name in job.network.agents
        }
        """Agents that start together are introduced, as they are told each other's ports."""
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
        crashes = self._job.network.faults.crashes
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
        self._incarnations = None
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
        with built_to_last():
            assignments = {name: self._assignment(self._views[name], ports) for name in sockets}
        return eventloop.run(work(assignments, sockets, self._job, start_s))

    def _assignment(self, view: LocalView | DistrictView, ports: dict[str, int]) -> Assignment:
        job, routing = self._job, self._routings.get(view.id)
        receivers = routing.receivers if routing else view.neighbours
        addresses = {peer: Address(HOST, ports[peer]) for peer in receivers}
        incarnations = self._incarnations and {
            each: self._incarnations[each] for each in (view.id, *view.neighbours)
        }
        faults = job.network.faults
        return Assignment(
            view,
            self._fingerprint,
            self._timing,
            faults,
            addresses,
            job.key,
            incarnations=incarnations,
            routing=routing,
        )


def _signal_name(number: int) -> str:
    return next((each.name for each in signal.Signals if each == number), f"signal {number}")


def serve(job: Job | None = None) -> None:
    """A new Python gets its job on the lifeline."""
    job = job or pickle.load(sys.stdin.buffer)
    collect_seldom()
    with built_to_last():  # once, and not in each worker
        cluster = _Cluster(job)
        for model in (Flow, Traffic, AgentResult):
            model.model_rebuild()
    cluster.run()
