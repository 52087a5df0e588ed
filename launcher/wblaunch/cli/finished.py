"""`report` and `matrix`, which read a finished run. The slow imports wait until a report is asked for."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wbagent.errors import InputError, Option
from wblaunch.cli.options import Force
from wblaunch.cli.output import note
from wblaunch.figure_formats import Format
from wblaunch.runs.averaging import matrix_as_csv
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import RUNS, open_run
from wblaunch.runs.intervals import interval_folders, open_series
from wblaunch.wording.summary import counted


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")] = RUNS / "latest",
    overview: Annotated[
        bool, typer.Option("--overview", help="Of many intervals: one page and one workbook for them all.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="DIR", help="A folder or NAME.html, instead of the run's folder."
        ),
    ] = None,
    kind: Annotated[Format, typer.Option("--format", help="Of the figures.")] = "svg",
    force: Annotated[bool, typer.Option("--force", help="Replace files that no report wrote.")] = False,
) -> None:
    """Write a run as one HTML page that works offline, and as figures for papers."""
    folders = interval_folders(run)
    if overview or folders == {}:
        if kind != "svg":
            raise InputError(Option("format"), ": an overview has no files of figures, so leave this out")
        _overview(run, out or run, force)
        return
    if folders is None:
        figures = _report(run, out or run, kind, force)
        if figures:
            print(f"Figures in {figures[0].parent}: {', '.join(path.name for path in figures)}.")
        return
    for folder in folders.values():
        if out and out.suffix and not out.is_dir():
            _report(folder, out.with_stem(f"{out.stem}-{folder.name}"), kind, force)
        else:
            _report(folder, (out or run) / folder.name, kind, force)


def _overview(run: Path, out: Path, force: bool) -> None:
    series = open_series(run, note)
    from wblaunch.report.overview import write_overview

    page, book = write_overview(series, out, force)
    print(f"Wrote {page} and {book}: {counted(len(series.outcomes), 'interval')}.")


def _report(run: Path, out: Path, kind: Format, force: bool) -> list[Path]:
    """Returns the figures."""
    done = open_run(run, note)
    from wblaunch.report import facts, write_report

    page, *figures = write_report(done, out, kind, force, note)
    doubt = facts.disagreement(done)
    print(f"Wrote {page}: {done.outcome}{f', but {doubt}' if doubt else ''}.", flush=True)
    return figures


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
