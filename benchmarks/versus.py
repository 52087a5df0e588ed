"""This install beside another, on the same networks. Other options are passed on to both, as `--drop 0.3`.

python -m benchmarks.versus OTHER/bin/wblaunch NET... [--simulate] [--blank SHARE] [--times N]

It compares `wblaunch run`, command to exit, in turns. With `--simulate` it compares rounds, which are exact.
"""

import argparse
import tempfile
from pathlib import Path
from random import Random
from statistics import median

from benchmarks.meter import measure, saved, script
from wbagent.files.netfile import amend
from wblaunch.formats import read_network


def blanked(path: Path, share: float, folder: Path) -> Path:
    """A copy in which that share of the counts is missing."""
    network, random = read_network(path).network, Random(0)
    edges = [
        edge.spelt_out().model_copy(update={"count": None, "sigma": None})
        if random.random() < share
        else edge
        for edge in network.edges
    ]
    return saved(amend(network, edges=edges), folder / f"{path.stem}.yaml")


def compare(commands: list[list[str]], times: int, is_simulated: bool) -> list[str]:
    """Our figure, the other's and their ratio: first for rounds or seconds, and then for packets."""
    turns = [[measure(command) for command in commands] for _ in range(times)]
    assert all(run.result["outcome"] != "undecided" for turn in turns for run in turn)
    installs = list(zip(*turns, strict=True))
    took = [
        median(r.result["verdict_rounds"] if is_simulated else r.wall_s for r in runs) for runs in installs
    ]
    packets = [median(run.result["packets"] for run in runs) for runs in installs]
    cells = []
    for (ours, theirs), places in ((took, 0 if is_simulated else 2), (packets, 0)):
        cells += [f"{ours:,.{places}f}", f"{theirs:,.{places}f}", f"{ours / theirs:.2f}"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("other", type=Path)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--simulate", action="store_true")
    parser.add_argument("--blank", type=float, default=0)
    parser.add_argument("--times", type=int, default=3)
    given, options = parser.parse_known_args()
    took = "verdict rounds" if given.simulate else "seconds"
    print(f"| network | {took} | the other's | ratio | packets | the other's | ratio |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for path in given.networks:
            file = blanked(path, given.blank, Path(folder)) if given.blank else path.resolve()
            way = ["simulate" if given.simulate else "run", "--timeout", "0"]
            installs = script("wblaunch"), str(given.other.resolve())
            commands = [[install, *way, str(file), *options, "--json"] for install in installs]
            cells = compare(commands, 1 if given.simulate else given.times, given.simulate)
            print(f"| {' | '.join([path.stem, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
