"""Forks a worker whenever the launcher asks, and leads their process group.

Its standard input is a socket, on which each byte brings one open file: first the worker's UDP sockets, and
then its channel. That socket is also the lifeline. It closes however the launcher ends, and the whole group
is then killed, since a live agent has nothing to save.
"""

import gc
import logging
import os
import signal
import socket
import traceback
from typing import NoReturn

from wbagent.runtime import eventloop
from wblaunch.cluster.job import LIFELINE
from wblaunch.live.channel import FORK
from wblaunch.live.worker import work


def serve() -> None:
    logging.disable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the launcher sees a worker end by its channel
    gc.freeze()  # the collector would otherwise write to, and so copy, every shared page
    orders = socket.socket(fileno=os.dup(LIFELINE))  # the original stays, or a socket would take its number
    sockets: list[socket.socket] = []
    while (order := socket.recv_fds(orders, 1, 1))[0]:
        sockets.append(socket.socket(fileno=order[1][0]))
        if order[0] == FORK:
            if not os.fork():
                orders.close()
                os.dup2(os.open(os.devnull, os.O_RDONLY), LIFELINE)
                _be_worker(sockets.pop(), sockets)
            while sockets:
                sockets.pop().close()


def _be_worker(channel: socket.socket, sockets: list[socket.socket]) -> NoReturn:
    try:
        eventloop.run(work(channel, sockets))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


if __name__ == "__main__":
    try:
        serve()
    except Exception:
        traceback.print_exc()
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)
