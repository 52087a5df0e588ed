"""The user's file, read again whenever it changes."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping
from dataclasses import replace
from pathlib import Path

from wbagent.errors import InputError
from wbagent.files.liveconfig import LiveNetwork, require_same_resolution
from wbagent.files.netfile import Amendment, NetworkError
from wbagent.files.text import already_read, read_unpacked
from wbagent.files.watching import LOOK_S, WatchedFile, WatchedFiles
from wbagent.model.limits import careful_reading
from wblaunch.formats import Loaded, ReadOptions, Stated, assemble, read_stated
from wblaunch.formats.assembly.resolution import ChosenResolution
from wblaunch.live.edits import EdgeKey, Edit, Edition
from wblaunch.runner import require_whole


class Source:
    """A network in any format, with its tables of nodes and of readings if it has them."""

    def __init__(self, path: Path, options: ReadOptions, amend: Amendment) -> None:
        self.path = path
        self._options, self._amend = options, amend
        self._first: Edition | None = None
        paths = [path, *(Path(table) for table in (options.nodes, options.counts) if table)]
        self._files = [WatchedFile(each, read_unpacked) for each in paths]

    def read(self) -> Edition:
        """Reads the content that last counted, since a file may be half written again by now."""
        with careful_reading(self.path), already_read({file.path: file.take() for file in self._files}):
            edition = self._assembled(read_stated(self.path, self._options))
        for file in self._files:
            file.approve()
        self._first = self._first or edition
        return edition

    def edited(self, on_disk: Edition, edits: Mapping[EdgeKey, Edit]) -> Edition:
        """What `read` would give if the file had been edited so. Raises `InputError` as it would.

        The page has no field for an initial flow, so one that new bounds leave out is blanked with them.
        """
        numbered = {on_disk.numbers[key]: edit for key, edit in edits.items()}
        while numbered:
            try:
                return self._assembled(on_disk.stated.edited(numbered))
            except NetworkError as error:
                match error.field:
                    case ("edges", int(at), "initial") if at in numbered and "initial" not in numbered[at]:
                        numbered[at] = {**numbered[at], "initial": ""}
                    case _:
                        raise
        return on_disk

    def _assembled(self, stated: Stated) -> Edition:
        loaded = assemble(stated, self._amend, LiveNetwork)
        edition = Edition(*(self._as_at_first(stated, loaded, self._first) if self._first else loaded))
        require_whole(edition.network, str(self.path))
        edition.stated = stated
        return edition

    def _as_at_first(self, stated: Stated, loaded: Loaded, first: Loaded) -> Loaded:
        """A table keeps the resolution that it was given, whichever its new figures would get."""
        running, new = first.network.resolution, loaded.network.resolution
        if new == running or not any(isinstance(note, ChosenResolution) for note in first.notes):
            require_same_resolution(self.path, running, new)
            return loaded
        options = replace(self._options, resolution=running)
        network, notes = assemble(replace(stated, options=options), self._amend, LiveNetwork)
        if new < running:
            notes.append(
                f"flows stay multiples of {running:f}; start again for the {new:f} that the table now needs"
            )
        return Loaded(network, notes)

    async def changes(self) -> AsyncIterator[Edition | InputError]:
        files = WatchedFiles(self._files)
        while True:
            await asyncio.sleep(LOOK_S)
            if await asyncio.to_thread(files.look, time.monotonic()):
                try:
                    yield await asyncio.to_thread(self.read)
                except InputError as error:
                    yield error
