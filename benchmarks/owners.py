"""A network cut into owners: rounds, datagrams, time and memory. Other options, as `--gap`, are passed on.

python -m benchmarks.owners NET [--owners N] [--other OTHER/bin/wblaunch] [--times N]

With `--other`, that install runs the same network with no owners, in turns with this one.
"""

import argparse
from pathlib import Path
from statistics import median

from benchmarks.meter import measure, wblaunch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("network", type=Path)
    parser.add_argument("--owners", type=int, default=8)
    parser.add_argument("--other", type=Path)
    parser.add_argument("--times", type=int, default=3)
    given, options = parser.parse_known_args()
    whole = [str(given.network.resolve()), *options]
    cut = [*whole, "--owners", given.owners]
    simulated = wblaunch("simulate", *cut, "--timeout", 0).result
    weighed = wblaunch("run", *cut, weigh=True)  # apart from the timed runs, since weighing takes time
    ours, theirs = [], []
    for _ in range(given.times):
        ours.append(wblaunch("run", *cut))
        if given.other:
            theirs.append(measure([str(given.other.resolve()), "run", *whole, "--json"]))
    for result in (simulated, *(run.result for run in (weighed, *ours, *theirs))):
        assert result["outcome"] == simulated["outcome"] != "undecided" and not result["limit"], result[
            "reason"
        ]
    columns = {
        "network": given.network.name,
        "owners": given.owners,
        "verdict rounds": f"{simulated['verdict_rounds']:,}",
        "simulated datagrams": f"{simulated['packets']:,}",
        "seconds": f"{median(run.wall_s for run in ours):.1f}",
        "datagrams": f"{median(run.result['packets'] for run in ours):,.0f}",
        "MB": f"{weighed.memory_mb:,.0f}",
    }
    if theirs:
        ratio = median(other.wall_s / own.wall_s for own, other in zip(ours, theirs, strict=True))
        columns |= {
            "the other's seconds": f"{median(run.wall_s for run in theirs):.1f}",
            "ratio": f"{ratio:.1f}",
        }
    for row in (columns, ["---"] * len(columns), columns.values()):
        print(f"| {' | '.join(map(str, row))} |")


if __name__ == "__main__":
    main()
