"""Joins the file, the page's edits, the agents and their answers."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Protocol

from wbagent.errors import InputError, listed
from wbagent.model.algorithms import DEFAULT
from wbagent.model.network import Network
from wbagent.runtime.settings import check_silence
from wbagent.store.fingerprints import inputs_digest
from wblaunch.live.aggregator import Aggregator, Update
from wblaunch.live.channel import Ended
from wblaunch.live.edits import EdgeKey, Edit, Edition, differences, merged, rebased
from wblaunch.live.parts import Part, inputs_of, parts_of
from wblaunch.live.source import Source
from wblaunch.live.supervisor import Supervisor
from wblaunch.runner import unused_keys

_UPDATES_KEPT = 50


class Observer(Protocol):
    def update(self, update: Update, session: "Session") -> None: ...

    def note(self, text: str) -> None: ...

    def started(self, pids: Mapping[str, int]) -> None: ...

    def ended(self, agents: list[str], how: str) -> None: ...


class Session:
    def __init__(
        self, source: Source, observer: Observer, silence_s: float, workers: int | None = None
    ) -> None:
        """Raises `InputError` if the file is bad from the start."""
        check_silence(silence_s)
        self.source = source
        self._first = source.read()
        self._on_disk = self._first
        self.edits: dict[EdgeKey, Edit] = {}
        self.edition = self._on_disk
        """With the page's edits."""
        self.problem: str | None = None
        """Why the file, as it is now, is not in force."""
        self.aggregator = Aggregator()
        self.updates: deque[tuple[float, Update, int]] = deque(maxlen=_UPDATES_KEPT)
        """Each with the time of day, and the number of agents that the network then had."""
        self.watchers: set[Callable[[], None]] = set()
        """Called when anything above may have changed."""
        self._observer = observer
        self._events: asyncio.Queue[object] = asyncio.Queue()
        self.supervisor = Supervisor(silence_s, workers, self._events.put_nowait)
        self._parts: Mapping[str, Part] = {}
        self._unannounced: set[str] = set()
        self._notes: list[str] = []

    @property
    def network(self) -> Network:
        return self.edition.network

    async def run(self) -> None:
        """Until it is cancelled."""
        following = asyncio.create_task(self._follow())
        following.add_done_callback(self._events.put_nowait)
        try:
            self._load(self._first)
            while True:
                wait_s = self.aggregator.due_s - time.monotonic()
                with suppress(TimeoutError):
                    async with asyncio.timeout(None if wait_s == math.inf else wait_s):
                        self._handle(await self._events.get())
                while not self._events.empty():
                    self._handle(self._events.get_nowait())
                self._announce()
                self._publish(self.aggregator.poll(time.monotonic()))
                for watcher in self.watchers:
                    watcher()
        finally:
            following.cancel()
            await self.supervisor.close()

    def edit(self, key: EdgeKey, values: Mapping[str, str] | None) -> None:
        """None goes back to the file's values. Raises `InputError`, and then nothing has changed."""
        self._take(self._on_disk, merged(self.edits, self._on_disk, key, values))
        self._tell_notes()

    def switch(self, names: list[str], is_running: bool) -> None:
        """Starts or stops these agents."""
        if names := [name for name in names if is_running == (name in self.aggregator.down)]:
            words = f"{listed(names, 3)} {'started' if is_running else 'stopped'}"
            self.aggregator.switch(names, is_running, words, time.monotonic())
            if is_running:
                self._unannounced.update(names)
                self.supervisor.run({name: self._parts[name] for name in names})
            else:
                for name in names:
                    self.supervisor.stop(name)
            self._events.put_nowait(None)

    def start_all(self) -> None:
        self.switch(sorted(self.aggregator.down), True)

    async def _follow(self) -> None:
        async for found in self.source.changes():
            self._events.put_nowait(found)

    def _handle(self, event: object) -> None:
        match event:
            case dict():
                self._announce()
                self._publish(self.aggregator.receive(event, time.monotonic()))
            case Edition():
                try:
                    self._load(event)
                except InputError as error:
                    self._handle(error)
            case InputError() if self.problem != (
                problem := f"{event}; the last good version stays in force"
            ):
                self.problem = problem
                self._observer.note(problem)
            case Ended(agents, how):
                self.aggregator.switch(agents, False, f"{listed(agents, 3)} died", time.monotonic())
                self._observer.ended(agents, how)
            case None:
                self._note_frozen()
            case asyncio.Task():
                event.result()  # following the file ends only by a fault of ours

    def _note_frozen(self) -> None:
        frozen = self.supervisor.frozen
        if newly := sorted(frozen - self.aggregator.frozen):
            self._observer.note(f"no response from the process of {listed(newly)}")
        if thawed := sorted(self.aggregator.frozen - frozen - self.aggregator.down):
            self._observer.note(f"the process of {listed(thawed)} responds again")
        self.aggregator.frozen = frozen

    def _announce(self) -> None:
        """Names the processes of agents that have been started, once all are known."""
        if self._unannounced:
            pids = {name: pid for name, pid in self.supervisor.pids.items() if name in self._unannounced}
            if pids and all(pids.values()):
                self._unannounced.clear()
                self._observer.started({name: pid for name, pid in pids.items() if pid})

    def _load(self, on_disk: Edition) -> None:
        self._take(on_disk, rebased(self.edits, self._on_disk, on_disk))
        if self.problem:
            self.problem = None
            self._observer.note(f"{self.source.path} is good again")
        self._tell_notes()

    def _tell_notes(self) -> None:
        notes = [*self.edition.notes, *_not_followed(self.network, self._first.network)]
        for text in notes:
            if text not in self._notes:
                self._observer.note(text)
        self._notes = notes or self._notes

    def _take(self, on_disk: Edition, edits: dict[EdgeKey, Edit]) -> None:
        edition = self.source.edited(on_disk, edits)
        network = edition.network
        parts = parts_of(network, self.supervisor.addresses(network))
        words = list(differences(self.network, network)) if self._parts else ["start"]
        inputs = {name: inputs_of(name, part) for name, part in parts.items()}
        expected = {name: (inputs_digest(each), each) for name, each in inputs.items()}
        self.aggregator.expect(expected, words, time.monotonic())
        for name in self._parts.keys() - parts.keys():
            self.supervisor.remove(name)
        changed = {name: part for name, part in parts.items() if part != self._parts.get(name)}
        if awaited := [name for name in self.aggregator.behind() if name in changed]:
            self._observer.note(f"the change waits for the return of {listed(awaited)}")
        self._unannounced |= parts.keys() - self._parts.keys()
        self._on_disk, self.edits, self.edition, self._parts = on_disk, edits, edition, parts
        self.supervisor.run(
            {name: part for name, part in changed.items() if name not in self.aggregator.down}
        )
        self._events.put_nowait(None)

    def _publish(self, updates: list[Update]) -> None:
        for update in updates:
            if not update.is_quiet:
                self.updates.append((time.time(), update, len(self._parts)))
            self._observer.update(update, self)


def _not_followed(network: Network, first: Network) -> Iterator[str]:
    if not network.traits.runs_live:
        yield f"live agents use {DEFAULT}, not {network.algorithm}"
    yield from unused_keys(network)
    if network.faults.crashes:
        yield "the crashes under faults are not carried out here; kill an agent yourself"
    if network.round_ms != first.round_ms:
        yield "round_ms cannot change while an agent runs; start again to apply that"
