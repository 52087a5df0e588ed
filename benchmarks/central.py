"""What the least linear cost adds to `wblaunch check`, from command to exit.

python -m benchmarks.central [--edges N] [--repeats N] [--without]

The status is 1 if, with the extra, it takes more than 3 times as long as `--any-solution`.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from wblaunch.networks.generate import Shape, generate
from wblaunch.verify import or_tools

_MOST_RATIO = 3
_COMMAND = "from wblaunch.cli import main; main()"
_NO_EXTRA = "import sys; sys.modules['ortools'] = None; "


def _tables(edges: int) -> Iterator[tuple[str, str, list[str]]]:
    """Each one's name, its text and the options that it needs."""
    rng = random.Random(0)

    def rows(shape: Shape, nodes: int) -> list[str]:
        network = generate(shape, nodes, edges if shape == "random" else None)
        return [f"{edge.tail},{edge.head},{edge.lower},{edge.upper}" for edge in network.edges]

    def table(column: str, lines: list[str], most: int) -> str:
        return "\n".join(
            [f"from,to,lower,upper,{column}", *(f"{row},{rng.randint(1, most)}" for row in lines)]
        )

    mesh = rows("random", edges // 5)
    yield "random, with costs", table("cost", mesh, 100), []
    yield "random, with counts and `absolute`", table("count", mesh, 20), ["--fit", "absolute"]
    yield "grid, with costs", table("cost", rows("grid", math.isqrt(edges // 4) ** 2), 100), []


def _timed(code: str, arguments: list[str]) -> tuple[float, float]:
    """The seconds, and the cost."""
    began_s = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code, *arguments, "--json"], capture_output=True, check=True)
    return time.perf_counter() - began_s, json.loads(done.stdout)["cost"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=50_000)
    parser.add_argument("--repeats", type=int, default=3, help="the quickest counts")
    parser.add_argument("--without", action="store_true", help="also time one run without the extra")
    given, worst = parser.parse_args(), 0.0
    if not or_tools.is_installed():
        sys.exit("this needs the extra: pip install '.[fast]'")
    print(
        "| network | edges | `--any-solution` | least cost | ratio | without the extra |\n"
        + "| --- " * 6
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, text, options in _tables(given.edges):
            (path := Path(folder, "edges.csv")).write_text(text, "utf-8")
            check = ["check", str(path), *options]
            turns = [
                (_timed(_COMMAND, [*check, "--any-solution"]), _timed(_COMMAND, check))
                for _ in range(given.repeats)
            ]
            (any_s, _), (least_s, cost) = map(min, zip(*turns, strict=True))
            worst, without = max(worst, least_s / any_s), "not timed"
            if given.without:
                ours_s, our_cost = _timed(_NO_EXTRA + _COMMAND, check)
                assert our_cost == cost
                without = f"{ours_s:.0f} s"
            edges = len(text.splitlines()) - 1
            times = f"{any_s:.1f} s | {least_s:.1f} s | {least_s / any_s:.1f} | {without}"
            print(f"| {name} | {edges:,} | {times} |", flush=True)
    sys.exit(worst > _MOST_RATIO)


if __name__ == "__main__":
    main()
