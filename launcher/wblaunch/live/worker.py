"""The workers of `wblaunch live`. Each runs one live agent or several, which share a loop and nothing else.

Each byte on the fork server's lifeline brings a new worker's ends of a `Channel`. When the lifeline closes,
the workers are killed at once, since these agents have nothing to save.
"""

import asyncio
import gc
import os
import socket
import traceback
from contextlib import closing
from functools import partial

from wbagent.files.liveconfig import live_config
from wbagent.runtime import eventloop
from wbagent.runtime.live.agent import LiveDriver, Outputs
from wbagent.runtime.settings import Settings
from wbagent.transport import udp
from wblaunch.live.channel import (
    Channel,
    Ended,
    Forked,
    Ping,
    RunAgent,
    Saved,
    StopAgent,
    messages,
    receive_sockets,
    send,
)
from wblaunch.processes.fork_server import ForkServer
from wblaunch.processes.group import LIFELINE

_SOURCE = "its part"


def serve() -> None:
    server = ForkServer()
    gc.freeze()  # the collector would otherwise write to, and so copy, every shared page
    orders = socket.socket(fileno=os.dup(LIFELINE))  # the original stays, or a socket would take its number

    def work(channel: Channel) -> int:
        orders.close()
        os.dup2(os.open(os.devnull, os.O_RDONLY), LIFELINE)
        eventloop.run(_work(channel))
        return 0

    def take_order() -> bool:
        if ends := receive_sockets(orders, 2):
            with closing(Channel(*ends)) as channel:
                server.fork(partial(work, channel), traceback.print_exception)
        return bool(ends)

    server.serve(lambda: True, take_order)


def _agent(order: RunAgent, kept: socket.socket, writer: asyncio.StreamWriter) -> LiveDriver:
    """It listens on the socket that the supervisor keeps for it, instead of binding one."""

    def lend(*_: object) -> socket.socket:
        udp.discard_waiting(kept)
        return kept.dup()

    settings = Settings(keys=(order.key,), silence_s=order.silence_s, binder=lend)
    outputs = Outputs(
        answer=lambda answer: send(writer, answer.model_dump()),
        save=lambda snapshot: send(writer, Saved(order.agent, snapshot)),
    )
    return LiveDriver(live_config(order.part, _SOURCE, order.agent), settings, outputs, order.snapshot)


async def _work(channel: Channel) -> None:
    """Until the supervisor closes the channel."""
    reader, writer = await asyncio.open_connection(sock=channel.stream)
    agents: dict[str, tuple[LiveDriver, asyncio.Task[None]]] = {}

    async def run(agent: LiveDriver, sock: socket.socket) -> None:
        try:
            await agent.start()
            await agent.ended()
        except Exception as error:
            agents.pop(agent.node, None)
            send(writer, Ended([agent.node], f"{type(error).__name__}: {error}"))
        finally:
            await agent.close()
            sock.close()

    send(writer, Forked(os.getpid()))
    async for order in messages(reader):
        match order:
            case RunAgent(name, part):
                [sock] = receive_sockets(channel.handover, 1)
                if name in agents:
                    sock.close()
                    agents[name][0].revise(live_config(part, _SOURCE, name))
                else:
                    agent = _agent(order, sock, writer)
                    agents[name] = agent, asyncio.create_task(run(agent, sock))
            case StopAgent(name) if name in agents:
                agent, running = agents.pop(name)
                agent.stop(None)
                await running
            case Ping():
                send(writer, order)
