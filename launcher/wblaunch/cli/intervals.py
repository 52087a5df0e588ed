"""What `--by` prints: a line for each interval as it ends, and then a few for all."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NoReturn

import typer

from wbagent.model.network import Network
from wbagent.store import exact_json
from wbagent.store.result import EXIT_STATUS, Outcome
from wblaunch.cli.output import coloured
from wblaunch.records.result import Result
from wblaunch.records.statistics import Statistics
from wblaunch.wording import counts_summary, diagnosis, summary


def finish_each(
    networks: Mapping[str, Network], results: Iterable[tuple[str, Result]], folder: Path | None, as_json: bool
) -> NoReturn:
    """Exits with the worst status. An interval that was never begun counts as undecided."""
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
