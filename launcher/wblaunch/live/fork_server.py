"""The fork server of `wblaunch live`. It forks a worker whenever the supervisor asks.

Its lifeline is a socket, on which each byte brings the worker's ends of a `Channel`. When the lifeline
closes, the workers are killed at once, since these agents have nothing to save.
"""

import gc
import os
import signal
import socket
import traceback
from functools import partial

from wbagent.runtime import eventloop
from wblaunch.live.channel import Channel, receive_sockets
from wblaunch.live.worker import work
from wblaunch.processes.fork_server import LIFELINE, fork_worker, lead_group


def serve() -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the supervisor sees a worker end by its channel
    gc.freeze()  # the collector would otherwise write to, and so copy, every shared page
    orders = socket.socket(fileno=os.dup(LIFELINE))  # the original stays, or a socket would take its number
    while ends := receive_sockets(orders, 2):
        channel = Channel(*ends)
        fork_worker(partial(_work, channel, orders), traceback.print_exception)
        channel.close()


def _work(channel: Channel, orders: socket.socket) -> int:
    orders.close()
    os.dup2(os.open(os.devnull, os.O_RDONLY), LIFELINE)
    eventloop.run(work(channel))
    return 0


if __name__ == "__main__":
    lead_group(serve)
