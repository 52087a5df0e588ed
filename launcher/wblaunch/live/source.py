"""The user's file, read again whenever it changes."""

import asyncio
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from pydantic import ValidationError

from wbagent.errors import InputError
from wbagent.model.netfile import NetworkError, build_network
from wbagent.model.network import Network, Node
from wblaunch.formats import Loaded, ReadOptions, read_network
from wblaunch.live.edits import without_supplies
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
        try:
            network, notes = read_network(self.path, self._options)
        except NetworkError as error:
            return Loaded(self._despite_supplies(error), [])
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

    def _despite_supplies(self, error: NetworkError) -> Network:
        """Supplies that do not add up are for the agents to find. Any other fault is raised.

        The model refuses them once each node has passed, and its error still has all that was read.
        """
        failure = error.__context__
        faults = failure.errors() if isinstance(failure, ValidationError) else []
        if error.key != "nodes" or len(faults) != 1 or faults[0]["loc"]:
            raise error
        data = faults[0]["input"]
        nodes = tuple(map(Node.model_validate, data["nodes"]))
        idle = build_network(data | {"nodes": without_supplies(nodes)}, lambda _: str(self.path))
        return self._amend(idle).model_copy(update={"nodes": nodes})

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
