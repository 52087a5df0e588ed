"""What the launcher and a worker tell each other. Only they hold the channel's ends, so pickle will do."""

import asyncio
import pickle
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import NamedTuple

from wbagent.model.nodefile import NodeFile

SOCKET, FORK = b"s", b"f"
"""The orders that the nursery takes."""

_LENGTH_BYTES = 4


class Run(NamedTuple):
    """Starts a node's agent, or hands it a changed part."""

    part: NodeFile
    port: int
    key: bytes
    silence_s: float


class Halt(NamedTuple):
    node: str


class Forked(NamedTuple):
    pid: int


class Ended(NamedTuple):
    """Agents have ended that were not asked to."""

    nodes: list[str]
    how: str


def send(writer: asyncio.StreamWriter, message: object) -> None:
    if not writer.is_closing():
        data = pickle.dumps(message)
        writer.write(len(data).to_bytes(_LENGTH_BYTES) + data)


async def messages(reader: asyncio.StreamReader) -> AsyncIterator[object]:
    """Until the other end has gone."""
    with suppress(asyncio.IncompleteReadError, ConnectionError):
        while True:
            length = int.from_bytes(await reader.readexactly(_LENGTH_BYTES))
            yield pickle.loads(await reader.readexactly(length))
