"""Prints the tables of docs/benchmarks.md."""

import tempfile
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import links, programs, tables
from benchmarks.meter import saved
from wbagent.cli.commands import run_app
from wblaunch.networks.generate import Shape, generate

_GENERATED: list[tuple[Shape, int]] = [("random", 20), ("ring", 100), ("grid", 400), ("random", 1000)]

app = typer.Typer(add_completion=False)


class Benchmark(StrEnum):
    ROUNDS = auto()
    LOSS = auto()
    SOCKETS = auto()
    OVERHEADS = auto()
    SCALE = auto()
    ONE_WAY = "one-way"
    ALGORITHMS = auto()
    ABSENCES = auto()
    PROGRAMS = auto()
    TRACES = auto()
    AVERAGING = auto()


@app.command(epilog="Example: python -m benchmarks net.yaml --only rounds")
def benchmarks(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Networks. Without any, some are generated.")
    ] = None,
    only: Annotated[
        list[Benchmark] | None, typer.Option(help="Print just this table. May be repeated.")
    ] = None,
    budget: Annotated[float, typer.Option(help="Seconds that flow-change may take on one network.")] = 30,
) -> None:
    """Measure rounds, time and memory, each beside its baseline, and print Markdown tables."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        paths = [path.resolve() for path in files or ()] or [
            saved(generate(shape, nodes), scratch / f"{shape}-{nodes}.yaml") for shape, nodes in _GENERATED
        ]
        rows = {
            Benchmark.ROUNDS: tables.rounds(paths, budget),
            Benchmark.LOSS: tables.loss(),
            Benchmark.SOCKETS: tables.sockets(paths),
            Benchmark.OVERHEADS: tables.overheads(paths, scratch),
            Benchmark.SCALE: tables.scale(scratch),
            Benchmark.ONE_WAY: links.one_way(paths),
            Benchmark.ALGORITHMS: links.algorithms(),
            Benchmark.ABSENCES: links.absences(),
            Benchmark.PROGRAMS: programs.overhead(),
            Benchmark.TRACES: programs.memory(scratch),
            Benchmark.AVERAGING: programs.averaging(),
        }
        for table in only or Benchmark:
            print(f"\n## {table}\n")
            for place, row in enumerate(rows[table]):
                print(f"| {' | '.join(row)} |", flush=True)
                if place == 0:
                    print("| --- " * len(row) + "|")


if __name__ == "__main__":
    run_app(app)
