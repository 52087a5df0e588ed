"""What the subcommands print. Node ids are the user's text, so nothing here is read as markup."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import typer

from wbagent.model.network import Network
from wbagent.store.result import EXIT_STATUS
from wblaunch.runs import summary
from wblaunch.runs.progress import Progress, Watch
from wblaunch.runs.result import Result

_COLOURS = {"balanced": "green", "infeasible": "red", "undecided": "yellow"}
_REDRAW_S = 0.1


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def finish(
    network: Network, result: Result, folder: Path | None, as_json: bool, headline: str | None = None
) -> NoReturn:
    """Prints a result and exits with its status. With JSON, the words go to stderr."""
    lines = [headline or summary.headline(network, result), *summary.details(network, result)]
    if folder:
        lines.append(summary.where_to_look(folder))
    outcome = typer.style(result.outcome, fg=_COLOURS[result.outcome], bold=True)
    typer.echo(f"{outcome}: " + "\n".join(lines), err=as_json)
    if as_json:
        print(result.to_json())
    raise typer.Exit(EXIT_STATUS[result.outcome])


@contextmanager
def live_progress() -> Iterator[Watch | None]:
    """A line on the terminal that follows the run, if there is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console  # slow to import, and of no use to scripts
    from rich.live import Live

    began_s = drawn_s = time.monotonic()

    def watch(progress: Progress) -> None:
        nonlocal drawn_s
        if (now_s := time.monotonic()) - drawn_s >= _REDRAW_S:
            drawn_s = now_s
            off = progress.balances.values()
            line.update(
                f"{now_s - began_s:.1f} s: perceived imbalance {sum(map(abs, off)):,} at {len(off):,} nodes; "
                f"{len(progress.decided):,} of {progress.nodes:,} have decided",
                refresh=True,
            )

    console = Console(stderr=True, highlight=False)
    with Live(console=console, transient=True, auto_refresh=False) as line:  # no thread, since we may fork
        yield watch
