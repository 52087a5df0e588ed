"""Live agents follow a table of counts hour by hour, by edits of their own files.

python -m benchmarks.day TABLE [--least FILE] [--by hour] [--open outside]

All run in this process, each with its own socket and file. FILE is JSON, with the least cost at
[the table's stem][hour][fit]. Without it, a central solver finds that.
"""

import argparse
import json
import math
import socket
import tempfile
import time
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path

from wbagent import LiveAgent, LiveResult, Network, NodeFile
from wbagent.files.names import stem
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_node_file
from wbagent.model.nodefile import node_files
from wbagent.runtime import eventloop
from wbagent.store import disk
from wbagent.store.fingerprints import inputs_digest
from wblaunch.formats import ReadOptions, read_intervals
from wblaunch.verify.optimum import Optimiser

_SILENCE_S = 60
"""Agents that share one busy loop are slow to answer each other."""


def free_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        socks = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for sock in socks:
            sock.bind(("127.0.0.1", 0))
        return [f"127.0.0.1:{sock.getsockname()[1]}" for sock in socks]


def _cost(network: Network, flows: list[int]) -> float:
    return float(
        sum(e.cost_function(network.fit).of(flow) for e, flow in zip(network.edges, flows, strict=True))
    )


def _checked_flows(network: Network, answers: dict[str, LiveResult]) -> list[int]:
    own = {name: iter(answer.flows) for name, answer in answers.items()}
    flows = [network.in_steps(next(own[edge.tail]).flow) for edge in network.edges]
    balances = dict(network.steps.supplies)
    for edge, flow in zip(network.steps.edges, flows, strict=True):
        assert edge.allows(flow)
        balances[edge.tail] -= flow
        balances[edge.head] += flow
    assert not any(balance for name, balance in balances.items() if name not in network.open_nodes)
    return flows


async def _answers_for(
    files: dict[str, NodeFile], agents: dict[str, LiveAgent], last: dict[str, LiveResult]
) -> None:
    """Reads on until every node's last answer is the same one, and is for these files."""
    for name, agent in agents.items():
        wanted = inputs_digest(files[name].inputs)
        while name not in last or last[name].inputs != wanted or not last[name].complete:
            last[name] = await anext(agent)
    while True:
        epochs = {name: [int(n, 16) for n in str(last[name].epoch).split("-")] for name in agents}
        behind = min(epochs, key=epochs.__getitem__)
        if epochs[behind] == max(epochs.values()):
            return
        last[behind] = await anext(agents[behind])


async def follow(hours: dict[str, Network], least: dict[str, float], folder: Path) -> bool:
    names = list(dict.fromkeys(name for network in hours.values() for name in network.by_id))
    addresses = dict(zip(names, free_addresses(len(names)), strict=True))
    agents: dict[str, LiveAgent] = {}
    last: dict[str, LiveResult] = {}
    missed = 0
    print("| hour | agents | cost | least | seconds | CPU seconds |\n| --- | --- | --- | --- | --- | --- |")
    async with AsyncExitStack() as stack:
        for hour, network in hours.items():
            nodes = [each.model_copy(update={"address": addresses[n]}) for n, each in network.by_id.items()]
            files = node_files(amend(network, nodes=nodes))
            began_s, cpu_s = time.monotonic(), time.process_time()
            for name, file in files.items():
                disk.replace(path := folder / stem(name), dump_node_file(file).encode(), durable=False)
                if name not in agents:
                    agents[name] = await stack.enter_async_context(LiveAgent(path, silence_s=_SILENCE_S))
            await _answers_for(files, {name: agents[name] for name in files}, last)
            took = f"{time.monotonic() - began_s:.1f} | {time.process_time() - cpu_s:.1f}"
            cost = _cost(network, _checked_flows(network, last))
            best = least[hour] if least else _cost(network, Optimiser(network).sure().flows)
            missed += not math.isclose(cost, best, rel_tol=1e-6)
            print(f"| {hour} | {len(files)} | {cost:.6f} | {best:.6f} | {took} |", flush=True)
    print(f"{len(hours) - missed} of {len(hours)} reached the least cost")
    return not missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--least", type=Path)
    parser.add_argument("--by", default="hour")
    parser.add_argument("--open", default="outside")
    parser.add_argument("--fit", choices=["squares", "absolute"], default="squares")
    options = parser.parse_args()
    read = read_intervals(options.table, ReadOptions(open=[options.open], fit=options.fit), options.by)
    known = json.loads(options.least.read_text())[options.table.stem] if options.least else {}
    least = {hour: costs[options.fit] for hour, costs in known.items()}
    with tempfile.TemporaryDirectory() as folder:
        hours = {hour: loaded.network for hour, loaded in read.items()}
        raise SystemExit(not eventloop.run(follow(hours, least, Path(folder))))


if __name__ == "__main__":
    main()
