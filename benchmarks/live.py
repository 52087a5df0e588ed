"""Rounds of a live network in the simulator: from cold, after one bound is cut, and after counts change.

python -m benchmarks.live NET [--cuts N]
python -m benchmarks.live NET --recounts N    # of a network with counts, whose bounds it leaves out
"""

import argparse
from decimal import Decimal
from pathlib import Path
from random import Random

from evidence.live_simulator import LiveSimulation, Put, Start, Stop
from wbagent.files.netfile import amend
from wbagent.model.inputs import inputs_by_node
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing
from wblaunch.formats import ReadOptions, read_network
from wblaunch.verify.maxflow import is_feasible

_SILENCE_US = 5_000_000
_MOST_ROUNDS = 20_000


def _flows(simulation: LiveSimulation) -> dict[int | None, int]:
    answers = (host.answers[-1] for host in simulation.hosts.values())
    return {answer.edges[edge].number: flow for answer in answers for edge, flow in answer.flows.items()}


def _cut(network: Network, flows: dict[int | None, int], random: Random) -> tuple[Network, str]:
    """Lowers an upper bound to halfway between the flow and the lower bound, where a solution remains."""
    for number in random.sample(range(len(network.edges)), len(network.edges)):
        edge, edges = network.edges[number], list(network.edges)
        edges[number] = edge.model_copy(update={"upper": Decimal((flows[number] + edge.low) // 2)})
        if flows[number] > edge.low and is_feasible(
            changed := network.model_copy(update={"edges": tuple(edges)})
        ):
            return changed, edge.tail
    raise SystemExit("no bound can be cut")


def measure(network: Network, cuts: int, seed: int) -> str:
    """The referee checks every answer, and so that each change is the least."""
    network = amend(network, faults={"seed": seed})
    simulation = LiveSimulation(
        inputs_by_node(network).values(), Timing.of(network), network.faults, _SILENCE_US
    )
    cold, random = simulation.settle(_MOST_ROUNDS), Random(seed)
    rounds, moved = [], []
    for _ in range(cuts):
        before = _flows(simulation)
        network, tail = _cut(network, before, random)
        simulation.apply(Put(inputs_by_node(network)[tail]))
        rounds.append(simulation.settle(_MOST_ROUNDS))
        moved.append(sum(flow != before[edge] for edge, flow in _flows(simulation).items()))
    goal = "any solution" if network.any_solution else "least change"
    return f"| {goal} | {seed} | {cold} | {rounds} | {moved} |"


def recount(network: Network, times: int) -> str:
    """In turn: one count moves by 5%, all move by up to 5%, and a node restarts without its state."""
    random = Random(0)
    edges = [edge.model_copy(update={"lower": Decimal(0), "upper": None}) for edge in network.edges]
    network = amend(network, edges=edges)
    simulation = LiveSimulation(
        inputs_by_node(network).values(), Timing.of(network), network.faults, _SILENCE_US
    )
    cold, rounds = simulation.settle(_MOST_ROUNDS), []
    for _ in range(times):
        for shares in (
            {random.randrange(len(edges)): 0.05},
            {place: random.uniform(-0.05, 0.05) for place in range(len(edges))},
        ):
            for place, share in shares.items():
                count = Decimal(round(float(edges[place].count or 0) * (1 + share)))
                edges[place] = edges[place].model_copy(update={"count": count})
            simulation.apply(*map(Put, inputs_by_node(amend(network, edges=edges)).values()))
            rounds.append(simulation.settle(_MOST_ROUNDS))
        node = random.choice(list(network.by_id))
        simulation.apply(Stop(node), Start(node))
        rounds.append(simulation.settle(_MOST_ROUNDS))
    return f"cold: {cold}; one count: {rounds[::3]}; all counts: {rounds[1::3]}; a restart: {rounds[2::3]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--cuts", type=int, default=4)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--recounts", type=int)
    options = parser.parse_args()
    network = read_network(options.network, ReadOptions()).network
    if options.recounts:
        print(recount(network, options.recounts))
        return
    print(
        "| goal | seed | rounds from cold | after each cut | edges changed |\n| --- | --- | --- | --- | --- |"
    )
    for any_solution in (False, True):
        for seed in range(options.seeds):
            print(measure(amend(network, any_solution=any_solution), options.cuts, seed), flush=True)


if __name__ == "__main__":
    main()
