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
from wbagent.model.nodefile import require_both_ways
from wblaunch.formats import Loaded, ReadOptions, Stated, among_owners, assemble, read_stated
from wblaunch.formats.assembly.resolution import ChosenResolution
from wblaunch.live.edits import EdgeKey, Edit, Edition
from wblaunch.live.kept_cut import with_kept_owners
from wblaunch.runner import require_whole


class Source:
    """A network in any format, with its tables of nodes and of readings if it has them."""

    def __init__(self, path: Path, options: ReadOptions, amend: Amendment) -> None:
        self.path = path
        self._options, self._amend = options, amend
        self._first: Edition | None = None
        self._cut: dict[str, str] = {}
        """With `--owners`: the owner of every node so far, so that undoing an edit restores it."""
        paths = [path, *(Path(table) for table in (options.nodes, options.counts) if table)]
        self._files = [WatchedFile(each, read_unpacked) for each in paths]

    def read(self) -> Edition:
        """Reads the content that last counted, since a file may be half written again by now."""
        with careful_reading(self.path), already_read({file.path: file.take() for file in self._files}):
            edition = self._assembled(read_stated(self.path, self._options))
        for file in self._files:
            file.approve()
        self._first = self._first or edition
        if self._options.owners is not None:
            self._cut = self._cut | edition.network.owner_of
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
        require_whole(loaded.network, str(self.path))
        require_both_ways(loaded.network, str(self.path))
        if first := self._first:
            edition = Edition(*self._owned_as_at_first(self._as_at_first(stated, loaded, first), first))
        else:
            edition = Edition(*among_owners(loaded, self._options.owners))
        edition.stated = stated
        return edition

    def _owned_as_at_first(self, loaded: Loaded, first: Loaded) -> Loaded:
        if self._options.owners is not None:
            try:
                network, notes = among_owners(loaded, 1)  # for what it refuses and notes, and not for its cut
            except InputError as error:
                raise InputError(f"{self.path}: ", error.message) from None
            return Loaded(with_kept_owners(network, self._cut), notes)
        if loaded.network.has_owners != first.network.has_owners:
            change = "lose its last owner" if first.network.has_owners else "get its first owner"
            cause = f"a network cannot {change} while agents run"
            raise InputError(f"{self.path}: {cause}; start again to apply that")
        return loaded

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
