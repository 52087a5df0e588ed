"""What the subcommands print. Node ids are the user's text, so nothing here is read as markup."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, Self

import typer

from wbagent.model.network import Network
from wbagent.store.result import EXIT_STATUS
from wblaunch.processes import interrupts
from wblaunch.progress.balances import Progress, Watch
from wblaunch.records.result import Result
from wblaunch.runner import misgivings
from wblaunch.runs.folder import Run, UnsavedError
from wblaunch.verify.optimum import Search
from wblaunch.wording import summary

_COLOURS = {"balanced": "green", "infeasible": "red", "undecided": "yellow"}
_REDRAW_S = 0.1
_SLOW_S, _REMIND_S = 2.0, 5.0
_FAST = "OR-tools finds such a least cost far sooner. It is the extra `fast`: pip install '.[fast]'"


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def warn_of(*networks: Network) -> None:
    for text in dict.fromkeys(text for network in networks for text in misgivings(network)):
        note(text)


def finish(network: Network, result: Result, as_json: bool) -> NoReturn:
    """Prints a result that has no folder, and exits with its status."""
    if as_json:
        print(result.to_json(), flush=True)
    _explain(network, result, None, as_json)
    raise typer.Exit(EXIT_STATUS[result.outcome])


def finish_run(make: Callable[[], Run], as_json: bool, headline: str | None = None) -> NoReturn:
    """Prints a run even if it could not be saved. Then the error follows, and decides the status."""
    unsaved = None
    with interrupts.held():
        try:
            run = make()
        except UnsavedError as error:
            run, unsaved = error.run, error
        if as_json:
            print(run.result.to_json(), flush=True)
    _explain(run.network, run.result, None if unsaved else run.folder, as_json, headline)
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


class StatusLine:
    """A last line on the terminal, if there is one, which is drawn over and in the end erased."""

    def __init__(self, quiet_s: float = 0.0) -> None:
        """It waits so long before it is first drawn."""
        self.is_shown = sys.stderr.isatty()
        self._due_s, self._is_drawn = time.monotonic() + quiet_s, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.erase()

    def show(self, text: Callable[[], str]) -> None:
        if self.is_shown and (now_s := time.monotonic()) >= self._due_s:
            self._due_s, self._is_drawn = now_s + _REDRAW_S, True
            line = text()[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        """Makes way for other output. It is drawn again as soon as it is shown."""
        if self._is_drawn:
            self._due_s, self._is_drawn = 0.0, False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def live_progress() -> Iterator[Watch | None]:
    """A line on the terminal that follows the run, if there is a terminal."""
    began_s = time.monotonic()

    def watch(progress: Progress) -> None:
        line.show(lambda: f"{time.monotonic() - began_s:.1f} s: {summary.so_far(progress)}")

    with StatusLine(_REDRAW_S) as line:
        yield watch if line.is_shown else None


@contextmanager
def progress_bar(total: int, noun: str) -> Iterator[Callable[[int], None]]:
    """What to tell how many are done. It draws on the terminal, if there is one."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    due_s = 0.0

    def watch(done: int) -> None:
        nonlocal due_s
        if (now_s := time.monotonic()) >= due_s:
            due_s = now_s + _REDRAW_S
            bar.update(task, completed=done, refresh=True)

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        noun,
        progress.TimeElapsedColumn(),
        "left:",
        progress.TimeRemainingColumn(),
    )
    # It is redrawn by hand, since its own thread would be running when workers are forked.
    with progress.Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task("", total=total)
        yield watch


class SearchProgress:
    """A line now and then while `check` looks for a least cost, also where there is no terminal."""

    def __init__(self) -> None:
        self._has_advised = False

    def watch(self) -> Callable[[Search], None]:
        """For one network, from now."""
        began_s, due_s = time.monotonic(), _SLOW_S

        def show(search: Search) -> None:
            nonlocal due_s
            if (taken_s := time.monotonic() - began_s) < due_s:
                return
            if search.lacks_or_tools and not self._has_advised:
                note(_FAST)
                self._has_advised = True
            due_s, at = taken_s + _REMIND_S, search.at
            where = f"pass {at.number} of {at.of} is {at.share:.0%} done"
            print(f"{taken_s:.0f} s: looking for the least cost; {where}", file=sys.stderr)

        return show
