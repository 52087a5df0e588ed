"""The user's file, read again whenever it changes."""

import asyncio
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.liveconfig import LiveNetwork
from wbagent.model.network import Network
from wblaunch.formats import Loaded, ReadOptions, read_network
from wblaunch.runner import require_whole

_LOOK_EVERY_S = 0.1


class Source:
    def __init__(self, path: Path, options: ReadOptions, amend: Callable[[Network], Network]) -> None:
        self.path = path
        self._options, self._amend = options, amend
        self._files = [path, *([Path(options.nodes)] if options.nodes else [])]
        self._read_at: object = None

    def read(self) -> Loaded:
        self._read_at = self._stamp()
        network, notes = read_network(self.path, self._options, LiveNetwork)
        require_whole(network, str(self.path))
        return Loaded(self._amend(network), notes)

    async def changes(self) -> AsyncIterator[Loaded | InputError]:
        """A file is read once it has lain still between two looks, and counts if it lay still meanwhile."""
        seen = self._read_at
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            before, seen = seen, self._stamp()
            if seen == before != self._read_at:
                found: Loaded | InputError
                try:
                    found = await asyncio.to_thread(self.read)
                except InputError as error:
                    found = error
                if self._stamp() == seen:
                    yield found

    def _stamp(self) -> object:
        return [_stamp(path) for path in self._files]


def _stamp(path: Path) -> object:
    """It changes with a write, a rename and a swapped symlink. A pipe can be read only once."""
    try:
        stat = path.stat()
    except OSError as error:
        return error.errno
    return (
        (stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) if path.is_file() else 0
    )
