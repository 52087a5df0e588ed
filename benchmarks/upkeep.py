"""What a live agent costs to keep: when idle, and after many epochs. Linux only.

python -m benchmarks.upkeep [--epochs N]

The agent is a real `wbagent --live` with a key, a log, state and HTTP. Its neighbour is in this process.
"""

import argparse
import asyncio
import json
import secrets
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from benchmarks.day import free_addresses
from benchmarks.meter import cpu_so_far_s, megabytes, script
from wbagent import LiveAgent, NodeFile
from wbagent.runtime import eventloop

_IDLE_S = 20


def _footprint(pid: int) -> str:
    return (
        f"{megabytes(pid, 'Rss'):.1f} MB resident, {len(list(Path(f'/proc/{pid}/fd').iterdir()))} open files"
    )


def _packets_sent(address: str) -> int:
    with build_opener(ProxyHandler({})).open(f"http://{address}/status", timeout=10) as page:
        return int(json.load(page)["traffic"]["b"]["sent"])


async def measure(folder: Path, epochs: int) -> None:
    (a, b), key = free_addresses(2), secrets.token_hex(32)

    def file(node: str, here: str, peer: str, there: str, **edge: int) -> dict[str, object]:
        edges = [{"to": peer, **edge}]
        return {"id": node, "address": here, "round_ms": 1, "neighbours": {peer: there}, "edges": edges}

    def fixed_at(flow: int) -> NodeFile:
        return NodeFile.model_validate(file("b", b, "a", a, lower=flow, upper=flow))

    (folder / "a.json").write_text(json.dumps(file("a", a, "b", b, lower=0)))
    (folder / "key").write_text(key)
    options = f"--live --config a.json --key-file key --state-dir state --log log --http {a}".split()
    with subprocess.Popen([script("wbagent"), *options], cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            async with LiveAgent(fixed_at(0), key=key.encode(), silence_s=30) as neighbour:
                await anext(neighbour)
                await asyncio.sleep(3)
                sent, cpu_s, began_s = _packets_sent(a), cpu_so_far_s(process.pid), time.monotonic()
                await asyncio.sleep(_IDLE_S)
                idle_s = time.monotonic() - began_s
                share, rate = (cpu_so_far_s(process.pid) - cpu_s) / idle_s, (_packets_sent(a) - sent) / idle_s
                print(
                    f"idle: {share:.2%} of a core, {rate:.2f} packets/s, {_footprint(process.pid)}",
                    flush=True,
                )
                for epoch in range(1, epochs + 1):
                    neighbour.update(fixed_at(epoch))
                    while [flow.flow for flow in (await anext(neighbour)).flows] != [epoch, epoch]:
                        pass
                    if epoch in (100, epochs):
                        await asyncio.sleep(1)
                        print(f"after {epoch:,} epochs: {_footprint(process.pid)}", flush=True)
                    elif epoch % 1000 == 0:
                        (folder / "log").replace(folder / "log.1")
        finally:
            process.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=10_000)
    with tempfile.TemporaryDirectory() as folder:
        eventloop.run(measure(Path(folder), parser.parse_args().epochs))


if __name__ == "__main__":
    main()
