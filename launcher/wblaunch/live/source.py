"""The user's file, read again whenever it changes."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.liveconfig import LiveNetwork, require_same_resolution
from wbagent.model.network import Network
from wbagent.model.text import already_read, read_unpacked
from wbagent.runtime.live.watching import LOOK_S, WatchedFile, WatchedFiles
from wblaunch.formats import Loaded, ReadOptions, read_network
from wblaunch.formats.resolution import ChosenResolution
from wblaunch.runner import require_whole


class Source:
    """A network in any format, with its tables of nodes and of readings if it has them."""

    def __init__(self, path: Path, options: ReadOptions, amend: Callable[[Network], Network]) -> None:
        self.path = path
        self._options, self._amend = options, amend
        self._first: Loaded | None = None
        paths = [path, *(Path(table) for table in (options.nodes, options.counts) if table)]
        self._files = [WatchedFile(each, read_unpacked) for each in paths]

    def read(self) -> Loaded:
        """Reads the content that last counted, since a file may be half written again by now."""
        with already_read({file.path: file.take() for file in self._files}):
            loaded = read_network(self.path, self._options, LiveNetwork)
            network, notes = self._as_at_first(loaded, self._first) if self._first else loaded
        require_whole(network, str(self.path))
        loaded = Loaded(self._amend(network), notes)
        for file in self._files:
            file.approve()
        self._first = self._first or loaded
        return loaded

    def _as_at_first(self, loaded: Loaded, first: Loaded) -> Loaded:
        """A table keeps the resolution that it was given, whichever its new figures would get."""
        running, new = first.network.resolution, loaded.network.resolution
        if new == running or not any(isinstance(note, ChosenResolution) for note in first.notes):
            require_same_resolution(self.path, running, new)
            return loaded
        network, notes = read_network(self.path, replace(self._options, resolution=running), LiveNetwork)
        if new < running:
            notes.append(
                f"flows stay multiples of {running:f}; start again for the {new:f} that the table now needs"
            )
        return Loaded(network, notes)

    async def changes(self) -> AsyncIterator[Loaded | InputError]:
        files = WatchedFiles(self._files)
        while True:
            await asyncio.sleep(LOOK_S)
            if await asyncio.to_thread(files.look, time.monotonic()):
                try:
                    yield await asyncio.to_thread(self.read)
                except InputError as error:
                    yield error
