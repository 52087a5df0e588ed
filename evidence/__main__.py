"""Prints the tables of docs/evidence.md. The status is 1 if a check fails, or if a planted bug survives."""

import re
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Annotated

import typer

from evidence import planting, search, soak
from evidence.bugs import BUGS
from evidence.cases import CASES
from evidence.fate import Fate
from evidence.violation import Failure
from evidence.workers import CORES
from wbagent.cli.commands import run_app
from wbagent.errors import InputError

app = typer.Typer(add_completion=False, help="Look for wrong verdicts in the real protocol code.")

Seconds = Annotated[float, typer.Option(min=0, help="The time budget.")]
Workers = Annotated[int, typer.Option(min=1, help="How many cores to use.")]


@app.command("search", epilog="Example: python -m evidence search pair ring --seconds 600")
def search_command(
    cases: Annotated[list[str] | None, typer.Argument(help="Without any, all of them.")] = None,
    seconds: Seconds = 60,
    most: Annotated[int, typer.Option(min=0, help="Stop at this many departures.")] = 9,
    workers: Workers = CORES,
) -> None:
    """Try every schedule with up to k departures, for k as great as the time allows."""
    deepest = search.search(_among(CASES, cases or CASES), seconds, most, workers)
    _print(search.table(deepest))
    _end([found.failure for found in deepest.values() if found.failure])


@app.command("soak", epilog="Example: python -m evidence soak --seeds 0:5000 --weight live=1")
def soak_command(
    seconds: Seconds = 60,
    seeds: Annotated[str, typer.Option(help="FIRST: or FIRST:END. The end is left out.")] = "0:",
    weight: Annotated[
        list[str] | None, typer.Option(help="KIND=WEIGHT. May be repeated. Only the kinds named will run.")
    ] = None,
    workers: Workers = CORES,
) -> None:
    """Run seeded schedules of all kinds, until the time or the seeds run out."""
    first, end = _parts(r"(\d{1,15})(?::(\d{0,15}))?", seeds, "FIRST: or FIRST:END")
    given = dict(_parts(r"(.+)=(\d+\.?\d*)", each, "KIND=WEIGHT") for each in weight or ())
    weights = {kind: float(given[kind]) for kind in sorted(_among(soak.KINDS, given))}
    if weights and not any(weights.values()):
        raise InputError("every weight is 0")
    weights = weights or {name: kind.weight for name, kind in soak.KINDS.items()}
    counts = soak.soak(weights, range(int(first), int(end or sys.maxsize)), seconds, workers)
    _print(soak.table(counts))
    print(f"\nSeeds {first}:{int(first) + sum(count.schedules for count in counts.values())}")
    _end([failure for count in counts.values() for failure in count.failures])


@app.command("bugs", epilog="Example: python -m evidence bugs checksum-ignored")
def bugs_command(
    names: Annotated[list[str] | None, typer.Argument(help="Without any, all of them.")] = None,
    seconds: Annotated[float, typer.Option(min=0, help="The time budget for each bug.")] = 60,
    workers: Workers = CORES,
) -> None:
    """Plant each bug in a copy of the protocol, and name the check that catches it first."""
    catches = planting.plant_all(_among(BUGS, names or BUGS), seconds, workers)
    _print(planting.table(catches))
    raise typer.Exit(not all(isinstance(catch, Failure) for catch in catches.values()))


@app.command("replay", epilog="Example: python -m evidence replay ring 4:drop 17:wipe")
def replay_command(
    subject: Annotated[str, typer.Argument(help="A case of the search, or a kind of the soak.")],
    schedule: Annotated[list[str] | None, typer.Argument(help="Its departures, or its seed.")] = None,
) -> None:
    """Run one schedule. A check that fails shows its traceback."""
    _among([*CASES, *soak.KINDS], [subject])
    if subject in soak.KINDS:
        seed, _ = _parts(r"(\d+)()", " ".join(schedule or ()), "one seed")
        is_undecided = soak.KINDS[subject].play(int(seed))
    else:
        departures = (_parts(r"(\d+):(.+)", each, "PLACE:DEPARTURE") for each in schedule or ())
        fate = Fate({int(place): departure for place, departure in departures})
        try:
            is_undecided = soak.finish(CASES[subject].start(fate))
        finally:
            for now, departure, victim in fate.story:
                print(f"round {now}: {departure} {victim}")
        if len(fate.story) < len(fate.script):
            raise InputError("this run has no place for some of those departures; has the protocol changed?")
    print("every check holds" + ", though lost state leaves some nodes undecided" * is_undecided)


def _among(known: Collection[str], names: Iterable[str]) -> list[str]:
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{unknown[0]} is not one of {', '.join(known)}")
    return list(names)


def _parts(pattern: str, text: str, form: str) -> tuple[str, str]:
    if not (match := re.fullmatch(pattern, text)):
        raise InputError(f"expected {form}, not {text!r}")
    return match[1], match[2]


def _print(rows: Iterable[Sequence[str]]) -> None:
    for place, row in enumerate(rows):
        print(f"| {' | '.join(row)} |")
        if place == 0:
            print("| --- " * len(row) + "|")


def _end(failures: list[Failure]) -> None:
    for failure in failures:
        print(f"\n{failure}")
    raise typer.Exit(bool(failures))


if __name__ == "__main__":
    run_app(app)
