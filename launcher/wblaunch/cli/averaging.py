"""`matrix`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wblaunch.cli.options import Examples, Force
from wblaunch.cli.output import note
from wblaunch.runs.averaging import matrix_as_csv
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import RUNS, open_run
from wblaunch.wording.summary import counted


def matrix(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A balanced run's folder.")] = RUNS / "latest",
    sparse: Annotated[bool, typer.Option("--sparse", help="One line for each entry that is not 0.")] = False,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="The CSV file to write, instead of stdout."),
    ] = None,
    force: Force = False,
) -> None:
    """Write the doubly stochastic matrix that a run's flows give, with which its nodes can average values."""
    done = open_run(run, note)
    text = matrix_as_csv(done, sparse)
    if (parts := len({tree.root for tree in done.network.forest.values()})) > 1:
        note(f"the network has {parts:,} connected parts, and each will reach its own average")
    if out:
        write_files({out: text}, force)
        print(f"Wrote the matrix of {counted(len(done.network.by_id), 'node')} to {out}.")
    else:
        sys.stdout.buffer.write(text.encode())


EXAMPLES: Examples = {matrix: "matrix runs/latest --out weights.csv"}
