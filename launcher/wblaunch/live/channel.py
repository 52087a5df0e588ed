"""What the supervisor and a worker tell each other. Only they hold the channel's ends, so pickle will do."""

import asyncio
import pickle
import socket
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from wbagent.protocol.epochs.member import LiveSnapshot
from wblaunch.live.parts import Part

_LENGTH_BYTES = 4


class Channel(NamedTuple):
    """One end of the connection between the supervisor and a worker."""

    stream: socket.socket
    """Carries messages both ways."""
    handover: socket.socket
    """Carries an agent's UDP socket ahead of each `RunAgent`. An asyncio stream cannot."""

    def close(self) -> None:
        self.stream.close()
        self.handover.close()


class RunAgent(NamedTuple):
    """Starts an agent, or hands it a changed part."""

    agent: str
    part: Part
    key: bytes
    silence_s: float
    snapshot: LiveSnapshot | None
    """What the agent last saved."""


class StopAgent(NamedTuple):
    agent: str


@dataclass
class Ping:
    """A worker sends it back, which shows that its loop runs."""


class Forked(NamedTuple):
    pid: int


class Saved(NamedTuple):
    agent: str
    snapshot: LiveSnapshot


class Ended(NamedTuple):
    """Agents have ended that were not asked to."""

    agents: list[str]
    how: str


def channel_ends() -> tuple[Channel, Channel]:
    ours, theirs = zip(socket.socketpair(), socket.socketpair(), strict=True)
    return Channel(*ours), Channel(*theirs)


def send_sockets(through: socket.socket, *sockets: socket.socket) -> None:
    socket.send_fds(through, [b"s"], [each.fileno() for each in sockets])


def receive_sockets(through: socket.socket, count: int) -> list[socket.socket]:
    """Empty if the other end has gone."""
    return [socket.socket(fileno=number) for number in socket.recv_fds(through, 1, count)[1]]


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
