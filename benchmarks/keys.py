"""What own keys cost, beside the shared key. Linux only.

python -m benchmarks.keys [--times N]

The two kinds of key take turns, so that both meet the same load, and each figure is a median.
"""

import argparse
import asyncio
import json
import logging
import secrets
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks.day import free_addresses
from benchmarks.meter import megabytes, script
from wbagent import LiveAgent, NodeFile, run_agent
from wbagent.files.netfile import amend
from wbagent.keys.identity import Identity
from wbagent.keys.own_keys import OwnKeys
from wbagent.protocol.messages.packet import LinkState, Update
from wbagent.runtime import eventloop
from wbagent.wire.datagrams import Wire
from wblaunch.networks.generate import generate

_SHARED = secrets.token_hex(32).encode()
_AGENTS, _BUSY_S, _IDLE_S = 50, 3, 2
_ROUND_TRIPS = 20_000


async def busy_us(own: bool) -> float:
    """All the CPU of agents in this process, by the packets they send. `flow-change` never ends on these."""
    network = generate("random", _AGENTS, None, 0, True)
    identities = {name: Identity.generate() for name in network.by_id}
    nodes = [
        node.model_copy(update={"address": address, "key": identities[node.id].public if own else None})
        for node, address in zip(network.by_id.values(), free_addresses(_AGENTS), strict=True)
    ]
    network = amend(network, nodes=nodes, algorithm="flow-change")
    began_s = time.process_time()
    results = await asyncio.gather(
        *(
            run_agent(network, name, key=_SHARED, identity=identity.file_content(), timeout_s=_BUSY_S)
            for name, identity in identities.items()
        )
    )
    packets = sum(link.sent for result in results for link in result.traffic.values())
    return (time.process_time() - began_s) / packets * 1e6


def wire_us(own: bool) -> float:
    """Only packing and sealing one packet, and opening and unpacking it."""
    identities = {name: Identity.generate() for name in "ab"}

    def wire(node: str, peer: str) -> Wire:
        keys = OwnKeys(node, (identities[node],), {peer: (identities[peer].public,)} if own else {})
        return Wire(node, [peer], _SHARED, encrypted=keys.links())

    ours, theirs, incarnation = wire("a", "b"), wire("b", "a"), 2**63
    state = LinkState((940, 31), 7, None, False, None, None, None)
    packet = Update(0, incarnation, incarnation, 1, 500, 499, 10**6, 10**6, state)
    began_s = time.process_time()
    for _ in range(_ROUND_TRIPS):
        theirs.decode(ours.encode("b", packet))
    return (time.process_time() - began_s) / _ROUND_TRIPS * 1e6


async def idle_mb(own: bool) -> float:
    """A real `wbagent --live` that has had an answer with its one neighbour."""
    identities = {name: Identity.generate() for name in "ab"}
    addresses = dict(zip("ab", free_addresses(2), strict=True))

    def file(node: str, peer: str) -> dict[str, object]:
        neighbour = {"address": addresses[peer], "key": identities[peer].public if own else None}
        return {
            "id": node,
            "address": addresses[node],
            "neighbours": {peer: neighbour},
            "edges": [{"to": peer}],
        }

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.json").write_text(json.dumps(file("a", "b")))
        Path(folder, "key").write_bytes(identities["a"].file_content() if own else _SHARED)
        command = [
            script("wbagent"),
            "--live",
            "--config=a.json",
            "--identity" if own else "--key-file",
            "key",
        ]
        far, identity = NodeFile.model_validate(file("b", "a")), identities["b"].file_content()
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as agent:
            try:
                async with LiveAgent(far, key=_SHARED, identity=identity, silence_s=60) as neighbour:
                    assert (await anext(neighbour)).complete
                    await asyncio.sleep(_IDLE_S)
                    return megabytes(agent.pid, "Rss")
            finally:
                agent.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=5)
    times = parser.parse_args().times
    logging.disable(logging.WARNING)
    measures: list[tuple[str, str, Callable[[bool], float]]] = [
        ("CPU per packet, of busy agents", "µs", lambda own: eventloop.run(busy_us(own))),
        ("of that, the wire format alone", "µs", wire_us),
        ("resident memory of an idle live agent", "MB", lambda own: eventloop.run(idle_mb(own))),
    ]
    print("| measure | shared key | own keys | ratio |\n| --- | --- | --- | --- |")
    for name, unit, measure in measures:
        shared, own = map(median, zip(*[(measure(False), measure(True)) for _ in range(times)], strict=True))
        print(f"| {name} | {shared:.1f} {unit} | {own:.1f} {unit} | {own / shared:.2f} |", flush=True)


if __name__ == "__main__":
    main()
