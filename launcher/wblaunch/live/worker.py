"""One forked process, which runs one live agent or several. They share a loop and nothing else."""

import asyncio
import os
import socket

from wbagent.model.liveconfig import live_config
from wbagent.runtime import udp
from wbagent.runtime.live.agent import LiveDriver, Outputs
from wbagent.runtime.settings import Settings
from wblaunch.live.channel import Ended, Forked, Halt, Run, messages, send

_SOURCE = "its part"


def _agent(order: Run, kept: socket.socket, writer: asyncio.StreamWriter) -> LiveDriver:
    """It listens on the socket that the launcher keeps for the node, instead of binding one."""

    def lend(*_: object) -> socket.socket:
        udp.discard_waiting(kept)
        return kept.dup()

    settings = Settings(key=order.key, silence_s=order.silence_s, binder=lend)
    outputs = Outputs(lambda answer: send(writer, answer.model_dump()))
    return LiveDriver(live_config(order.part, _SOURCE, None), settings, outputs)


async def work(channel: socket.socket, sockets: list[socket.socket]) -> None:
    """Until the launcher closes the channel."""
    reader, writer = await asyncio.open_connection(sock=channel)
    by_port = {sock.getsockname()[1]: sock for sock in sockets}
    agents: dict[str, tuple[LiveDriver, asyncio.Task[None]]] = {}

    async def attend(agent: LiveDriver) -> None:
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
                agent = _agent(order, by_port[port], writer)
                agents[part.id] = agent, asyncio.create_task(attend(agent))
            case Halt(node) if node in agents:
                agent, attending = agents.pop(node)
                agent.stop(None)
                await attending
