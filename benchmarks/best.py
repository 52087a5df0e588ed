"""What the best answer costs the agents, beside the time of `check`.

python -m benchmarks.best NET... [--open ID] [--by COLUMN]

Of a table with intervals, only the first is measured.
"""

import argparse
from pathlib import Path

from wbagent.model.network import Network
from wblaunch import balance
from wblaunch.formats import ReadOptions, read_intervals, read_network
from wblaunch.verify.check import check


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
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--open", action="append", default=[])
    parser.add_argument("--by")
    given = parser.parse_args()
    options = ReadOptions(open=tuple(given.open))
    print("| network | nodes | least cost | verdict rounds | packets | over UDP | `check` |")
    print("| --- " * 7 + "|")
    for path in given.networks:
        loaded = (
            next(iter(read_intervals(path, options, given.by).values()))
            if given.by
            else read_network(path, options)
        )
        print(row(path.stem, loaded.network), flush=True)


if __name__ == "__main__":
    main()
