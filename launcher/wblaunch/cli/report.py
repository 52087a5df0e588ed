"""`report`. It imports what it needs when called, so that other commands start quickly."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from wblaunch.cli.options import Examples
from wblaunch.cli.output import note
from wblaunch.runs.folder import RUNS, open_run
from wblaunch.runs.intervals import interval_folders


class _Format(Enum):
    SVG = "svg"
    PNG = "png"


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")] = RUNS / "latest",
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="DIR", help="A folder or NAME.html, instead of the run's folder."
        ),
    ] = None,
    kind: Annotated[_Format, typer.Option("--format", help="Of the figures.")] = _Format.SVG,
    force: Annotated[bool, typer.Option("--force", help="Replace files that no report wrote.")] = False,
) -> None:
    """Write a run as one HTML page that works offline, and as figures for papers."""
    if (folders := interval_folders(run)) is None:
        figures = _report(run, out or run, kind, force)
        if figures:
            print(f"Figures in {figures[0].parent}: {', '.join(path.name for path in figures)}.")
        return
    for folder in folders.values():
        if out and out.suffix and not out.is_dir():
            _report(folder, out.with_stem(f"{out.stem}-{folder.name}"), kind, force)
        else:
            _report(folder, (out or run) / folder.name, kind, force)


def _report(run: Path, out: Path, kind: _Format, force: bool) -> list[Path]:
    """Returns the figures."""
    done = open_run(run, note)
    from wblaunch.report import facts, write_report

    page, *figures = write_report(done, out, kind.value, force)
    doubt = facts.disagreement(done)
    print(f"Wrote {page}: {done.outcome}{f', but {doubt}' if doubt else ''}.", flush=True)
    return figures


EXAMPLES: Examples = {report: "report runs/latest --format png"}
