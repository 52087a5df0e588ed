"""Joins the file, the page's edits, the agents and their answers."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Protocol

from wbagent.errors import InputError, listed
from wbagent.model.network import Edge, Network
from wbagent.model.nodefile import NodeFile, inputs_digest, node_files
from wbagent.runtime.settings import check_silence
from wblaunch.formats import Loaded
from wblaunch.live.board import Board, Report
from wblaunch.live.channel import Ended, Forked
from wblaunch.live.crew import Crew
from wblaunch.live.edits import EdgeKey, differences, edited, keyed, overlaid, terms
from wblaunch.live.source import Source
from wbnetem.fields import shown

_REPORTS_KEPT = 50


class Audience(Protocol):
    def report(self, report: Report, session: "Session") -> None: ...

    def note(self, text: str) -> None: ...

    def started(self, pids: Mapping[str, int]) -> None: ...

    def ended(self, nodes: list[str], how: str) -> None: ...


class Session:
    def __init__(
        self, source: Source, audience: Audience, silence_s: float, workers: int | None = None
    ) -> None:
        """Raises `InputError` if the file is bad from the start."""
        check_silence(silence_s)
        self.source = source
        self._first = source.read()
        self.network = self._filed = self._first.network
        """With the page's edits."""
        self.edits: dict[EdgeKey, Edge] = {}
        self.problem: str | None = None
        """Why the file, as it is now, is not in force."""
        self.board = Board()
        self.reports: deque[tuple[float, Report, int]] = deque(maxlen=_REPORTS_KEPT)
        """Each with the time of day, and the number of nodes that the network then had."""
        self.watchers: set[Callable[[], None]] = set()
        """Called when anything above may have changed."""
        self._audience = audience
        self._news: asyncio.Queue[object] = asyncio.Queue()
        self.crew = Crew(silence_s, workers, self._news.put_nowait)
        self._parts: dict[str, NodeFile] = {}
        self._unannounced: set[str] = set()
        self._notes: list[str] = []

    async def run(self) -> None:
        """Until it is cancelled."""
        following = asyncio.create_task(self._follow())
        following.add_done_callback(self._news.put_nowait)
        try:
            self._load(self._first)
            while True:
                wait_s = self.board.due_s - time.monotonic()
                with suppress(TimeoutError):
                    async with asyncio.timeout(None if wait_s == math.inf else wait_s):
                        self._hear(await self._news.get())
                while not self._news.empty():
                    self._hear(self._news.get_nowait())
                self._publish(self.board.poll(time.monotonic()))
                for watcher in self.watchers:
                    watcher()
        finally:
            following.cancel()
            await self.crew.close()

    def edit(self, key: EdgeKey, values: Mapping[str, str] | None) -> None:
        """None goes back to the file's values. Raises `InputError`, and then nothing has changed."""
        filed = keyed(self._filed.edges)
        if key not in filed:
            raise InputError(f"there is no edge {key}")
        edits = {other: edge for other, edge in self.edits.items() if other != key}
        new = filed[key] if values is None else edited(self.edits.get(key, filed[key]), values)
        if terms(new) != terms(filed[key]):
            edits[key] = new
        self._take(self._filed, edits)

    def switch(self, names: list[str], is_running: bool) -> None:
        """Starts or stops these nodes' agents."""
        if unknown := [name for name in names if name not in self._parts]:
            raise InputError(f"there is no node {shown(unknown[0])}")
        if names := [name for name in names if is_running == (name in self.board.down)]:
            words = f"{listed(names, 3)} {'started' if is_running else 'stopped'}"
            self.board.switch(names, is_running, words, time.monotonic())
            if is_running:
                self._unannounced.update(names)
                self.crew.run({name: self._parts[name] for name in names})
            else:
                for name in names:
                    self.crew.halt(name)
            self._news.put_nowait(None)

    def start_all(self) -> None:
        self.switch(sorted(self.board.down), True)

    async def _follow(self) -> None:
        async for found in self.source.changes():
            self._news.put_nowait(found)

    def _hear(self, news: object) -> None:
        match news:
            case dict():
                self._publish(self.board.hear(news, time.monotonic()))
            case Loaded():
                try:
                    self._load(news)
                except InputError as error:
                    self._hear(error)
            case InputError() if self.problem != (problem := f"{news}; the last good version stays in force"):
                self.problem = problem
                self._audience.note(problem)
            case Ended(nodes, how):
                self.board.switch(nodes, False, f"{listed(nodes, 3)} died", time.monotonic())
                self._audience.ended(nodes, how)
            case Forked():
                pids = {name: pid for name, pid in self.crew.pids.items() if name in self._unannounced}
                if pids and all(pids.values()):
                    self._unannounced.clear()
                    self._audience.started({name: pid for name, pid in pids.items() if pid})
            case asyncio.Task():
                news.result()  # following the file ends only by a fault of ours

    def _load(self, loaded: Loaded) -> None:
        """Where the file has changed an edge that the page had edited, the file wins."""
        were, are = keyed(self._filed.edges), keyed(loaded.network.edges)
        self._take(
            loaded.network, {key: edge for key, edge in self.edits.items() if are.get(key) == were[key]}
        )
        if self.problem:
            self.problem = None
            self._audience.note(f"{self.source.path} is good again")
        notes = [*loaded.notes, *_not_followed(loaded.network, self._first.network)]
        for text in notes:
            if text not in self._notes:
                self._audience.note(text)
        self._notes = notes or self._notes

    def _take(self, filed: Network, edits: dict[EdgeKey, Edge]) -> None:
        network = overlaid(filed, edits)
        addresses = self.crew.addresses(network.by_id)
        nodes = tuple(
            node.model_copy(update={"address": addresses[name]}) for name, node in network.by_id.items()
        )
        faults = network.faults.model_copy(update={"crashes": ()})
        parts = node_files(
            network.model_copy(update={"nodes": nodes, "faults": faults, "algorithm": "gradient"})
        )
        words = list(differences(self.network, network)) if self._parts else ["start"]
        briefs = {name: (inputs_digest(part.brief), part.brief) for name, part in parts.items()}
        self.board.expect(briefs, words, time.monotonic())
        for name in self._parts.keys() - parts.keys():
            self.crew.remove(name)
        changed = {name: part for name, part in parts.items() if part != self._parts.get(name)}
        if stopped := [name for name in changed if name in self.board.down]:
            self._audience.note(f"the change waits for the return of {listed(stopped)}")
        self._unannounced |= parts.keys() - self._parts.keys()
        self._filed, self.edits, self.network, self._parts = filed, edits, network, parts
        self.crew.run({name: part for name, part in changed.items() if name not in stopped})
        self._news.put_nowait(None)

    def _publish(self, reports: list[Report]) -> None:
        for report in reports:
            if not report.is_quiet:
                self.reports.append((time.time(), report, len(self._parts)))
            self._audience.report(report, self)


def _not_followed(network: Network, first: Network) -> Iterator[str]:
    if network.algorithm != "gradient":
        yield f"live agents use gradient, not {network.algorithm}"
    if network.faults.crashes:
        yield "the crashes under faults are not carried out here; kill an agent yourself"
    if network.round_ms != first.round_ms:
        yield "round_ms cannot change while an agent runs; start again to apply that"
