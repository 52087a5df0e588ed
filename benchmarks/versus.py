"""`wblaunch run`, command to exit, beside that of another install. The two take turns.

python -m benchmarks.versus OTHER/bin/wblaunch NET... [--drop P] [--times N]
"""

import argparse
from pathlib import Path
from statistics import median

from benchmarks.meter import measure, script


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--drop", default="0")
    parser.add_argument("--times", type=int, default=3)
    given = parser.parse_args()
    print("| network | drop | time | packets | the other's time | its packets | times as fast |")
    print("| --- " * 7 + "|")
    for path in given.networks:
        arguments = ["run", str(path.resolve()), "--drop", given.drop, "--timeout", "0", "--json"]
        commands = [[command, *arguments] for command in (script("wblaunch"), str(given.other.resolve()))]
        turns = [[measure(command) for command in commands] for _ in range(given.times)]
        cells, times_s = [path.stem, given.drop], []
        for runs in zip(*turns, strict=True):
            assert all(run.result["outcome"] != "undecided" for run in runs)
            times_s.append(median(run.wall_s for run in runs))
            cells += [f"{times_s[-1]:.2f} s", f"{median(run.result['packets'] for run in runs):,.0f}"]
        print(f"| {' | '.join(cells)} | {times_s[1] / times_s[0]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
