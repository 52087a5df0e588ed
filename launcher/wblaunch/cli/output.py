"""What the subcommands print. Node ids are the user's text, so nothing here is read as markup."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import typer

from wbagent.model.network import Network
from wbagent.store import exact_json
from wbagent.store.result import EXIT_STATUS, Outcome
from wblaunch.processes import interrupts
from wblaunch.progress.balances import Progress, Watch
from wblaunch.records.result import Result
from wblaunch.records.statistics import Statistics
from wblaunch.runner import misgivings
from wblaunch.runs.folder import Run, UnsavedError
from wblaunch.verify.optimum import Search
from wblaunch.wording import counts_summary, diagnosis, summary

_COLOURS = {"balanced": "green", "infeasible": "red", "undecided": "yellow"}
_REDRAW_S = 0.1
_SLOW_S, _REMIND_S = 2.0, 5.0
_FAST = "OR-tools finds such a least cost far sooner. It is the extra `fast`: pip install '.[fast]'"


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


def finish_each(
    networks: Mapping[str, Network], results: Iterable[tuple[str, Result]], folder: Path | None, as_json: bool
) -> NoReturn:
    """What `--by` prints: a line for each interval as it ends, and then a few for all.

    Exits with the worst status. An interval that was never begun counts as undecided.
    """
    width = max(map(len, networks))
    outcomes: Counter[Outcome] = Counter()
    hints: list[str] = []
    tested: list[tuple[Network, Statistics]] = []
    for label, result in results:
        outcomes[result.outcome] += 1
        if as_json:
            print(exact_json.as_json({"interval": label, **result.model_dump()}), flush=True)
        line = f"{label:{width}}  {coloured(result.outcome)}{_in_brief(networks[label], result)}"
        typer.echo(line, err=as_json)
        hints = hints or diagnosis.hints(networks[label], result)  # they apply to all intervals
        tested += [(networks[label], result.statistics)] if result.statistics else []
    for hint in [*hints, *counts_summary.across_intervals(tested)]:
        typer.echo(hint, err=as_json)
    counts = [f"{outcomes[outcome]:,} {outcome}" for outcome in EXIT_STATUS if outcomes[outcome]]
    if left := len(networks) - outcomes.total():
        counts.append(f"{left:,} not begun")
        outcomes["undecided"] += left
    typer.echo(f"{summary.counted(len(networks), 'interval')}: {', '.join(counts)}.", err=as_json)
    if folder:
        typer.echo(summary.where_to_look(folder), err=as_json)
    raise typer.Exit(max(EXIT_STATUS[outcome] for outcome in outcomes))


def _in_brief(network: Network, result: Result) -> str:
    facts = [] if result.outcome == "balanced" else [summary.headline(network, result)]
    if result.statistics and result.outcome == "balanced":
        facts += counts_summary.in_brief(network, result.statistics)
    if result.cost is not None:
        facts.append(f"cost {result.cost:,.9g}, {_standing(result)}")
    facts += [f"warning: {warning}" for warning in result.warnings[:1]]
    return f": {'; '.join(facts)}" if facts else ""


def _standing(result: Result) -> str:
    if result.optimal:
        return "the least"
    return "perhaps not the least" if result.gap is None else f"within {100 * result.gap:.3g}% of the least"
