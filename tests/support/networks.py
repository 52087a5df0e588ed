"""Small networks for tests, and loopback addresses for them."""

import os
import socket
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path

from wbagent import Network, load_network
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_network

ROOT = Path(__file__).parents[2]

# Below the ports that the OS hands out, and apart for each test process.
_ports = count(11_000 + os.getpid() % 40 * 500)


def config(name, **changes):
    return amend(load_network(ROOT / "configs" / f"{name}.yaml"), **changes)


def network(*edges, **settings):
    """Each edge is (from, to), then optionally lower, upper and initial."""
    keys = ("from", "to", "lower", "upper", "initial")
    return Network.model_validate(
        {"edges": [dict(zip(keys, edge, strict=False)) for edge in edges], **settings}
    )


def links(pairs):
    """As a file lists them, from `ab bc`."""
    return [{"from": sender, "to": receiver} for sender, receiver in pairs.split()]


def ring(names, **settings):
    """The last edge makes all the others rise, so every link has work."""
    edges = [(tail, head, 1, 9) for tail, head in pairwise(names)]
    return network(*edges, (names[-1], names[0], 5, 9), **{"communication": "along-edges"} | settings)


def free_port():
    for port in _ports:
        with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp, suppress(OSError):
            udp.bind(("127.0.0.1", port))
            tcp.bind(("127.0.0.1", port))
            return port
    raise AssertionError


def addressed(net, host="127.0.0.1", **hosts):
    nodes = [
        node.model_copy(update={"address": f"{hosts.get(name, host)}:{free_port()}"})
        for name, node in net.by_id.items()
    ]
    return amend(net, nodes=nodes)


def saved(net, path):
    path.write_text(dump_network(net), "utf-8")
    return path


def assert_solved(net, results):
    """Checks agents' results, as mappings, with nothing but arithmetic."""
    assert sorted(result["id"] for result in results) == sorted(net.by_id)
    seen = {}
    for result in results:
        assert result["outcome"] == "balanced", result
        balance = net.by_id[result["id"]].supply
        for flow in result["flows"]:
            assert seen.setdefault(flow["edge"], flow["flow"]) == flow["flow"]
            assert net.edges[flow["edge"]].allows(flow["flow"])
            balance += flow["flow"] * ((flow["to"] == result["id"]) - (flow["from"] == result["id"]))
        assert balance == 0
    assert len(seen) == len(net.edges)
