"""`report` and `sweep`. They import what they need when called, so that other commands start quickly."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import typer

from wbagent.cli.commands import Amend, seconds, setting, settings_options
from wbagent.store.result import EXIT_STATUS
from wblaunch.cli.options import Examples, Force, Net
from wblaunch.cli.output import note
from wblaunch.cli.settings import only
from wblaunch.cluster.job import usable_cores
from wblaunch.runs.folder import RUNS, dated_folder, load_run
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
    done = load_run(run)
    from wblaunch.report import write_report

    page, *figures = write_report(done, out, kind.value, force)
    print(f"Wrote {page}: {done.outcome}.", flush=True)
    return figures


def _list(name: str, metavar: str, meaning: str) -> Any:
    return typer.Option(
        name, f"{name}s", metavar=f"{metavar},...", help=meaning, rich_help_panel="What to compare"
    )


def sweep(
    network: Net,
    amend: Annotated[Amend, only("duplicate", "round_ms", "fit", "any_solution", "gap")],
    algorithms: Annotated[
        list[str] | None, _list("--algorithm", "NAME", "By default all that can run.")
    ] = None,
    drops: Annotated[
        list[str] | None, _list("--drop", "P", "Chances of loss; by default the file's.")
    ] = None,
    delays: Annotated[list[str] | None, _list("--delay", "MIN-MAX", "In ms; by default the file's.")] = None,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Runs of each setting.", rich_help_panel="What to compare")
    ] = 5,
    seed: Annotated[str | None, setting("N", "The first seed.")] = None,
    max_rounds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop each run after this many rounds.")
    ] = None,
    timeout: Annotated[float, seconds("Stop each run after this much real time; 0 never does.")] = 60.0,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", min=1, max=256, metavar="N", help="Runs at once; by default one a core."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="The folder, instead of a new one under sweeps/."),
    ] = None,
    force: Force = False,
) -> None:
    """Simulate algorithms x loss x delay x seeds, and compare the rounds, time and packets that they take."""
    from wblaunch.sweep import grid, medians, record, rows

    network = settings_options(seed=seed)(amend(network))
    cases = grid.plan(network, algorithms or (), drops or (), delays or (), seeds)
    if out:
        record.require_room(out, force)
    if network.faults.links and (drops or delays):
        note("the overrides under faults.links stay as they are in every run")
    if network.open_nodes and not algorithms:
        note("only gradient is run, since the other algorithms cannot have open nodes")
    if (
        network.is_priced
        and not network.any_solution
        and any(c.setting.algorithm != "gradient" for c in cases)
    ):
        note("only gradient goes on to the least cost; to compare like with like, add --any-solution")
    out = out or dated_folder(record.SWEEPS)
    limits = rows.Limits(timeout, max_rounds)
    with _progress_bar(len(cases)) as watch:
        done = record.record(network, cases, limits, jobs or usable_cores(), out, watch)
    if done:
        print("\n".join(medians.table(done)))
    print(f"Saved in {shlex.quote(str(out))}: {', '.join(record.FILES if done else record.FILES[:1])}.")
    if len(done) < len(cases):
        note(f"interrupted after {len(done):,} of {len(cases):,} runs; those under way are left out")
        raise typer.Exit(EXIT_STATUS["undecided"])


@contextmanager
def _progress_bar(runs: int) -> Iterator[Callable[[int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn(), "left:", TimeRemainingColumn())
    # It is redrawn by hand, since its own thread would be running when the workers are forked.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task("", total=runs)
        yield lambda done: bar.update(task, completed=done, refresh=True)


EXAMPLES: Examples = {
    report: "report runs/latest --format png",
    sweep: "sweep net.yaml --drop 0,0.4,0.8 --delay 0,0-40 --seeds 10",
}
