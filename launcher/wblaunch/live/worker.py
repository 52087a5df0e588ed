"""One forked process, which runs one live agent or several. They share a loop and nothing else."""

import asyncio
import os
import socket
from contextlib import suppress

from wbagent.model.liveconfig import live_config
from wbagent.runtime.listening import Spot
from wbagent.runtime.live.agent import LiveDriver, Outputs
from wbagent.runtime.live.berth import Berth
from wbagent.runtime.settings import Settings
from wblaunch.live.channel import Ended, Forked, Halt, Run, messages, send

_SOURCE = "its part"


class _KeptBerth(Berth):
    """Listens on the socket that the launcher keeps for the node, instead of binding one."""

    kept: socket.socket

    def _take(self, spot: Spot, place: str) -> None:
        with suppress(BlockingIOError):
            while True:  # what came while it was down is lost
                self.kept.recv(1, socket.MSG_DONTWAIT)
        self._swap(self.kept.dup(), spot)


class _Agent(LiveDriver):
    def __init__(self, order: Run, sock: socket.socket, writer: asyncio.StreamWriter) -> None:
        settings = Settings(key=order.key, silence_s=order.silence_s)
        outputs = Outputs(lambda answer: send(writer, answer.model_dump()))
        super().__init__(live_config(order.part, _SOURCE, None), settings, outputs)
        berth = _KeptBerth(settings, self._move_to)
        berth.socket.close()
        berth.socket, berth.kept, self._berth = self._berth.socket, sock, berth


async def work(channel: socket.socket, sockets: list[socket.socket]) -> None:
    """Until the launcher closes the channel."""
    reader, writer = await asyncio.open_connection(sock=channel)
    by_port = {sock.getsockname()[1]: sock for sock in sockets}
    agents: dict[str, tuple[_Agent, asyncio.Task[None]]] = {}

    async def attend(agent: _Agent) -> None:
        try:
            await agent.start()
            await agent.ended()
        except Exception as error:
            agents.pop(agent.node, None)
            send(writer, Ended([agent.node], f"{type(error).__name__}: {error}"))
        finally:
            await agent.close()

    send(writer, Forked(os.getpid()))
    async for order in messages(reader):
        match order:
            case Run(part) if part.id in agents:
                agents[part.id][0].revise(live_config(part, _SOURCE, None))
            case Run(part, port):
                agent = _Agent(order, by_port[port], writer)
                agents[part.id] = agent, asyncio.create_task(attend(agent))
            case Halt(node) if node in agents:
                agent, attending = agents.pop(node)
                agent.stop(None)
                await attending
