"""What the subcommands print. Node ids are the user's text, so nothing here is read as markup."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import typer

from wbagent.model.network import Network
from wbagent.store.result import EXIT_STATUS
from wblaunch.records.result import Result
from wblaunch.runner import misgivings
from wblaunch.runs import interrupts, summary
from wblaunch.runs.folder import Run, UnsavedError
from wblaunch.runs.progress import Progress, Watch

_COLOURS = {"balanced": "green", "infeasible": "red", "undecided": "yellow"}
_REDRAW_S = 0.1


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def warn_of(*networks: Network) -> None:
    for text in dict.fromkeys(text for network in networks for text in misgivings(network)):
        note(text)


def finish(network: Network, result: Result, as_json: bool, headline: str | None = None) -> NoReturn:
    """Prints a result that has no folder, and exits with its status."""
    if as_json:
        print(result.to_json(), flush=True)
    _explain(network, result, None, as_json, headline)
    raise typer.Exit(EXIT_STATUS[result.outcome])


def finish_run(make: Callable[[], Run], as_json: bool) -> NoReturn:
    """Prints a run even if it could not be saved. Then the error follows, and decides the status."""
    unsaved = None
    with interrupts.held():
        try:
            run = make()
        except UnsavedError as error:
            run, unsaved = error.run, error
        if as_json:
            print(run.result.to_json(), flush=True)
    _explain(run.network, run.result, None if unsaved else run.folder, as_json)
    raise unsaved or typer.Exit(EXIT_STATUS[run.outcome])


def coloured(outcome: str) -> str:
    return typer.style(outcome, fg=_COLOURS[outcome], bold=True)


def _explain(
    network: Network, result: Result, folder: Path | None, as_json: bool, headline: str | None = None
) -> None:
    """With JSON, the words go to stderr."""
    lines = [headline or summary.headline(network, result), *summary.details(network, result)]
    if folder:
        lines.append(summary.where_to_look(folder))
    typer.echo(f"{coloured(result.outcome)}: " + "\n".join(lines), err=as_json)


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
            line.update(f"{now_s - began_s:.1f} s: {summary.so_far(progress)}", refresh=True)
            drawn_s = time.monotonic()

    console = Console(stderr=True, highlight=False)
    with Live(console=console, transient=True, auto_refresh=False) as line:  # no thread, since we may fork
        yield watch
