"""Live agents in the test's own loop, seen as an operator sees them."""

from support.networks import free_port
from wbagent import NodeFile
from wbagent.files.liveconfig import live_config
from wbagent.runtime.live.service import running
from wbagent.runtime.live.status import routes
from wbagent.runtime.settings import Settings


def somewhere(host="127.0.0.1"):
    return f"{host}:{free_port()}"


def pair(a_host="127.0.0.1", **at_a):
    a, b = somewhere(a_host), somewhere()
    return (
        NodeFile(
            **{"id": "a", "address": a, "neighbours": {"b": b}, "edges": [{"to": "b", "upper": 9}]} | at_a
        ),
        NodeFile(id="b", address=b, neighbours={"a": a}, edges=[{"to": "a", "lower": 4, "upper": 6}]),
    )


def config(file):
    return live_config(file, "file", None)


def flows(answer):
    return [each.flow for each in answer.flows]


def driver(file, **settings):
    return running(config(file), Settings(**{"silence_s": 30} | settings), lambda answer: None)


def page(agent, path):
    return routes(agent.status, agent.checks)[path]()
