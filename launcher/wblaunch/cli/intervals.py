"""What `run`, `simulate` and `check` print of intervals: a line for each as it ends, then the findings."""

import sys
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path
from typing import NoReturn

import typer

from wbagent.errors import Message
from wbagent.model.network import Network
from wbagent.store import exact_json
from wbagent.store.result import EXIT_STATUS, Outcome
from wblaunch.cli.output import StatusLine, coloured
from wblaunch.formats import Intervals
from wblaunch.progress.balances import Progress
from wblaunch.records.result import Result
from wblaunch.runs.folder import UnsavedError
from wblaunch.runs.intervals import Solve, run_each
from wblaunch.runs.series import Series, index_of
from wblaunch.wording import counts_summary, diagnosis, findings, summary

_REMIND_S = 10.0


class IntervalsOutput:
    def __init__(self, intervals: Intervals, as_json: bool) -> None:
        self._intervals, self._as_json = intervals, as_json
        self._width, self._done = max(map(len, intervals)), 0
        self._hints: list[str] = []
        self._assumes_sigma = False
        self._status = StatusLine()
        self._began_s = time.monotonic()
        self._due_s = self._began_s + _REMIND_S

    def finish(self, solve: Solve, out: Path | None, has_folders: bool) -> NoReturn:
        """Exits with the worst status. An interval that was never begun counts as undecided."""
        unsaved = None
        try:
            with self._status:
                series = run_each(self._intervals, solve, out, has_folders, self._show)
        except UnsavedError as error:
            series, unsaved = error.run, error
        outcomes = self._sum_up(series, None if unsaved else out)
        raise unsaved or typer.Exit(max(EXIT_STATUS[outcome] for outcome in outcomes))

    def watch(self, progress: Progress) -> None:
        """For the agents of one interval."""
        self._status.show(lambda: f"{self._so_far()}; {summary.so_far(progress)}")

    def _show(self, label: str, network: Network, result: Result) -> None:
        self._status.erase()
        if self._as_json:
            print(exact_json.as_json({"interval": label, **result.model_dump()}), flush=True)
        self._say(f"{label:{self._width}}  {coloured(result.outcome)}{_in_brief(network, result)}")
        self._hints = self._hints or diagnosis.hints(network, result)  # they apply to all intervals
        self._assumes_sigma |= bool(result.statistics and counts_summary.without_sigma(network))
        self._done += 1
        self._status.show(self._so_far)
        if not self._status.is_shown and (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + _REMIND_S
            print(self._so_far(), file=sys.stderr)

    def _so_far(self) -> str:
        done, total = self._done, len(self._intervals)
        text = f"{done:,} of {total:,} intervals done"
        if done in (0, total):
            return f"{text}; looking for findings" if done else text
        left_s = (time.monotonic() - self._began_s) * (total - done) / done
        return f"{text}; about {timedelta(seconds=round(left_s))} left"

    def _sum_up(self, series: Series, folder: Path | None) -> set[Outcome]:
        index, outcomes = index_of(series), Counter(series.outcomes.values())
        counts = [f"{outcomes[outcome]:,} {outcome}" for outcome in EXIT_STATUS if outcomes[outcome]]
        counts += [f"{index.not_begun:,} not begun"] * bool(index.not_begun)
        lines = [*self._hints, *index.notes]
        if self._assumes_sigma:
            lines.append(Message("Where no sigma is given, ", counts_summary.DEFAULT_SIGMA))
        lines.append(f"{summary.counted(len(self._intervals), 'interval')}: {', '.join(counts)}.")
        if folder:
            lines.append(summary.where_to_look(folder, " --overview"))
        if index.findings is not None:
            lines += findings.lines(index.findings)
        self._say("\n".join(lines))
        return {*outcomes, "undecided"} if index.not_begun else {*outcomes}

    def _say(self, text: str) -> None:
        """With JSON, the words go to stderr."""
        typer.echo(text, err=self._as_json)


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
