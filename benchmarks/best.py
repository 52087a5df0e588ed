"""What the best answer costs the agents, beside the time of central solvers.

python -m benchmarks.best NET... [--open ID] [--by COLUMN]

Of a table with intervals, only the first is measured. OR-tools is timed if it is installed.
"""

import argparse
import importlib.util
import time
from collections.abc import Iterator
from pathlib import Path

from wbagent.model.edge import StepEdge
from wbagent.model.network import Network
from wblaunch import balance
from wblaunch.formats import ReadOptions, read_intervals, read_network
from wblaunch.records.result import as_steps
from wblaunch.verify.check import check

_SCALE = 10**7


def _pieces(
    network: Network, edge: StepEdge, reach: int, plenty: int
) -> tuple[int, Iterator[tuple[int, int]]]:
    """The edge's least flow, and parallel arcs above it: with a count, one for each unit within reach."""
    if edge.stated.count is None:
        room = plenty if edge.high is None else edge.high - edge.low
        return edge.low, iter([(room, round((edge.stated.cost or 0) * _SCALE))])
    cost_function = edge.cost_function(network.fit)
    low, high = (edge.nearest(round(edge.stated.count) + step) for step in (-reach, reach))
    first, growth = float(cost_function.of(low + 1) - cost_function.of(low)), float(2 * cost_function.weight)
    if cost_function.squares:
        return low, ((1, round((first + growth * unit) * _SCALE)) for unit in range(high - low))
    return low, (
        (1, round((cost_function.of(flow + 1) - cost_function.of(flow)) * _SCALE))
        for flow in range(low, high)
    )


def _or_tools(network: Network, best: list[int], cost: float) -> str:
    """Only the solve is timed. It is linear, and is told how far from its count a flow may need to go."""
    if importlib.util.find_spec("ortools") is None:
        return "not installed"
    solver = importlib.import_module("ortools.graph.python.min_cost_flow").SimpleMinCostFlow()
    pairs = list(zip(network.edges, best, strict=True))
    reach = 1 + max(
        (abs(flow - round(edge.count)) for edge, flow in pairs if edge.count is not None), default=0
    )
    place = {name: 0 if node.open else at for at, (name, node) in enumerate(network.by_id.items(), 1)}
    supplies = [0] * (len(place) + 1)
    for name, supply in network.steps.supplies.items():
        supplies[place[name]] += supply
    supplies[0] = -sum(supplies)
    built = []
    for edge in network.steps.edges:
        low, pieces = _pieces(network, edge, reach, sum(map(abs, best)) + 1)
        tail, head = place[edge.tail], place[edge.head]
        supplies[tail] -= low
        supplies[head] += low
        built.append(
            (low, [solver.add_arc_with_capacity_and_unit_cost(tail, head, *piece) for piece in pieces])
        )
    for at, supply in enumerate(supplies):
        solver.set_node_supply(at, supply)
    began_s = time.perf_counter()
    status = solver.solve()
    took_s = time.perf_counter() - began_s
    assert status == solver.OPTIMAL, status
    flows = [low + sum(map(solver.flow, arcs)) for low, arcs in built]
    found = sum(
        edge.cost_function(network.fit).of(flow) for edge, flow in zip(network.edges, flows, strict=True)
    )
    assert abs(found - cost) <= 1e-5 * max(1, abs(cost)), (found, cost)
    return f"{took_s:.3f} s"


def row(name: str, network: Network) -> str:
    simulated, real, central = balance(network, simulate=True).result, balance(network).result, check(network)
    assert simulated.optimal and real.optimal and central.cost is not None
    assert abs((simulated.cost or 0) - central.cost) <= 1e-9 * max(1, abs(central.cost))
    cells = [
        name,
        f"{len(network.by_id):,}",
        f"{central.cost:,.2f}",
        f"{simulated.verdict_rounds:,}",
        f"{simulated.packets:,}",
        f"{real.seconds:.1f} s",
        f"{central.seconds:.2f} s",
        _or_tools(network, as_steps(network, central.flows), central.cost),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--open", action="append", default=[])
    parser.add_argument("--by")
    given = parser.parse_args()
    options = ReadOptions(open=tuple(given.open))
    print("| network | nodes | least cost | verdict rounds | packets | over UDP | `check` | OR-tools |")
    print("| --- " * 8 + "|")
    for path in given.networks:
        loaded = (
            next(iter(read_intervals(path, options, given.by).values()))
            if given.by
            else read_network(path, options)
        )
        print(row(path.stem, loaded.network), flush=True)


if __name__ == "__main__":
    main()
