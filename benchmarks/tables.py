"""Each benchmark yields a header and then its rows. A baseline is measured beside what it is compared to."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import networkx

from benchmarks import echo
from benchmarks.meter import cpu_so_far_s, measure, megabytes, saved, script, wblaunch
from wbagent.files.netfile import amend
from wbagent.keys.shared import KEY_VARIABLE
from wbagent.model.network import Network
from wblaunch import balance
from wblaunch.formats import read_network
from wblaunch.networks.generate import Shape, generate
from wblaunch.verify.check import check

Rows = Iterator[Sequence[str]]

_IMPORTS = [sys.executable, "-c", "import uvloop, msgpack, pydantic, typer, yaml"]
_IDLE_S = 10


def rounds(files: Sequence[Path], budget_s: float) -> Rows:
    yield (
        "network",
        "nodes",
        "diameter",
        "outcome",
        "rounds",
        "verdict rounds",
        "packets",
        "`flow-change` rounds",
    )
    for path in files:
        network = read_network(path).network
        ours = balance(network, simulate=True, algorithm="gradient").result
        papers = balance(network, simulate=True, algorithm="flow-change", timeout_s=budget_s).result
        if papers.outcome == "undecided":
            baseline = f"not done in {budget_s:g} s"
        else:
            baseline = "never stops" if papers.rounds is None else f"{papers.rounds:,}"
        counts = (ours.rounds, ours.verdict_rounds, ours.packets)
        yield (
            path.stem,
            f"{len(network.by_id):,}",
            str(_diameter(network)),
            ours.outcome + (f" by {ours.cut.shortfall:,}" if ours.cut else ""),
            *("-" if count is None else f"{count:,}" for count in counts),
            baseline,
        )


def loss(seeds: int = 30) -> Rows:
    names = ("gradient", "flow-change", "desired-flow")
    yield "drop", *(f"`{name}`" for name in names), *(f"`{name}` / `gradient`" for name in names[1:])
    networks = [generate("random", 20, seed=seed) for seed in range(seeds)]
    for drop in (0, 0.8):
        medians = [
            median(
                balance(network, simulate=True, algorithm=algorithm, drop=drop, seed=seed).result.rounds
                or float("inf")
                for seed, network in enumerate(networks)
            )
            for algorithm in names
        ]
        yield str(drop), *(f"{each:g}" for each in medians), *(f"{m / medians[0]:.1f}" for m in medians[1:])


def sockets(files: Sequence[Path]) -> Rows:
    yield "network", "processes", "`run`", "memory", "`run --drop 0.3`", "networkx max-flow"
    for path in files:
        clean, lossy = wblaunch("run", path), wblaunch("run", path, "--drop", "0.3")
        weighed = wblaunch("run", path, weigh=True)
        central = check(read_network(path).network)
        assert clean.result["outcome"] == lossy.result["outcome"] == central.outcome, path
        yield (
            path.stem,
            str(clean.result["processes"]),
            f"{clean.wall_s:.1f} s",
            f"{weighed.memory_mb:.0f} MB",
            f"{lossy.wall_s:.1f} s",
            f"{central.seconds:.3f} s",
        )


def overheads(files: Sequence[Path], scratch: Path) -> Rows:
    yield "measure", "wbagent", "baseline", "ratio"
    by_size = sorted(files, key=lambda path: len(read_network(path).network.by_id))
    small, large = by_size[0], by_size[-1]
    pairs = [(wblaunch("run", small).wall_s, measure(_IMPORTS).wall_s) for _ in range(9)]
    ours_s, bare_s = map(median, zip(*pairs, strict=True))
    yield (
        f"`run` on {small.stem}, command to exit",
        f"{ours_s:.2f} s",
        f"{bare_s:.2f} s",
        f"{ours_s / bare_s:.1f}",
    )

    for title, cpu_per_packet_s in (
        ("CPU per packet under steady load", partial(_cpu_under_load_s, scratch)),
        (f"CPU per packet over a whole `run` on {large.stem}", partial(_cpu_of_whole_run_s, large)),
    ):
        pairs = [(cpu_per_packet_s() * 1e6, echo.cpu_per_packet_s() * 1e6) for _ in range(5)]
        ours_us, bare_us = map(median, zip(*pairs, strict=True))
        yield title, f"{ours_us:.1f} µs", f"{bare_us:.1f} µs", f"{ours_us / bare_us:.1f}"

    memory_mb, busy = _lone_agent(scratch)
    yield "resident memory of a lone agent", f"{memory_mb:.1f} MB", "", ""
    yield "its CPU while it waits", f"{busy:.1%}", "", ""


def scale(scratch: Path) -> Rows:
    yield "shape", "nodes", "edges", "rounds", "packets", "time", "per packet", "memory", "per edge"
    jobs: list[tuple[Shape, int]] = [("random", 1000), ("random", 10_000), ("star", 501), ("star", 2001)]
    for shape, nodes in jobs:
        network = generate(shape, nodes)
        run = wblaunch("simulate", saved(network, scratch / "scale.yaml"), weigh=True)
        result, edges = run.result, len(network.edges)
        assert result["outcome"] == "balanced"
        yield (
            shape,
            *(f"{count:,}" for count in (nodes, edges, result["rounds"], result["packets"])),
            f"{result['seconds']:.1f} s",
            f"{result['seconds'] / result['packets'] * 1e6:.0f} µs",
            f"{run.memory_mb:.0f} MB",
            f"{run.memory_mb / edges * 1000:.0f} kB",
        )


def _diameter(network: Network) -> int:
    graph: networkx.Graph[str] = networkx.Graph((edge.tail, edge.head) for edge in network.edges)
    parts = (graph.subgraph(nodes).copy() for nodes in networkx.connected_components(graph))
    return max(int(networkx.diameter(part, usebounds=True)) for part in parts)


def _cpu_of_whole_run_s(path: Path) -> float:
    run = wblaunch("run", path)
    return float(run.cpu_s / run.result["packets"])


def _cpu_under_load_s(scratch: Path) -> float:
    """What a long run adds to a short one, so that starting and stopping cancel out.

    On a grid with bounds this large, `flow-change` keeps every agent busy for longer than either lasts.
    """
    edges = [
        {"from": edge.tail, "to": edge.head, "lower": f"{edge.lower}e9", "upper": f"{edge.upper}e9"}
        for edge in generate("grid", 400).edges
    ]
    path = saved(Network.model_validate({"edges": edges, "algorithm": "flow-change"}), scratch / "busy.yaml")
    short, long = (wblaunch("run", path, "--workers", 1, "--timeout", seconds) for seconds in (2, 8))
    assert long.result["limit"] == "timeout"
    return float((long.cpu_s - short.cpu_s) / (long.result["packets"] - short.result["packets"]))


def _lone_agent(scratch: Path) -> tuple[float, float]:
    """Its memory, and its share of a core, while it calls neighbours that never answer."""
    network = generate("ring", 3)
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
        with socket.socket(type=socket.SOCK_DGRAM) as own:
            nodes = []
            for name, sock in zip(network.by_id, (own, one, two), strict=True):
                sock.bind(("127.0.0.1", 0))
                nodes.append({"id": name, "address": f"127.0.0.1:{sock.getsockname()[1]}"})
        path = saved(amend(network, nodes=nodes), scratch / "lone.yaml")
        command = [script("wbagent"), "--id", nodes[0]["id"], "--config", str(path)]
        environment = {**os.environ, KEY_VARIABLE: os.urandom(32).hex()}
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as agent:
            try:
                time.sleep(3)
                before_s = cpu_so_far_s(agent.pid)
                time.sleep(_IDLE_S)
                assert agent.poll() is None
                return megabytes(agent.pid, "Rss"), (cpu_so_far_s(agent.pid) - before_s) / _IDLE_S
            finally:
                agent.terminate()
